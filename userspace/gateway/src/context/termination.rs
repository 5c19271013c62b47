//! A termination: the streams towards one party, and the transports beneath them.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use super::{leg::Leg, stream::Stream, transport::Transport};
use crate::{
    bearer::Bearer,
    flow::{Flow, LocalPort},
    ids::{RealmId, StreamId, TerminationId, TransportId},
    inactivity::Inactivity,
    interface_type::InterfaceType,
    limits,
    media::{Detection, MediaServices, Playlist},
    saved::is_default,
};

/// One side of a call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Termination {
    /// Its number.
    pub id: TerminationId,
    /// The realm of all its transports, which never changes (TS 29.162 10.2.4).
    #[serde(skip)]
    pub realm: RealmId,
    /// When it was made.
    #[serde(with = "trgw_ipbcp::wall_clock")]
    pub created: Instant,
    /// Its streams, in the order that they were made.
    pub streams: Vec<Stream>,
    /// The transports that they run over. Each has at least one stream.
    pub transports: Vec<Transport>,
    /// The kind of interface that it serves.
    #[serde(default, skip_serializing_if = "is_default")]
    pub interface_type: Option<InterfaceType>,
    /// Its inactivity detection.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inactivity: Option<Inactivity>,
    /// How long it goes without a command before it is reported (TS 29.162 10.2.8).
    #[serde(default, skip_serializing_if = "is_default")]
    pub heartbeat: Option<Duration>,
    /// The BICC bearer of one of its streams.
    #[serde(default, skip_serializing_if = "is_default")]
    pub bearer: Option<Box<Bearer>>,
    /// What it plays and detects, once it has been told to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub services: Option<Box<MediaServices>>,
}

impl Termination {
    /// How many streams a termination can have.
    pub const MAX_STREAMS: usize = limits::MAX_STREAMS;

    pub(crate) const fn new(id: TerminationId, realm: RealmId, created: Instant) -> Self {
        Self {
            id,
            realm,
            created,
            streams: Vec::new(),
            transports: Vec::new(),
            interface_type: None,
            inactivity: None,
            heartbeat: None,
            bearer: None,
            services: None,
        }
    }

    /// Its stream `id`.
    pub fn stream(&self, id: StreamId) -> Option<&Stream> {
        self.streams.iter().find(|stream| stream.id == id)
    }

    /// Its stream `id`, with the transport of that.
    pub fn leg(&self, id: StreamId) -> Option<Leg<'_>> {
        self.leg_of(self.stream(id)?)
    }

    /// Each of its streams in order, with the transport of that.
    pub fn legs(&self) -> impl Iterator<Item = Leg<'_>> + Clone {
        self.streams.iter().filter_map(|stream| self.leg_of(stream))
    }

    fn leg_of<'a>(&'a self, stream: &'a Stream) -> Option<Leg<'a>> {
        let transport = self.transports.iter().find(|it| it.id == stream.transport)?;
        Some(Leg { termination: self, stream, transport })
    }

    pub(crate) fn stream_mut(&mut self, id: StreamId) -> Option<(&mut Stream, &mut Transport)> {
        let stream = self.streams.iter_mut().find(|stream| stream.id == id)?;
        let transport = self.transports.iter_mut().find(|it| it.id == stream.transport)?;
        Some((stream, transport))
    }

    /// Makes the stream `id`, over a new transport that has the block at `local`.
    pub(crate) fn open_stream(&mut self, id: StreamId, local: SocketAddr) {
        let mut transport = TransportId(1);
        while self.transports.iter().any(|other| other.id == transport) {
            transport.0 += 1;
        }
        self.transports.push(Transport::new(transport, local));
        self.streams.push(Stream::new(id, transport));
    }

    /// Ends the stream `id`, and its transport unless another stream runs over that.
    pub(crate) fn end_stream(&mut self, id: StreamId) {
        self.streams.retain(|stream| stream.id != id);
        self.transports.retain(|it| self.streams.iter().any(|stream| stream.transport == it.id));
    }

    /// The port that its `transport` has for `flow`.
    pub fn port(&self, transport: &Transport, flow: Flow) -> LocalPort {
        LocalPort { realm: self.realm, address: transport.local }.of(flow)
    }

    /// Both ports of each transport.
    pub(crate) fn ports(&self) -> impl Iterator<Item = LocalPort> {
        self.transports.iter().flat_map(|it| Flow::BOTH.map(|flow| self.port(it, flow)))
    }

    /// The even port of each block that it holds, the alternative of its bearer included.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = LocalPort> {
        let alternative = self.bearer.as_ref().and_then(|bearer| bearer.alternative);
        let addresses = self.transports.iter().map(|it| it.local).chain(alternative);
        addresses.map(|address| LocalPort { realm: self.realm, address })
    }

    /// The bearer of `stream`, if it has one.
    pub(crate) fn bearer_of(&self, stream: StreamId) -> Option<&Bearer> {
        self.bearer.as_deref().filter(|bearer| bearer.stream == stream)
    }

    /// Whether `stream` waits for its bearer. Its gates count from then on (Q.1950 7.1.3.1).
    pub fn awaits_bearer(&self, stream: StreamId) -> bool {
        self.bearer_of(stream).is_some_and(|bearer| bearer.agreement().is_none())
    }

    pub(crate) fn bearer_deadline(&self) -> Option<Instant> {
        self.bearer.as_ref()?.deadline()
    }

    /// What it is playing.
    pub fn playlists(&self) -> impl Iterator<Item = &Playlist> {
        self.all_playlists().iter().filter(|playlist| !playlist.is_release())
    }

    /// The same, and the pauses in which the ends of stopped digits are sent.
    pub(crate) fn all_playlists(&self) -> &[Playlist] {
        self.services.as_ref().map_or(&[], |services| &services.playlists)
    }

    /// How it detects digits, if it does.
    pub fn detection(&self) -> Option<&Detection> {
        self.services.as_ref()?.detection.as_ref().map(|(_, detection)| detection)
    }

    /// The stream that an order is about, which may have left that open.
    pub(crate) fn voice_stream(&self, wanted: Option<StreamId>) -> StreamId {
        let is_speech = |leg: &Leg| leg.formats().is_some_and(|formats| formats.is_speech());
        let usual = || self.legs().find(is_speech).or(self.legs().next()).map(|leg| leg.stream.id);
        wanted.or_else(usual).unwrap_or(StreamId(1))
    }
}
