//! The packets that one port has dropped, by reason.

use super::SharedWord;
use crate::{
    drop_reason::{DROP_COUNTERS, DropReason},
    verifier::opaque,
};

/// A counter of 32 bits for each reason, two to a word. Every configured port has these, and whole
/// words would make them more than half of its memory.
#[derive(Default)]
#[repr(C)]
pub struct DropCounters([SharedWord; DROP_COUNTERS / 2]);

impl DropCounters {
    /// Where a counter stops. The room above is for CPUs that count at the same time, so that none
    /// carries into the next counter.
    pub const CEILING: u64 = 0xffff_0000;

    /// Counts one packet.
    #[inline(always)]
    pub fn count(&self, reason: DropReason) {
        self.add(reason as usize, 1);
    }

    /// Adds `count` to the counter with `index`, as far as it has room.
    #[inline(always)]
    pub fn add(&self, index: usize, count: u64) {
        let (word, shift) = self.place(index);
        let room = Self::CEILING.saturating_sub(word.get() >> shift & 0xffff_ffff);
        word.add(count.min(room) << shift);
    }

    /// The counts, in the order of the reasons.
    pub fn counts(&self) -> [u64; DROP_COUNTERS] {
        core::array::from_fn(|index| {
            let (word, shift) = self.place(index);
            word.get() >> shift & 0xffff_ffff
        })
    }

    /// Returns the counts, and leaves what has been added since they were read.
    pub fn take(&self) -> [u64; DROP_COUNTERS] {
        let counts = self.counts();
        for (index, count) in counts.into_iter().enumerate().filter(|&(_, count)| count != 0) {
            let (word, shift) = self.place(index);
            word.subtract(count << shift);
        }
        counts
    }

    pub(super) fn clear(&self) {
        for word in &self.0 {
            word.set(0);
        }
    }

    #[inline(always)]
    fn place(&self, index: usize) -> (&SharedWord, usize) {
        (&self.0[opaque(index / 2) % self.0.len()], index % 2 * 32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_counter_stops_and_leaves_its_neighbour_alone() {
        let counters = DropCounters::default();
        counters.add(DropReason::Unbound as usize, u64::MAX);
        counters.count(DropReason::Unbound);
        counters.count(DropReason::SourceAddress);
        assert_eq!(counters.take()[..3], [DropCounters::CEILING, 1, 0]);
        assert_eq!(counters.counts(), [0; DROP_COUNTERS]);
    }
}
