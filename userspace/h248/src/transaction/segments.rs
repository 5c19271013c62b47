//! Joins a reply that arrives in several messages (version 3).

use std::collections::BTreeMap;

use crate::{Outcome, Segment};

#[derive(Debug, Default)]
pub(super) struct Segments {
    outcomes: BTreeMap<u16, Outcome>,
    last: Option<u16>,
    /// The total length of the messages that brought them.
    pub(super) bytes: usize,
}

impl Segments {
    /// Keeps the first copy of each segment.
    pub(super) fn add(&mut self, segment: Segment, outcome: Outcome, length: usize) {
        self.outcomes.entry(segment.number).or_insert_with(|| {
            self.bytes += length;
            outcome
        });
        self.last = self.last.or(segment.last.then_some(segment.number));
    }

    /// The whole outcome, once every segment is here.
    pub(super) fn join(&mut self) -> Option<Outcome> {
        if !(1..=self.last?).all(|number| self.outcomes.contains_key(&number)) {
            return None;
        }
        let parts: Result<Vec<_>, _> = std::mem::take(&mut self.outcomes).into_values().collect();
        Some(parts.map(|parts| parts.into_iter().flatten().collect()))
    }
}
