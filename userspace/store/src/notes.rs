//! The rows that expire. Each is numbered by when it does, in microseconds since 1970.

use std::{
    collections::{BTreeMap, VecDeque},
    time::{Duration, Instant, SystemTime},
};

use crate::key::{Key, Kind};

/// Notes are deleted this many at a time, since they lie together.
const SWEEP: usize = 64;
/// Beyond this many of a kind, the oldest go early.
const CAPACITY: usize = 500_000;

/// By kind, the notes that the store has, the oldest first.
#[derive(Default)]
pub struct Notes(BTreeMap<u8, VecDeque<Key>>);

impl Notes {
    pub fn among(keys: impl Iterator<Item = Key>) -> Self {
        let mut notes = Self::default();
        for key in keys.filter(|key| key.is_note()) {
            notes.0.entry(key.kind()).or_default().push_back(key);
        }
        notes
    }

    pub fn add(&mut self, kind: Kind, until: Instant) -> Key {
        let queue = self.0.entry(kind as u8).or_default();
        let wanted = Key::new(kind, from_now(until.saturating_duration_since(Instant::now())));
        let key = queue.back().map_or(wanted, |last| wanted.max(Key(last.0 + 1)));
        queue.push_back(key);
        key
    }

    pub fn take_all(&mut self, kind: Kind) -> VecDeque<Key> {
        self.0.remove(&(kind as u8)).unwrap_or_default()
    }

    pub fn take_expired(&mut self) -> Vec<Key> {
        let now = from_now(Duration::ZERO);
        let is_due = |queue: &&mut VecDeque<Key>| {
            queue.len() > CAPACITY || queue.get(SWEEP - 1).is_some_and(|key| key.number() <= now)
        };
        self.0.values_mut().filter(is_due).flat_map(|queue| queue.drain(..SWEEP)).collect()
    }
}

fn from_now(wait: Duration) -> u64 {
    (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() + wait).as_micros() as u64
}
