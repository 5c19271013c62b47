//! What a front end asks for (TS 29.162 10.4.1). What is `None` keeps its value, or its default in
//! something new.

use std::{collections::BTreeSet, net::SocketAddr, time::Duration};

use trgw_codec::Formats;

use crate::{
    bearer::BearerRequest,
    filter::{AddressFilter, PortFilter},
    flow::Rtcp,
    ids::{StreamId, TerminationId},
    inactivity::Inactivity,
    interface_type::InterfaceType,
    latch::Latch,
    limits::{MAX_PLAYLISTS, MAX_SIGNALS},
    local_request::LocalRequest,
    media::{Detection, SignalOrder, Sound},
    mode::Mode,
    topology::Association,
    treatment::{Ecn, Policing, Tagging},
};

/// A stream to make, change or end. A new stream gets a transport of its own, which is what the
/// addresses, the RTCP, the source filter and the latch are about.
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
    pub formats: Option<Formats>,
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
    pub signals: Option<Vec<SignalOrder>>,
    /// The detection of digits. `Some(None)` turns it off.
    pub detection: Option<Option<Detection>>,
}

impl TerminationRequest {
    /// The announcements that it names, each once, as far as a termination could take its signals.
    pub fn announcements(&self) -> BTreeSet<&str> {
        let orders = self.signals.iter().flatten().take(MAX_PLAYLISTS);
        let signals = orders.flat_map(|order| order.signals.iter().take(MAX_SIGNALS));
        let names = signals.filter_map(|signal| match &signal.sound {
            Sound::Announcement { name, .. } => Some(name.as_str()),
            _ => None,
        });
        names.collect()
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::media::{Signal, Timing};

    #[test]
    fn a_request_names_no_more_files_than_could_be_played() {
        let count = |lists: u32, length: u32, files: u32| {
            let signal = |number: u32| {
                let sound = Sound::Announcement { name: (number % files).to_string(), cycles: 1 };
                Signal::new("an/apf", sound, Timing::Brief)
            };
            let order = |list: u32| SignalOrder {
                signals: (list * length..(list + 1) * length).map(signal).collect(),
                ..SignalOrder::default()
            };
            let signals = Some((0..lists).map(order).collect());
            TerminationRequest { signals, ..TerminationRequest::default() }.announcements().len()
        };
        assert_eq!([count(8, 128, 3), count(8, 128, 9999), count(20, 300, 9999)], [3, 1024, 1024]);
    }
}
