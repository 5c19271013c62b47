//! What all pipelines of a gateway have in common. None of it is behind a lock.

use std::sync::Arc;

use trgw_xdp::translation::Translation;

use crate::{
    assignment::Assignments,
    limits::{NeighbourBacklog, RateLimit},
    slots::Slots,
};

/// The index of the loopback interface, in every network namespace.
pub const LOOPBACK: u32 = 1;

/// What all pipelines of a gateway, and their dispatcher, have in common.
pub struct Shared {
    pub(crate) slots: Arc<Slots>,
    pub(crate) translation: Translation,
    pub(crate) workers: usize,
    pub(crate) assignments: Assignments,
    pub(crate) icmp_limit: RateLimit,
    pub(crate) event_limit: RateLimit,
    pub(crate) neighbour_backlog: NeighbourBacklog,
}

impl Shared {
    /// For so many `workers`, and at least one.
    pub fn new(slots: Arc<Slots>, translation: Translation, workers: usize) -> Arc<Self> {
        Arc::new(Self {
            translation,
            workers: workers.max(1),
            assignments: Assignments::new(slots.count()),
            icmp_limit: RateLimit::icmp(),
            event_limit: RateLimit::events(),
            neighbour_backlog: NeighbourBacklog::new(slots.next_hop_count()),
            slots,
        })
    }
}
