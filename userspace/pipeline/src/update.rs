//! What the control thread tells a pipeline.

use trgw_gateway::MediaPlan;
use trgw_xdp::layout::Slot;

use crate::{
    port::{Branch, Port},
    rtp::{Numbering, Sighting},
};

/// The changes that commands have made to the calls of one worker. They take effect together.
#[derive(Default)]
pub struct Update {
    pub(crate) serial: u64,
    pub(crate) changes: Vec<(Slot, PortChange)>,
    pub(crate) plans: Vec<MediaPlan>,
}

pub(crate) enum PortChange {
    /// It has a new binding, of which the worker needs to know this.
    Bind(Option<Box<Port>>),
    Unbind,
    /// It brings this state along, from another worker or from a checkpoint.
    Adopt(Box<PortState>),
    /// The port `feeder` no longer relays to it, and would have gone on with `next`.
    FeederStopped {
        feeder: Slot,
        next: Sighting,
    },
    /// The host has another route for one of its branches.
    Reroute {
        branch: Branch,
        next_hop: u32,
    },
}

/// What packets have taught a pipeline about a port, which goes with the port when it moves.
#[derive(Clone, Default)]
pub struct PortState {
    pub(crate) numbering: Numbering,
}
