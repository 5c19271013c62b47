//! The traffic of each realm and interface type.
//!
//! Packets count only at their ports. The collector walks the ports and adds what each has counted
//! since its last visit to the total of its group, and so does a port that is about to change
//! groups. The totals are therefore exact, and never fall.

use std::collections::HashMap;

use trgw_gateway::{Binding, ContextId, InterfaceType, RealmId};
use trgw_xdp::layout::Slot;

use super::transmit_counters::TransmitCounters;
use crate::report::Totals;

/// What traffic is added up by.
pub type TrafficGroup = (RealmId, Option<InterfaceType>);

#[derive(Clone, Copy)]
pub(super) struct Port {
    realm: u16,
    interface_type: Option<InterfaceType>,
    pub(super) owner: ContextId,
    /// Zero where jitter is not measured.
    pub(super) clock_rate: u32,
    /// Its counters at the last visit.
    seen: Totals,
}

pub(crate) struct Meter {
    /// By slot. One that is unbound stays until its next visit, for the packets that were under way.
    ports: Vec<Option<Port>>,
    pub(super) totals: HashMap<TrafficGroup, Totals>,
}

impl Meter {
    pub(super) fn new(slots: u32) -> Self {
        Self { ports: vec![None; slots as usize], totals: HashMap::new() }
    }

    pub(super) fn port(&mut self, slot: Slot) -> &mut Option<Port> {
        &mut self.ports[slot.0 as usize]
    }

    /// Leaves out of the totals what `slot` has taken over from earlier maps.
    pub(crate) fn exclude(&mut self, slot: Slot, inherited: Totals) {
        if let Some(Port { seen, .. }) = self.port(slot) {
            *seen = *seen + inherited;
        }
    }

    /// Adds what an earlier datapath has found to the totals.
    pub(crate) fn carry_over(&mut self, group: TrafficGroup, totals: Totals) {
        let total = self.totals.entry(group).or_default();
        *total = *total + totals;
    }

    /// Counts what `slot` relays from now on for the group of `binding`.
    pub(super) fn follow(
        &mut self,
        slot: Slot,
        binding: &Binding,
        transmit_counters: &TransmitCounters,
    ) {
        let (&Binding { owner, interface_type, .. }, seen) =
            (binding, self.collect(slot, transmit_counters));
        let (realm, clock_rate) = (binding.port.realm.0 as u16, binding.clock_rate.unwrap_or(0));
        *self.port(slot) = Some(Port { realm, interface_type, owner, clock_rate, seen });
    }

    /// Visits `slot` for the last time before its counters start anew.
    pub(super) fn close(&mut self, slot: Slot, transmit_counters: &TransmitCounters) {
        self.collect(slot, transmit_counters);
        *self.port(slot) = None;
    }

    /// Visits `slot`, and returns its counters.
    pub(super) fn collect(&mut self, slot: Slot, transmit_counters: &TransmitCounters) -> Totals {
        let now = Totals {
            received: transmit_counters.received(slot),
            sent: transmit_counters.sent(slot),
        };
        if let Some(port) = &mut self.ports[slot.0 as usize] {
            let total =
                self.totals.entry((RealmId(port.realm.into()), port.interface_type)).or_default();
            total.received = total.received + (now.received - port.seen.received);
            total.sent = total.sent + (now.sent - port.seen.sent);
            port.seen = now;
        }
        now
    }
}
