//! A call: a context holds terminations, a termination holds transports, and streams run over those.

mod format_1;
mod leg;
mod negotiations;
pub(crate) mod saved_shape;
mod stream;
mod termination;
mod transport;

use serde::{Deserialize, Serialize};
use trgw_codec::Negotiation;

use self::negotiations::Negotiations;
pub use self::{leg::Leg, stream::Stream, termination::Termination, transport::Transport};
use crate::{
    error::Error,
    flow::Flow,
    history::History,
    ids::{ContextId, LegId, TerminationId},
    limits,
    request::ContextRequest,
    saved::is_default,
    topology::{Party, Topology},
};

/// Terminations whose media is connected. It exists for as long as it has one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Context {
    /// Its number.
    pub id: ContextId,
    /// Its terminations, in the order that they joined.
    pub terminations: Vec<Termination>,
    /// Whether it is an emergency call (TS 29.162 10.2.12).
    #[serde(default, skip_serializing_if = "is_default")]
    pub emergency: bool,
    /// Who hears whom.
    #[serde(default, skip_serializing_if = "is_default")]
    pub topology: Topology,
    /// The terminations that have ended in it, if any has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub history: Option<Box<History>>,
    #[serde(skip)]
    negotiations: Negotiations,
}

impl Context {
    /// How many terminations a context can have.
    pub const MAX_TERMINATIONS: usize = limits::MAX_TERMINATIONS;

    pub(crate) fn new(id: ContextId) -> Self {
        Self {
            id,
            terminations: Vec::with_capacity(2),
            emergency: false,
            topology: Topology::default(),
            history: None,
            negotiations: Negotiations::default(),
        }
    }

    /// Its termination `id`.
    pub fn termination(&self, id: TerminationId) -> Result<&Termination, Error> {
        Ok(&self.terminations[self.position(id)?])
    }

    /// The numbers of its terminations.
    pub fn members(&self) -> Vec<TerminationId> {
        self.terminations.iter().map(|termination| termination.id).collect()
    }

    /// Every stream of every termination.
    pub fn legs(&self) -> impl Iterator<Item = Leg<'_>> + Clone {
        self.terminations.iter().flat_map(Termination::legs)
    }

    /// The streams that `leg` is connected with: those of the same number in other terminations.
    pub fn peers(&self, leg: Leg) -> impl Iterator<Item = Leg<'_>> + Clone + use<'_> {
        let LegId { termination, stream } = leg.id();
        let others = self.terminations.iter().filter(move |other| other.id != termination);
        others.filter_map(move |other| other.leg(stream))
    }

    /// Whether `leg` sends what the stream `source` of another termination gives to the context.
    pub(crate) fn overhears(&self, leg: Leg, source: LegId) -> bool {
        (leg.stream.id == source.stream && leg.termination.id != source.termination)
            && leg.lets_out(Flow::Media)
            && self.topology.flows(source.termination, leg.termination.id, Some(source.stream))
    }

    /// The streams whose media `leg` is to send.
    pub(crate) fn sources<'a>(&'a self, leg: Leg<'a>) -> impl Iterator<Item = Leg<'a>> + Clone {
        self.peers(leg).filter(move |&source| self.passes(source, leg))
    }

    /// The one stream that `leg` hears, if there is only one.
    pub(crate) fn sole_source<'a>(&'a self, leg: Leg<'a>) -> Option<Leg<'a>> {
        let mut sources = self.sources(leg);
        sources.next().filter(|_| sources.next().is_none())
    }

    /// Whether what `source` receives is to be sent by `leg`.
    pub(crate) fn passes(&self, source: Leg, leg: Leg) -> bool {
        source.lets_in(Flow::Media) && self.overhears(leg, source.id())
    }

    /// How many of its streams count against the limit on media services. A signal is made even if
    /// no one hears it.
    pub(crate) fn streams_in_daemon(&self) -> usize {
        let plays = self.terminations.iter().any(|member| member.playlists().next().is_some());
        self.legs().filter(|leg| leg.stream.processing.is_in_daemon()).count().max(plays.into())
    }

    /// Negotiates between the streams whose formats are new or have changed.
    pub(crate) fn negotiate(&mut self) {
        let legs = self.terminations.iter().flat_map(Termination::legs);
        self.negotiations.follow(legs.filter_map(|leg| Some((leg.id(), leg.formats()?))));
    }

    /// What was negotiated for RTP from `source` to its peer `sink`, if both have formats.
    pub(crate) fn negotiation(&self, source: Leg, sink: Leg) -> Option<&Negotiation> {
        self.negotiations.get(source.id(), sink.id())
    }

    /// How often it has negotiated from one stream to another in this process.
    pub fn negotiations_made(&self) -> u64 {
        self.negotiations.made()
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
