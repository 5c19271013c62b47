//! A context as a store of format 1 holds it. There a stream has the fields of its transport too.
//!
//! These types never gain a field: what a context has gained since then starts from its default.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use serde::Deserialize;
use trgw_codec::Formats;

use crate::{
    bearer::Bearer,
    filter::{AddressFilter, PortFilter},
    flow::Rtcp,
    history::History,
    ids::{ContextId, RealmId, StreamId, TerminationId},
    inactivity::Inactivity,
    interface_type::InterfaceType,
    latch::Latching,
    media::{self, Checkpoint, MediaServices},
    mode::Mode,
    topology::Topology,
    treatment::{Ecn, Policing, Tagging},
};

#[derive(Deserialize)]
pub(super) struct Context {
    id: ContextId,
    terminations: Vec<Termination>,
    #[serde(default)]
    emergency: bool,
    #[serde(default)]
    topology: Topology,
    history: Option<Box<History>>,
}

#[derive(Deserialize)]
struct Termination {
    id: TerminationId,
    #[serde(with = "trgw_ipbcp::wall_clock")]
    created: Instant,
    streams: Vec<Stream>,
    interface_type: Option<InterfaceType>,
    inactivity: Option<Inactivity>,
    heartbeat: Option<Duration>,
    bearer: Option<Box<Bearer>>,
    services: Option<Box<MediaServices>>,
}

#[derive(Deserialize)]
struct Stream {
    id: StreamId,
    local: SocketAddr,
    remote: Option<SocketAddr>,
    remote_rtcp: Option<SocketAddr>,
    #[serde(default)]
    mode: Mode,
    #[serde(default)]
    rtcp: Rtcp,
    #[serde(default)]
    address_filter: AddressFilter,
    #[serde(default)]
    port_filter: PortFilter,
    #[serde(default)]
    policing: Policing,
    #[serde(default)]
    tagging: Tagging,
    #[serde(default)]
    ecn: Ecn,
    latching: Option<Box<Latching>>,
    clock_rate: u32,
    payload_type: Option<u8>,
    formats: Option<Formats>,
    #[serde(default)]
    processing: Processing,
}

#[derive(Default, Deserialize)]
struct Processing {
    generates: bool,
    mixes: bool,
    listens: u64,
    seam: Seam,
}

/// Whether the source of a stream's packets has changed, and the RTP rewrite if that is known.
#[derive(Default, Deserialize)]
enum Seam {
    #[default]
    None,
    Open,
    Closed(Rewrite),
}

#[derive(Deserialize)]
struct Rewrite {
    ssrcs: [u32; 2],
    sequence: u16,
    timestamp: u32,
}

impl Processing {
    /// The rewrite of relayed packets becomes the first four words of the datapath's checkpoint.
    fn split(self) -> (media::Processing, Checkpoint) {
        let Self { generates, mixes, listens, seam } = self;
        let renumbers = generates || !matches!(seam, Seam::None);
        let words = match seam {
            Seam::Closed(Rewrite { ssrcs: [received, sent], sequence, timestamp })
                if !generates =>
            {
                vec![received, sent, sequence.into(), timestamp]
            }
            _ => Vec::new(),
        };
        (media::Processing { generates, mixes, listens, renumbers }, Checkpoint(words))
    }
}

impl From<Context> for super::Context {
    fn from(old: Context) -> Self {
        Self {
            terminations: old.terminations.into_iter().map(Into::into).collect(),
            emergency: old.emergency,
            topology: old.topology,
            history: old.history,
            ..Self::new(old.id)
        }
    }
}

impl From<Termination> for super::Termination {
    fn from(old: Termination) -> Self {
        let mut new = Self {
            streams: Vec::with_capacity(old.streams.len()),
            transports: Vec::with_capacity(old.streams.len()),
            interface_type: old.interface_type,
            inactivity: old.inactivity,
            heartbeat: old.heartbeat,
            bearer: old.bearer,
            services: old.services,
            ..Self::new(old.id, RealmId::default(), old.created)
        };
        for old in old.streams {
            new.open_stream(old.id, old.local);
            let Some((stream, transport)) = new.stream_mut(old.id) else { continue };
            transport.remote = old.remote;
            transport.remote_rtcp = old.remote_rtcp;
            transport.rtcp = old.rtcp;
            transport.address_filter = old.address_filter;
            transport.port_filter = old.port_filter;
            transport.latching = old.latching;
            stream.mode = old.mode;
            stream.policing = old.policing;
            stream.tagging = old.tagging;
            stream.ecn = old.ecn;
            stream.clock_rate = old.clock_rate;
            stream.payload_type = old.payload_type;
            stream.formats = old.formats;
            (stream.processing, stream.checkpoint) = old.processing.split();
        }
        new
    }
}
