//! What a bearer tells its controller (Q.1950 7.2).

use trgw_ipbcp::{Failure, Fault};

use crate::ids::{ContextId, TerminationId};

/// An event of the bearer of one termination.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BearerEvent {
    /// The context.
    pub context: ContextId,
    /// The termination.
    pub termination: TerminationId,
    /// What it is.
    pub kind: BearerEventKind,
}

/// What a [`BearerEvent`] says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BearerEventKind {
    /// Data to carry to the peer, BCTP header included (7.2.7).
    Tunnel(Vec<u8>),
    /// It is established (7.2.1, 7.2.2).
    Established,
    /// The gates that were set beforehand have opened with it (7.2.3).
    CutThrough,
    /// It carries other media (7.2.4).
    Modified,
    /// It stays as it was (7.2.5).
    ModificationFailed(Failure),
    /// Its set-up has failed, and its ports are free (7.2.6).
    Failed(Failure),
    /// A message of the peer's was refused or discarded. The bearer stays as it was.
    Refused(Fault),
}

impl BearerEventKind {
    /// What went wrong, in words, if anything did.
    pub fn cause(&self) -> Option<String> {
        match self {
            Self::ModificationFailed(failure) | Self::Failed(failure) => Some(failure.to_string()),
            Self::Refused(fault) => Some(fault.to_string()),
            _ => None,
        }
    }
}
