//! Which worker owns each port, and how up to date it must be to handle the port's packets.
//!
//! A binding has two halves: the rule in the map, and what its worker is told by message. The
//! control thread notes here which update has the second half, and only then writes the rule. A
//! worker reads the rule first and this second, so it never acts on half a change: until it has had
//! that update, the port's packets wait. No other port's do.

use std::sync::atomic::{AtomicU64, Ordering};

use trgw_xdp::layout::Slot;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Assignment {
    pub(crate) worker: usize,
    /// The serial number of the last update that concerns the port, or zero.
    pub(crate) serial: u64,
}

/// The assignment of each slot. Only the dispatcher writes them.
pub(crate) struct Assignments(Box<[AtomicU64]>);

impl Assignments {
    const WORKER_BITS: u32 = 8;

    pub(crate) fn new(slots: u32) -> Self {
        Self((0..slots).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Assignment {
        let word = self.0.get(slot.0 as usize).map_or(0, |word| word.load(Ordering::Acquire));
        Assignment { worker: usize::from(word as u8), serial: word >> Self::WORKER_BITS }
    }

    pub(crate) fn set(&self, slot: Slot, Assignment { worker, serial }: Assignment) {
        if let Some(word) = self.0.get(slot.0 as usize) {
            word.store(serial << Self::WORKER_BITS | worker as u64, Ordering::Release);
        }
    }
}
