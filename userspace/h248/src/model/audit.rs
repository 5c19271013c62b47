//! The Audit descriptor (clause 7.1.12), with the individual audits of version 2.

use super::{
    DescriptorKind, Name, PackageVersion, ParameterValue, RequestId, ServiceState, Signal,
    StreamId, StreamMode,
};

/// What a command is to return. When it is empty, only the termination's name is wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Audit {
    /// Descriptors wanted in full.
    pub descriptors: Vec<DescriptorKind>,
    /// Single items wanted.
    pub items: Vec<AuditItem>,
}

impl Audit {
    /// Whether nothing is asked for.
    pub fn is_empty(&self) -> bool {
        self.descriptors.is_empty() && self.items.is_empty()
    }
}

/// A part of a descriptor that is audited on its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AuditItem {
    /// Parts of the Media descriptor.
    Media(MediaAudit),
    /// One requested event.
    Event {
        /// The Events descriptor that it is in.
        request_id: Option<RequestId>,
        /// The event.
        name: Name,
        /// Its stream.
        stream: Option<StreamId>,
    },
    /// One buffered event.
    EventBuffer {
        /// The event.
        name: Name,
        /// Its stream.
        stream: Option<StreamId>,
    },
    /// One signal, of which name, stream and request identifier count.
    Signal(Signal),
    /// A signal list, or one signal in it.
    SignalList(u16, Option<Signal>),
    /// One digit map.
    DigitMap(Name),
    /// One statistic.
    Statistic(Name),
    /// One package.
    Package(PackageVersion),
}

/// The parts of a Media descriptor that are wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct MediaAudit {
    /// Parts of the TerminationState descriptor.
    pub state: Option<StateAudit>,
    /// Either streams that each have an identifier, or a single one without.
    pub streams: Vec<StreamAudit>,
}

/// The parts of a TerminationState descriptor that are wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StateAudit {
    /// Report ServiceStates.
    pub service_state: bool,
    /// Report EventBufferControl.
    pub buffer: bool,
    /// Properties to report or to select by.
    pub properties: Vec<PropertyAudit>,
    /// Only terminations in this state (version 3).
    pub select_service_state: Option<ServiceState>,
}

/// The parts of a stream that are wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StreamAudit {
    /// Absent in the shorthand for a single stream.
    pub id: Option<StreamId>,
    /// Parts of the LocalControl descriptor.
    pub control: Option<ControlAudit>,
    /// SDP lines of the Local descriptor.
    pub local: Option<String>,
    /// SDP lines of the Remote descriptor.
    pub remote: Option<String>,
    /// One statistic (version 3).
    pub statistic: Option<Name>,
}

/// The parts of a LocalControl descriptor that are wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ControlAudit {
    /// Report Mode.
    pub mode: bool,
    /// Report ReservedValue.
    pub reserve_value: bool,
    /// Report ReservedGroup.
    pub reserve_group: bool,
    /// Properties to report or to select by.
    pub properties: Vec<PropertyAudit>,
    /// Only streams in this mode (version 3).
    pub select_mode: Option<StreamMode>,
}

/// A property that is wanted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PropertyAudit {
    /// With its package; either part may be `*`.
    pub name: Name,
    /// Only where it has this value (version 3).
    pub select: Option<ParameterValue>,
}
