//! Gathers the acknowledgements of replies into ranges (Annex D.1.2.2).

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::time::Instant;

use super::Link;
use super::outbox::Outbox;
use crate::{Transaction, TransactionId};

/// So many ranges fit in one Ethernet frame in any encoding.
const RANGES_IN_MESSAGE: usize = 48;

#[derive(Debug)]
pub(super) struct Acknowledger<P> {
    waiting: HashMap<Link<P>, Vec<TransactionId>>,
    /// One for each entry of `waiting`, earliest first.
    deadlines: VecDeque<(Instant, Link<P>)>,
}

impl<P: Clone + Eq + Hash> Acknowledger<P> {
    pub(super) fn new() -> Self {
        Self { waiting: HashMap::new(), deadlines: VecDeque::new() }
    }

    pub(super) fn defer(&mut self, link: Link<P>, id: TransactionId, deadline: Instant) {
        let ids = self.waiting.entry(link).or_insert_with_key(|link| {
            self.deadlines.push_back((deadline, link.clone()));
            Vec::new()
        });
        ids.push(id);
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.deadlines.front().map(|(deadline, _)| *deadline)
    }

    pub(super) fn handle_timeout(&mut self, outbox: &mut Outbox<P>, now: Instant) {
        while let Some((_, link)) = self.deadlines.pop_front_if(|(deadline, _)| *deadline <= now) {
            let ids = self.waiting.remove(&link).unwrap_or_default();
            for ranges in ranges(ids).chunks(RANGES_IN_MESSAGE) {
                outbox.send(&link, Transaction::Acknowledgement(ranges.to_vec()));
            }
        }
    }
}

fn ranges(mut ids: Vec<TransactionId>) -> Vec<RangeInclusive<TransactionId>> {
    ids.sort_unstable();
    let runs = ids.chunk_by(|low, high| high.0 - low.0 <= 1);
    runs.filter_map(|run| Some(*run.first()?..=*run.last()?)).collect()
}
