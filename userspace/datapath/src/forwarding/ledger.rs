//! What each port has sent.
//!
//! A packet is counted once, at the port that it arrives at, which spares it a cache line. What a
//! port has sent is therefore worked out here, from the ports that have fed it.

use std::{collections::BTreeMap, sync::Arc};

use trgw_xdp::layout::Slot;

use crate::{Traffic, maps::Maps};

pub(super) struct Ledger {
    maps: Arc<Maps>,
    /// By slot, what former feeders gave it.
    settled: Vec<Traffic>,
    /// For a port and a present feeder, what the feeder had received when it began.
    feeders: BTreeMap<(Slot, Slot), Traffic>,
}

impl Ledger {
    pub(super) fn new(maps: Arc<Maps>) -> Self {
        Self {
            settled: vec![Traffic::default(); maps.bindings.len()],
            feeders: BTreeMap::new(),
            maps,
        }
    }

    /// Starts `slot` from nothing.
    pub(super) fn open(&mut self, slot: Slot) {
        self.maps.binding(slot).tally.clear();
        self.maps.forked.lock().remove(&slot);
        self.settled[slot.0 as usize] = Traffic::default();
    }

    /// Notes that `feeder`'s packets left from one port `before`, and leave from another `after`.
    pub(super) fn redirect(&mut self, feeder: Slot, before: Option<Slot>, after: Option<Slot>) {
        if before == after {
            return;
        }
        let received = self.received(feeder);
        if let Some(port) = before
            && let Some(start) = self.feeders.remove(&(port, feeder))
        {
            let settled = &mut self.settled[port.0 as usize];
            *settled = *settled + (received - start);
        }
        self.feeders.extend(after.map(|port| ((port, feeder), received)));
    }

    pub(super) fn received(&self, slot: Slot) -> Traffic {
        let (packets, octets) = self.maps.binding(slot).tally.totals();
        Traffic { packets, octets }
    }

    pub(super) fn sent(&self, slot: Slot) -> Traffic {
        let feeders = self.feeders.range((slot, Slot::NONE)..=(slot, Slot(u32::MAX)));
        let forked = self.maps.forked.lock().get(&slot).copied().unwrap_or_default();
        feeders.fold(self.settled[slot.0 as usize] + forked, |sent, (&(_, feeder), &start)| {
            sent + (self.received(feeder) - start)
        })
    }
}
