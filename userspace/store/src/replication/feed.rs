//! What the control thread and the replication thread share.

use std::{
    mem,
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::lineage::{Lineage, Position};
use crate::key::{Batch, Key};

/// Whether this gateway and Redis agree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Health {
    /// They do.
    InStep,
    /// Why they may not.
    Behind(String),
}

/// The changes on their way to Redis, and how replication stands.
#[derive(Default)]
pub struct Feed {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// What Redis has yet to be told. While that is everything, nothing is collected.
    changes: Option<Batch>,
    /// That of Redis when it last had all but `changes`.
    position: Option<Position>,
    lineage: Lineage,
    has_address: bool,
    health: Option<Health>,
}

impl Feed {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Passes on what a command has changed.
    pub fn push(&self, batch: &Batch) {
        if let Some(changes) = self.state().changes.as_mut().filter(|_| !batch.is_empty()) {
            changes.extend(batch.range(..Key::FIRST_LOCAL).map(|(&key, row)| (key, row.clone())));
            self.changed.notify_one();
        }
    }

    /// Takes in whether the host has an address of a realm.
    pub fn set_has_address(&self, has_address: bool) {
        if mem::replace(&mut self.state().has_address, has_address) != has_address {
            self.changed.notify_one();
        }
    }

    /// Whether this gateway and Redis agree.
    pub fn health(&self) -> Health {
        self.state().health.clone().unwrap_or(Health::Behind("it has only just started".into()))
    }

    /// The position of Redis that the store is exactly, if there is one.
    pub fn position(&self) -> Option<Position> {
        let state = self.state();
        state.position.filter(|_| state.changes.as_ref().is_none_or(Batch::is_empty))
    }

    pub(super) fn set_position(&self, position: Option<Position>) {
        self.state().position = position;
    }

    pub(super) fn set_health(&self, health: Health) {
        match (self.state().health.replace(health.clone()), health) {
            (Some(Health::InStep), Health::InStep)
            | (Some(Health::Behind(_)), Health::Behind(_)) => {}
            (_, Health::InStep) => tracing::info!("in step with Redis"),
            (_, Health::Behind(cause)) => tracing::warn!(cause, "out of step with Redis"),
        }
    }

    /// Takes in where the rows of the store come from.
    pub fn set_lineage(&self, lineage: Lineage) {
        self.state().lineage = lineage;
    }

    pub(super) fn lineage(&self) -> Lineage {
        self.state().lineage
    }

    /// Whether the host has an address of a realm.
    pub fn has_address(&self) -> bool {
        self.state().has_address
    }

    /// Starts collecting changes on top of these, or stops.
    pub(super) fn collect(&self, changes: Option<Batch>) {
        let mut state = self.state();
        (state.changes, state.position) = (changes, None);
    }

    pub(super) fn take(&self) -> Batch {
        let mut state = self.state();
        let batch = state.changes.as_mut().map(mem::take).unwrap_or_default();
        state.position.take_if(|_| !batch.is_empty());
        batch
    }

    /// Waits for changes, or until having an address is no longer `has_address`.
    pub(super) fn wait(&self, has_address: bool, timeout: Duration) {
        let is_quiet = |state: &mut State| {
            state.has_address == has_address && state.changes.as_ref().is_none_or(Batch::is_empty)
        };
        drop(self.changed.wait_timeout_while(self.state(), timeout, is_quiet));
    }
}
