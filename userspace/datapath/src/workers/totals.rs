//! A worker's counters, where other threads can read them.

use std::sync::atomic::{AtomicU64, Ordering};

use trgw_pipeline::Totals;

const WORDS: usize = size_of::<Totals>() / size_of::<u64>();

/// Each word is whole, but two may be of different moments.
pub(super) struct PublishedTotals([AtomicU64; WORDS]);

impl Default for PublishedTotals {
    fn default() -> Self {
        Self([const { AtomicU64::new(0) }; WORDS])
    }
}

impl PublishedTotals {
    pub(super) fn publish(&self, totals: &Totals) {
        let counts: &[u64] = bytemuck::must_cast_slice(std::slice::from_ref(totals));
        for (word, &count) in self.0.iter().zip(counts) {
            word.store(count, Ordering::Release);
        }
    }

    pub(super) fn read(&self) -> Totals {
        let counts = self.0.each_ref().map(|word| word.load(Ordering::Acquire));
        bytemuck::pod_read_unaligned(bytemuck::must_cast_slice(&counts))
    }
}
