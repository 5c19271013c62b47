//! A stream, seen together with all that it belongs to.

use trgw_codec::{Coders, Formats};

use super::{stream::Stream, termination::Termination, transport::Transport};
use crate::{
    bearer::Bearer,
    flow::{Flow, LocalPort, Rtcp},
    ids::LegId,
};

/// A stream with its transport and its termination.
#[derive(Clone, Copy, Debug)]
pub struct Leg<'a> {
    /// The termination.
    pub termination: &'a Termination,
    /// The stream.
    pub stream: &'a Stream,
    /// The transport that the stream runs over.
    pub transport: &'a Transport,
}

impl<'a> Leg<'a> {
    /// Which it is.
    pub fn id(self) -> LegId {
        LegId { termination: self.termination.id, stream: self.stream.id }
    }

    /// The port that it has for `flow`.
    pub fn port(self, flow: Flow) -> LocalPort {
        self.termination.port(self.transport, flow)
    }

    /// What it carries, if that has been said, or agreed by its bearer.
    pub fn formats(self) -> Option<&'a Formats> {
        self.bearer().map(|bearer| &bearer.formats).or(self.stream.formats.as_ref())
    }

    pub(crate) fn bearer(self) -> Option<&'a Bearer> {
        self.termination.bearer_of(self.stream.id)
    }

    /// Whether a gateway with `coders` can read and write its speech.
    pub(crate) fn has_voice(self, coders: Coders) -> bool {
        self.formats().is_some_and(|formats| formats.has_voice(coders))
    }

    pub(crate) fn detects_digits(self) -> bool {
        let detection = self.termination.detection();
        detection.is_some_and(|it| self.termination.voice_stream(it.stream) == self.stream.id)
    }

    /// Whether it looks for digits in its speech, for want of telephone events.
    pub(crate) fn detects_tones(self) -> bool {
        self.detects_digits() && !self.formats().is_some_and(Formats::has_agreed_events)
    }

    /// Whether its media has somewhere to go.
    pub(crate) fn is_connected(self) -> bool {
        self.transport.destination(Flow::Media).is_some()
    }

    /// Whether `flow` may come in by this leg.
    pub(crate) fn lets_in(self, flow: Flow) -> bool {
        match flow {
            _ if self.termination.awaits_bearer(self.stream.id) => false,
            Flow::Media => self.stream.mode.receives(),
            // RTCP goes on while a call is on hold (RFC 3264 5.1).
            Flow::Rtcp => self.transport.rtcp != Rtcp::Off,
        }
    }

    /// Whether `flow` may leave by this leg.
    pub(crate) fn lets_out(self, flow: Flow) -> bool {
        if flow == Flow::Media { self.stream.mode.sends() } else { self.lets_in(flow) }
    }
}
