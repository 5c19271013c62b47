//! What a front end asks for (TS 29.162 10.4.1). What is `None` keeps its value, or its default in
//! something new.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use serde::{Deserialize, Serialize};

use crate::{
    AddressFilter, Association, BearerRequest, Ecn, Inactivity, InterfaceType, IpVersion, Latch,
    Mode, Policing, PortFilter, Rtcp, StreamId, Tagging, TerminationId,
};

/// The Local Connection Address Request. The gateway chooses whatever is left open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LocalRequest {
    /// The IP version. If nothing settles it, it is the remote's, else the realm's first.
    pub version: Option<IpVersion>,
    /// One of the realm's addresses.
    pub address: Option<IpAddr>,
    /// An even port of the realm.
    pub port: Option<u16>,
}

impl LocalRequest {
    pub(crate) fn fits(&self, local: SocketAddr) -> bool {
        self.fits_address(local.ip()) && self.port.is_none_or(|port| port == local.port())
    }
}

/// A stream to make, change or end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StreamRequest {
    /// Which stream.
    pub id: StreamId,
    /// Ends the stream and releases its ports, if it exists. The rest of the request is unused.
    pub end: bool,
    /// A stream keeps its ports for as long as they fit this.
    pub local: LocalRequest,
    /// Whether `local` names a block that the same call has released, which need not rest first.
    pub reclaims: bool,
    /// The remote.
    pub remote: Option<SocketAddr>,
    /// The remote's RTCP address. A new `remote` without one goes back to the next port.
    pub remote_rtcp: Option<SocketAddr>,
    /// The gates.
    pub mode: Option<Mode>,
    /// RTCP handling.
    pub rtcp: Option<Rtcp>,
    /// The source address filter.
    pub address_filter: Option<AddressFilter>,
    /// The source port filter.
    pub port_filter: Option<PortFilter>,
    /// Policing. It replaces both limits.
    pub policing: Option<Policing>,
    /// The code point of what it sends.
    pub tagging: Option<Tagging>,
    /// Its part in ECN.
    pub ecn: Option<Ecn>,
    /// Latching.
    pub latch: Option<Latch>,
    /// The RTP clock rate of what it receives, in hertz.
    pub clock_rate: Option<u32>,
    /// The payload type that its bearer has agreed. `Some(None)` is none.
    pub payload_type: Option<Option<u8>>,
    /// What it carries.
    pub formats: Option<crate::Formats>,
}

impl StreamRequest {
    /// A request that changes nothing of stream `id`.
    pub fn new(id: StreamId) -> Self {
        Self {
            id,
            end: false,
            local: LocalRequest::default(),
            reclaims: false,
            remote: None,
            remote_rtcp: None,
            mode: None,
            rtcp: None,
            address_filter: None,
            port_filter: None,
            policing: None,
            tagging: None,
            ecn: None,
            latch: None,
            clock_rate: None,
            payload_type: None,
            formats: None,
        }
    }
}

/// A termination to make or change.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TerminationRequest {
    /// The name of its realm. A new termination without one is in the default realm, and one that
    /// exists can only be given the realm that it has.
    pub realm: Option<String>,
    /// The streams to make, change or end.
    pub streams: Vec<StreamRequest>,
    /// The kind of interface that it serves.
    pub interface_type: Option<InterfaceType>,
    /// Inactivity detection. `Some(None)` turns it off.
    pub inactivity: Option<Option<Inactivity>>,
    /// The heartbeat interval. `Some(None)` turns it off.
    pub heartbeat: Option<Option<Duration>>,
    /// A bearer to prepare, or what to do with the one that it has.
    pub bearer: Option<BearerRequest>,
    /// What it is to play, all at once. This stops what it was playing.
    pub signals: Option<Vec<crate::SignalOrder>>,
    /// The detection of digits. `Some(None)` turns it off.
    pub detection: Option<Option<crate::Detection>>,
}

/// One termination's share in a command about several.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// The termination, or `None` for a new one.
    pub termination: Option<TerminationId>,
    /// What to set.
    pub request: TerminationRequest,
}

/// What to set in a context.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ContextRequest {
    /// Whether it is an emergency call.
    pub emergency: Option<bool>,
    /// Associations to put in force, in order.
    pub topology: Vec<Association>,
}
