//! Contexts and terminations.

use std::time::Instant;

use crate::{ContextId, Error, RealmId, Stream, StreamId, TerminationId};

/// One side of a call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Termination {
    /// Its number.
    pub id: TerminationId,
    /// The realm of all its streams, which never changes (TS 29.162 10.2.4).
    pub realm: RealmId,
    /// When it was made.
    pub created: Instant,
    /// Its streams, in the order that they were made.
    pub streams: Vec<Stream>,
}

impl Termination {
    /// How many streams a termination can have.
    pub const MAX_STREAMS: usize = 16;

    /// Its stream `id`.
    pub fn stream(&self, id: StreamId) -> Option<&Stream> {
        self.streams.iter().find(|stream| stream.id == id)
    }
}

/// Terminations whose media is connected. It exists for as long as it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Context {
    /// Its number.
    pub id: ContextId,
    /// Its terminations, in the order that they joined.
    pub terminations: Vec<Termination>,
}

impl Context {
    /// How many terminations a context can have.
    pub const MAX_TERMINATIONS: usize = 2;

    /// Its termination `id`.
    pub fn termination(&self, id: TerminationId) -> Result<&Termination, Error> {
        Ok(&self.terminations[self.position(id)?])
    }

    pub(crate) fn position(&self, termination: TerminationId) -> Result<usize, Error> {
        let context = self.id;
        self.terminations
            .iter()
            .position(|candidate| candidate.id == termination)
            .ok_or(Error::UnknownTermination { context, termination })
    }
}
