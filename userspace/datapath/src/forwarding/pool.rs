//! The entries of a map that rules share, counted by their users.

use std::{
    collections::{HashMap, VecDeque},
    hash::Hash,
};

/// How many freed entries wait before one is used again, since a packet may still be reading it.
const IDLE_ENTRIES: usize = 1024;

/// What [`Pool::acquire`] gives.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Acquired {
    /// The index of an entry that others use too.
    Shared(u32),
    /// The index of an entry that the caller must now write.
    Fresh(u32),
    /// There is no room.
    Full,
}

struct Entry<K> {
    key: K,
    users: usize,
}

/// Gives each distinct key an index, for as long as it has a user.
pub(super) struct Pool<K> {
    /// The lowest index that it gives out.
    first: u32,
    /// The length of the map.
    length: usize,
    indices: HashMap<K, u32>,
    entries: HashMap<u32, Entry<K>>,
    freed: VecDeque<u32>,
}

impl<K: Clone + Eq + Hash> Pool<K> {
    pub(super) fn new(first: u32, length: usize) -> Self {
        let (indices, entries, freed) = Default::default();
        Self { first, length, indices, entries, freed }
    }

    /// Adds a user of `key`. Pair it with [`Self::release`].
    pub(super) fn acquire(&mut self, key: &K) -> Acquired {
        if let Some(&index) = self.indices.get(key) {
            self.entries.entry(index).and_modify(|entry| entry.users += 1);
            return Acquired::Shared(index);
        }
        if self.is_full() {
            return Acquired::Full;
        }
        let unused = self.first + (self.entries.len() + self.freed.len()) as u32;
        let reuses = self.freed.len() > IDLE_ENTRIES;
        let index = self.freed.pop_front_if(|_| reuses).unwrap_or(unused);
        self.indices.insert(key.clone(), index);
        self.entries.insert(index, Entry { key: key.clone(), users: 1 });
        Acquired::Fresh(index)
    }

    /// Takes away a user of `index`, and returns its key if that was the last.
    pub(super) fn release(&mut self, index: u32) -> Option<K> {
        let entry = self.entries.get_mut(&index)?;
        entry.users -= 1;
        if entry.users > 0 {
            return None;
        }
        let key = self.entries.remove(&index)?.key;
        self.indices.remove(&key);
        self.freed.push_back(index);
        Some(key)
    }

    pub(super) fn key(&self, index: u32) -> Option<&K> {
        self.entries.get(&index).map(|entry| &entry.key)
    }

    pub(super) fn is_full(&self) -> bool {
        self.first as usize + self.entries.len() + IDLE_ENTRIES >= self.length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_shared_until_its_last_user_goes_and_then_rests() {
        let mut pool = Pool::new(1, IDLE_ENTRIES + 3);
        let acquired = [7, 7, 8, 9].map(|key| pool.acquire(&key));
        let expected =
            [Acquired::Fresh(1), Acquired::Shared(1), Acquired::Fresh(2), Acquired::Full];
        assert_eq!(acquired, expected);
        assert_eq!([pool.release(1), pool.release(1)], [None, Some(7)]);
        for index in (3..).take(IDLE_ENTRIES) {
            assert_eq!(pool.acquire(&9), Acquired::Fresh(index));
            pool.release(index);
        }
        assert_eq!(pool.acquire(&9), Acquired::Fresh(1));
    }
}
