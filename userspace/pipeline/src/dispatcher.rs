//! The control thread's side: telling each pipeline what it needs to know of its calls.
//!
//! A call belongs to the worker that its context's number picks, so all parties of a mix meet on
//! one. A port whose rule says everything costs no message. Latching and copies cost one that nobody
//! waits for, since the port's packets wait for it. Only a media service makes a command wait.

use std::{mem, sync::Arc};

use fnv::FnvHashMap;
use trgw_gateway::{Binding, Checkpoint, ContextId, MediaPlan};
use trgw_xdp::{
    layout::{Reception, Slot},
    wire::{Be16, Be32, Rtp},
};

use crate::{
    assignment::Assignment,
    port::{Branch, BranchRules, Port},
    rtp::{Numbering, Sighting},
    shared::Shared,
    time::Time,
    update::{PortChange, PortState, Update},
};

/// The way to the pipelines, each known by the index of its worker.
pub trait Workers {
    /// Has `worker` apply `update`, after all that it was sent before.
    fn send(&mut self, worker: usize, update: Update);
    /// Returns when each of `workers` has applied all that it was sent.
    fn wait_for(&mut self, workers: &[usize]);
    /// Has `worker` release `slot`, and waits for its state.
    fn release(&mut self, worker: usize, slot: Slot) -> PortState;
}

/// What a worker knows of a port.
#[derive(Clone, Copy)]
struct Known {
    worker: usize,
    has_media: bool,
}

/// Collects changes until they are flushed to the workers.
pub struct Dispatcher {
    shared: Arc<Shared>,
    /// The ports that a worker has been told of, as of the last flush.
    known: FnvHashMap<Slot, Known>,
    /// The serial number of the next flush.
    serial: u64,
    changes: Vec<(Slot, PortChange)>,
    plans: Vec<MediaPlan>,
    /// The checkpoints of ports that are about to be bound.
    restored: FnvHashMap<Slot, Numbering>,
}

impl Dispatcher {
    /// For pipelines that have no calls yet.
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            known: FnvHashMap::default(),
            serial: 1,
            changes: Vec::new(),
            plans: Vec::new(),
            restored: FnvHashMap::default(),
        }
    }

    /// The worker that owns the ports of `context`.
    pub fn worker_of(&self, context: ContextId) -> usize {
        context.0 as usize % self.shared.workers
    }

    /// Takes in the `binding` of `slot`. Call it before the rule is written.
    ///
    /// Returns whether the worker will write the port's RTP rewrite. XDP must then punt all of the
    /// port's packets until the next flush has returned.
    pub fn bind(&mut self, slot: Slot, binding: &Binding, rules: BranchRules) -> bool {
        let (before, worker) = (self.shared.assignments.get(slot), self.worker_of(binding.owner));
        let port = Port::new(binding, rules, &self.shared.slots);
        if port.is_none() && before.serial != self.serial && !self.known.contains_key(&slot) {
            self.shared.assignments.set(slot, Assignment { worker, serial: 0 });
            return false;
        }
        self.shared.assignments.set(slot, Assignment { worker, serial: self.serial });
        if let Some(numbering) = self.restored.remove(&slot) {
            self.changes.push((slot, PortChange::Adopt(Box::new(PortState { numbering }))));
        }
        let has_rewrite = port.as_ref().is_some_and(|port| port.has_rewrite());
        self.changes.push((slot, PortChange::Bind(port)));
        has_rewrite
    }

    /// Takes in that `slot` is no longer bound.
    pub fn unbind(&mut self, slot: Slot) {
        if self.known.contains_key(&slot) || self.shared.assignments.get(slot).serial == self.serial
        {
            self.push(slot, PortChange::Unbind);
        }
    }

    /// Takes in that `feeder`, which has this `reception`, ceases to relay to the port `outlet`.
    pub fn feeder_stopped(&mut self, feeder: Slot, reception: &Reception, outlet: Slot, now: Time) {
        if let Some((ssrc, last, timestamp)) = reception.position(now.0) {
            let (sequence, timestamp) = (Be16::new(last.wrapping_add(1)), Be32::new(timestamp));
            let rtp = Rtp { first: 0, kind: 0, sequence, timestamp, ssrc: ssrc.to_be() };
            self.push(
                outlet,
                PortChange::FeederStopped { feeder, next: Sighting { rtp, at: now } },
            );
        }
    }

    /// Takes in that a `branch` of `slot` whose rule is not in the map has another next hop.
    pub fn reroute(&mut self, slot: Slot, branch: Branch, next_hop: u32) {
        self.push(slot, PortChange::Reroute { branch, next_hop });
    }

    /// Takes in the saved `checkpoint` of a port that is about to be bound. What a worker knows of
    /// the port already is newer, and stays.
    pub fn restore(&mut self, slot: Slot, checkpoint: &Checkpoint) {
        if !self.known.contains_key(&slot) {
            self.restored.insert(slot, Numbering::restore(checkpoint));
        }
    }

    /// Takes in the plan of a context.
    pub fn follow(&mut self, plan: MediaPlan) {
        self.plans.push(plan);
    }

    /// Sends each worker its changes. Packets follow them when this returns.
    pub fn flush(&mut self, workers: &mut impl Workers) {
        if self.changes.is_empty() && self.plans.is_empty() {
            return;
        }
        let mut updates = FnvHashMap::<usize, Update>::default();
        let mut awaited = Vec::new();
        for (slot, change) in mem::take(&mut self.changes) {
            // Its last owner gets all of a port's changes, with what the one before knew.
            let worker = self.shared.assignments.get(slot).worker;
            let changes = &mut updates.entry(worker).or_default().changes;
            let known = self.known.entry(slot).or_insert(Known { worker, has_media: false });
            if known.worker != worker {
                let state = workers.release(mem::replace(&mut known.worker, worker), slot);
                changes.push((slot, PortChange::Adopt(Box::new(state))));
            }
            let must_wait = match &change {
                PortChange::Bind(port) => {
                    let has_media = port.as_ref().is_some_and(|port| port.has_media());
                    mem::replace(&mut known.has_media, has_media) || has_media
                }
                PortChange::Unbind => self.known.remove(&slot).is_some_and(|known| known.has_media),
                _ => false,
            };
            if must_wait && !awaited.contains(&worker) {
                awaited.push(worker);
            }
            changes.push((slot, change));
        }
        for plan in mem::take(&mut self.plans) {
            updates.entry(self.worker_of(plan.context)).or_default().plans.push(plan);
        }
        for (worker, update) in updates {
            if !update.plans.is_empty() && !awaited.contains(&worker) {
                awaited.push(worker);
            }
            workers.send(worker, Update { serial: self.serial, ..update });
        }
        self.serial += 1;
        workers.wait_for(&awaited);
    }

    fn push(&mut self, slot: Slot, change: PortChange) {
        let assignment = Assignment { serial: self.serial, ..self.shared.assignments.get(slot) };
        self.shared.assignments.set(slot, assignment);
        self.changes.push((slot, change));
    }
}
