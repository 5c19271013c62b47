//! What only the slow path needs to know of a binding, and so has no place in the maps.

use std::net::SocketAddr;

use trgw_gateway::{ContextId, Senders};
use trgw_xdp::layout::{Rule, Slot};

/// Whom a port latches to.
#[derive(Clone, Copy)]
pub(crate) struct Learning {
    pub(crate) context: ContextId,
    pub(crate) senders: Senders,
    /// The sender that the model has last been told of.
    pub(crate) reported: Option<SocketAddr>,
}

/// Few ports have one. A rule is written with the lock on them held, so the slow path, which holds
/// it to read the two, never sees half a change.
#[derive(Clone, Copy, Default)]
pub(crate) struct Annex {
    pub(crate) learning: Option<Learning>,
    /// The rule for the second copy of each packet.
    pub(crate) copy: Option<Rule>,
    /// With a copy, the ports that the original and the copy count as sent from.
    pub(crate) outlets: [Slot; 2],
}
