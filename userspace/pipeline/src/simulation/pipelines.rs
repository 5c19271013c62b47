//! The workers of a simulation, which take turns on the caller's thread.

use std::{mem, rc::Rc, sync::Arc};

use trgw_media::Provisions;
use trgw_xdp::layout::Slot;

use super::memory_maps::MemoryMaps;
use crate::{
    dispatcher::Workers,
    pipeline::Pipeline,
    shared::Shared,
    time::Time,
    update::{PortState, Update},
};

pub(super) struct Pipelines {
    pub(super) all: Vec<Pipeline<Rc<MemoryMaps>>>,
    /// The updates that have been sent and not yet read, each with its worker.
    unread: Vec<(usize, Update)>,
    pub(super) now: Time,
}

impl Pipelines {
    pub(super) fn new(
        maps: &Rc<MemoryMaps>,
        shared: &Arc<Shared>,
        provisions: &Arc<Provisions>,
        now: Time,
    ) -> Self {
        let pipeline =
            |index| Pipeline::new(maps.clone(), shared.clone(), index, provisions.clone());
        Self { all: (0..shared.workers).map(pipeline).collect(), unread: Vec::new(), now }
    }

    pub(super) fn read_updates(&mut self) {
        for (worker, update) in mem::take(&mut self.unread) {
            self.all[worker].apply(update, self.now);
        }
    }

    /// Passes on what they have for each other, until nothing is left.
    pub(super) fn exchange(&mut self) {
        loop {
            let outputs = self.all.iter_mut().map(Pipeline::output);
            let handoffs: Vec<_> = outputs.flat_map(|it| mem::take(&mut it.handoffs)).collect();
            if handoffs.is_empty() {
                return;
            }
            for (worker, handoff) in handoffs {
                self.all[worker].receive_handoff(handoff, self.now);
            }
        }
    }
}

impl Workers for Pipelines {
    fn send(&mut self, worker: usize, update: Update) {
        self.unread.push((worker, update));
    }

    fn wait_for(&mut self, workers: &[usize]) {
        if !workers.is_empty() {
            self.read_updates();
        }
    }

    fn release(&mut self, worker: usize, slot: Slot) -> PortState {
        self.read_updates();
        self.all[worker].release(slot)
    }
}
