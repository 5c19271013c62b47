//! A map whose entries each have a deadline.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

#[derive(Debug)]
pub(super) struct Schedule<K, V> {
    entries: BTreeMap<K, (Instant, V)>,
    deadlines: BTreeSet<(Instant, K)>,
}

impl<K: Clone + Ord, V> Schedule<K, V> {
    pub(super) fn new() -> Self {
        Self { entries: BTreeMap::new(), deadlines: BTreeSet::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|(_, value)| value)
    }

    pub(super) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.entries.get_mut(key).map(|(_, value)| value)
    }

    /// `key` must not be present.
    pub(super) fn insert(&mut self, key: K, deadline: Instant, value: V) {
        self.deadlines.insert((deadline, key.clone()));
        self.entries.insert(key, (deadline, value));
    }

    pub(super) fn remove(&mut self, key: &K) -> Option<V> {
        let (key, (deadline, value)) = self.entries.remove_entry(key)?;
        self.deadlines.remove(&(deadline, key));
        Some(value)
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.deadlines.first().map(|(deadline, _)| *deadline)
    }

    /// Takes out every entry that is due, earliest first.
    pub(super) fn take_due(&mut self, now: Instant) -> Vec<(K, V)> {
        let next = || {
            self.next_deadline().filter(|deadline| *deadline <= now)?;
            let (_, key) = self.deadlines.pop_first()?;
            self.entries.remove(&key).map(|(_, value)| (key, value))
        };
        std::iter::from_fn(next).collect()
    }
}
