//! The Media descriptor and its parts (clauses 7.1.4 to 7.1.8).

use super::enumeration::enumeration;
use super::{Parameter, Statistic};

/// Identifies a stream within a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamId(pub u16);

/// A Media descriptor (clause 7.1.4).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Media {
    /// What is not specific to a stream.
    pub state: Option<TerminationState>,
    /// Either streams that each have an identifier, or a single one without.
    pub streams: Vec<Stream>,
}

/// A TerminationState descriptor (clause 7.1.5).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TerminationState {
    /// Whether the termination can carry traffic.
    pub service_state: Option<ServiceState>,
    /// Whether events are buffered after one is detected.
    pub buffer: Option<BufferControl>,
    /// Properties of packages.
    pub properties: Vec<Parameter>,
}

enumeration! {
    /// The ServiceStates property.
    ServiceState, "a service state" {
        /// Under test.
        Test = 0,
        /// Unusable for traffic.
        OutOfService = 1,
        /// Usable.
        InService = 2,
    }
}

enumeration! {
    /// The EventBufferControl property.
    BufferControl, "OFF or LockStep" {
        /// Events are processed at once.
        Off = 0,
        /// Events wait for the next Events descriptor.
        LockStep = 1,
    }
}

/// A Stream descriptor (clause 7.1.6).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stream {
    /// Absent in the shorthand for a single stream, which means stream 1.
    pub id: Option<StreamId>,
    /// Mode and properties.
    pub control: Option<LocalControl>,
    /// SDP for what the gateway receives. Decoders trim the blank space around it.
    pub local: Option<String>,
    /// SDP for what the gateway sends. Decoders trim the blank space around it.
    pub remote: Option<String>,
    /// Counters of this stream (version 3).
    pub statistics: Option<Vec<Statistic>>,
}

impl Stream {
    /// The identifier, or the one that the shorthand implies.
    pub fn effective_id(&self) -> StreamId {
        self.id.unwrap_or(StreamId(1))
    }
}

/// A LocalControl descriptor (clause 7.1.7).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct LocalControl {
    /// Which way media may flow.
    pub mode: Option<StreamMode>,
    /// Whether to reserve resources for every alternative value in a session description.
    pub reserve_value: Option<bool>,
    /// Whether to reserve resources for every alternative session description.
    pub reserve_group: Option<bool>,
    /// Properties of packages.
    pub properties: Vec<Parameter>,
}

enumeration! {
    /// Which way media may flow, as seen from outside the context.
    StreamMode, "a stream mode" {
        /// Only out of the termination.
        SendOnly = 0,
        /// Only into the termination.
        ReceiveOnly = 1,
        /// Both ways.
        SendReceive = 2,
        /// Neither way.
        Inactive = 3,
        /// What arrives is sent back.
        Loopback = 4,
    }
}
