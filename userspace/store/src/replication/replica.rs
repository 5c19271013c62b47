//! The store's part in a pair, on the thread that owns the store.

use std::sync::Arc;

use super::{
    feed::{Feed, Health},
    lineage::{Lineage, Position},
};
use crate::{
    key::{Batch, Key, Kind},
    saved::Saved,
    store::Store,
};

/// Knows where the rows of a store come from, and passes their changes to the replication thread.
#[derive(Clone)]
pub struct Replica {
    pub(super) feed: Arc<Feed>,
}

impl Replica {
    /// That of a `store` that has just been opened, and has `saved`.
    pub fn open(store: &mut Store, saved: &mut Saved) -> Self {
        let lineage = match saved.take_one(Kind::Lineage) {
            _ if store.was_damaged() => Lineage::default(),
            Some(lineage) => lineage,
            // A gateway with calls has been made one of a pair.
            None if saved.has(Kind::Call) => Lineage::UNPAIRED,
            None => Lineage::default(),
        };
        let replica = Self { feed: Arc::default() };
        replica.set_lineage(store, lineage);
        replica
    }

    /// For a `store` that is not replicated: from now on its rows are no copy of anything. Returns
    /// whether they were one.
    pub fn leave_pair(store: &mut Store, saved: &mut Saved) -> bool {
        let Some(lineage) = saved.take_one::<Lineage>(Kind::Lineage) else { return false };
        store.delete(Kind::Lineage, 0);
        !lineage.is_own
    }

    /// Whether this gateway has been the active one with its rows.
    pub fn is_own(&self) -> bool {
        self.feed.lineage().is_own
    }

    /// Whether this gateway and Redis agree.
    pub fn health(&self) -> Health {
        self.feed.health()
    }

    /// The position of Redis that the store is exactly, if there is one.
    pub fn position(&self) -> Option<Position> {
        self.feed.position()
    }

    /// Takes in whether the host has an address of a realm, and so is to be the active one.
    pub fn set_has_address(&self, has_address: bool) {
        self.feed.set_has_address(has_address);
    }

    /// Passes on a batch that is being committed.
    pub fn push(&self, batch: &Batch) {
        self.feed.push(batch);
    }

    /// Notes that a command has changed a call, so that the rows are now more than a copy.
    pub fn note_command(&self, store: &mut Store) {
        let lineage = self.feed.lineage();
        if lineage.copied.is_some() {
            self.set_lineage(store, Lineage { copied: None, ..lineage });
        }
    }

    /// Notes that the gateway has become the active one.
    pub fn take_over(&self, store: &mut Store) {
        self.set_lineage(store, self.feed.lineage().taken_over());
    }

    /// Decides on calls from before the gateway was one of a pair. They count if it has an address.
    pub(super) fn join_pair(&self, store: &mut Store) {
        if self.feed.lineage() == Lineage::UNPAIRED {
            let none = Lineage::default();
            let first = if self.feed.has_address() { none.taken_over() } else { none };
            self.set_lineage(store, Lineage { copied: None, ..first });
        }
    }

    /// Writes what the active gateway has changed up to `position`, or `is_whole`, all that it has.
    pub(super) fn mirror(
        &self,
        store: &mut Store,
        mut batch: Batch,
        position: Position,
        is_whole: bool,
    ) -> Result<(), String> {
        let before = self.feed.lineage();
        self.set_lineage(store, Lineage { position, ..Lineage::default() });
        batch.extend(store.take_changes().split_off(&Key::FIRST_LOCAL));
        let written = if is_whole { store.replace(batch) } else { store.commit(batch) };
        written.map_err(|cause| {
            self.set_lineage(store, before);
            format!("cannot write the store: {cause}")
        })
    }

    fn set_lineage(&self, store: &mut Store, lineage: Lineage) {
        self.feed.set_lineage(lineage);
        store.set(Kind::Lineage, 0, Some(lineage));
    }
}
