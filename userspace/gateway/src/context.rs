//! Contexts and terminations.

use std::{
    fmt,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use crate::{
    Bearer, ContextId, ContextRequest, Error, Flow, History, Inactivity, LocalPort, Party, RealmId,
    Stream, StreamId, TerminationId, Topology,
};

/// The kind of interface that a termination serves (TS 29.162 10.1.3.1.1). It only labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "they are named after the reference points")]
pub enum InterfaceType {
    Nb,
    Iu,
    A,
    Mb,
    ExternalSipI,
}

impl fmt::Display for InterfaceType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Nb => "NboIP",
            Self::Iu => "IuoIP",
            Self::A => "AoIP",
            Self::Mb => "MboIP",
            Self::ExternalSipI => "ExtSIPI",
        })
    }
}

/// One side of a call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Termination {
    /// Its number.
    pub id: TerminationId,
    /// The realm of all its streams, which never changes (TS 29.162 10.2.4).
    #[serde(skip)]
    pub realm: RealmId,
    /// When it was made.
    #[serde(with = "crate::wall_clock")]
    pub created: Instant,
    /// Its streams, in the order that they were made.
    pub streams: Vec<Stream>,
    /// The kind of interface that it serves.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub interface_type: Option<InterfaceType>,
    /// Its inactivity detection.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub inactivity: Option<Inactivity>,
    /// How long it goes without a command before it is reported (TS 29.162 10.2.8).
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub heartbeat: Option<Duration>,
    /// The BICC bearer of one of its streams.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub bearer: Option<Box<Bearer>>,
    /// What it plays and detects, once it has been told to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub services: Option<Box<crate::Services>>,
}

impl Termination {
    /// How many streams a termination can have.
    pub const MAX_STREAMS: usize = 16;

    pub(crate) const fn new(id: TerminationId, realm: RealmId, created: Instant) -> Self {
        let streams = Vec::new();
        Self {
            id,
            realm,
            created,
            streams,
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

    /// The port that its `stream` has for `flow`.
    pub fn port(&self, stream: &Stream, flow: Flow) -> LocalPort {
        let address = if flow == Flow::Media { stream.local } else { stream.local_rtcp() };
        LocalPort { realm: self.realm, address }
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = LocalPort> {
        self.streams.iter().flat_map(|stream| Flow::BOTH.map(|flow| self.port(stream, flow)))
    }
}

/// Terminations whose media is connected. It exists for as long as it has one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Context {
    /// Its number.
    pub id: ContextId,
    /// Its terminations, in the order that they joined.
    pub terminations: Vec<Termination>,
    /// Whether it is an emergency call (TS 29.162 10.2.12).
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub emergency: bool,
    /// Who hears whom.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub topology: Topology,
    /// The terminations that have ended in it, if any has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub history: Option<Box<History>>,
}

impl Context {
    /// How many terminations a context can have.
    pub const MAX_TERMINATIONS: usize = 16;

    pub(crate) fn new(id: ContextId) -> Self {
        let terminations = Vec::with_capacity(2);
        Self { id, terminations, emergency: false, topology: Topology::default(), history: None }
    }

    /// Its termination `id`.
    pub fn termination(&self, id: TerminationId) -> Result<&Termination, Error> {
        Ok(&self.terminations[self.position(id)?])
    }

    /// The numbers of its terminations.
    pub fn members(&self) -> Vec<TerminationId> {
        self.terminations.iter().map(|termination| termination.id).collect()
    }

    pub(crate) fn position(&self, termination: TerminationId) -> Result<usize, Error> {
        let context = self.id;
        self.terminations
            .iter()
            .position(|candidate| candidate.id == termination)
            .ok_or(Error::UnknownTermination { context, termination })
    }

    pub(crate) fn join(&mut self, termination: Termination) -> Result<(), Error> {
        if self.terminations.len() == Self::MAX_TERMINATIONS {
            return Err(Error::ContextFull);
        }
        self.terminations.push(termination);
        Ok(())
    }

    pub(crate) fn leave(&mut self, termination: TerminationId) -> Result<Termination, Error> {
        let position = self.position(termination)?;
        self.topology.forget(termination);
        Ok(self.terminations.remove(position))
    }

    /// Takes over what `request` sets. The command has brought in `newcomers`.
    pub(crate) fn configure(
        &mut self,
        request: &ContextRequest,
        newcomers: &[TerminationId],
    ) -> Result<(), Error> {
        self.emergency = request.emergency.unwrap_or(self.emergency);
        for association in &request.topology {
            let [from, to] = [association.from, association.to].map(|party| match party {
                Party::Termination(id) => self.position(id).map(|_| vec![id]),
                Party::Newcomer if newcomers.is_empty() => {
                    Err(Error::UnfitTopology("it names a new termination, and there is none"))
                }
                Party::Newcomer => Ok(newcomers.to_vec()),
                Party::All => Ok(self.members()),
            });
            let (from, to) = (from?, to?);
            if from == to && from.len() == 1 && association.from != Party::All {
                return Err(Error::UnfitTopology("it joins a termination to itself"));
            }
            if let Some(stream) = association.stream
                && self.terminations.iter().all(|member| member.stream(stream).is_none())
            {
                return Err(Error::UnfitTopology("it names a stream that the context lacks"));
            }
            self.topology.apply(&from, &to, association)?;
        }
        Ok(())
    }
}
