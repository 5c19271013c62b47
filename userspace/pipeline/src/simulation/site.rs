//! The datapath's part in a simulation: writing bindings into the maps. It has no routes to follow,
//! so each branch of each port has a next hop and a payload table of its own.

use std::{collections::HashMap, net::IpAddr, rc::Rc, sync::Arc};

use trgw_gateway::{Binding, Destination, Flow, LocalPort, Realm};
use trgw_xdp::{
    address::Family,
    layout::{Entry, NextHop, Reach, Rule, Slot},
    translation::Translation,
};

use super::memory_maps::MemoryMaps;
use crate::{
    dispatcher::Dispatcher,
    maps::Maps,
    port::{Branch, BranchRules},
    rules,
    shared::Shared,
    slots::Slots,
    time::Time,
};

/// The index of the one interface.
pub(super) const DEVICE: u32 = 2;

pub(super) struct Site {
    pub(super) maps: Rc<MemoryMaps>,
    pub(super) shared: Arc<Shared>,
    pub(super) dispatcher: Dispatcher,
    /// What all next hops have in common.
    link: NextHop,
    /// The source address of each next hop that is in use.
    next_hops: HashMap<u32, IpAddr>,
    /// For each bound port, those through which its packets and their copies leave.
    fed: HashMap<Slot, Vec<Slot>>,
}

impl Site {
    pub(super) fn new(
        realms: &[Realm],
        translation: Translation,
        workers: usize,
    ) -> Result<Self, String> {
        let slots = Arc::new(Slots::new(realms).map_err(|_| "there are too many ports")?);
        let maps = Rc::new(MemoryMaps::new(slots.count() as usize));
        let entries = slots.spans().iter().map(|span| Entry {
            link: Entry::link(
                DEVICE,
                0,
                if span.address.is_ipv4() { Family::V4 } else { Family::V6 },
            ),
            address: span.address.into(),
            ports: span.ports,
            interface: DEVICE,
            generic: 0,
        });
        let entries: Vec<_> = entries.collect();
        maps.directory().replace(&entries).map_err(|_| "there are too many addresses")?;
        let shared = Shared::new(slots, translation, workers);
        let link =
            NextHop { interface: DEVICE, reach: Reach::NATIVE, mtu: 1500, ..NextHop::default() };
        let (next_hops, fed) = Default::default();
        Ok(Self { maps, dispatcher: Dispatcher::new(shared.clone()), shared, link, next_hops, fed })
    }

    pub(super) fn slot(&self, port: LocalPort) -> Slot {
        self.shared.slots.of(port).unwrap_or(Slot::NONE)
    }

    pub(super) fn set_link(&mut self, reach: Reach, mtu: u16) {
        self.link = NextHop { reach, mtu, ..self.link };
        for (&index, &source) in &self.next_hops {
            self.write_next_hop(index, source);
        }
    }

    pub(super) fn bind(&mut self, binding: &Binding, now: Time) {
        let (maps, slot) = (self.maps.clone(), self.slot(binding.port));
        let (port, cold) =
            (&maps.bindings()[slot.0 as usize], &maps.cold_states()[slot.0 as usize]);
        if !self.fed.contains_key(&slot) {
            port.counters.clear();
            cold.open(
                self.slot(binding.port.of(Flow::Media)),
                self.slot(binding.port.of(Flow::Rtcp)),
            );
        }
        rules::set_limits(&cold.policer, binding.policing);
        port.counters.reception.set_clock_rate(binding.clock_rate);

        let first = binding.destination.map(|it| self.lead(binding, &it, Branch::First));
        let copy = binding.copy.map(|it| self.lead(binding, &it, Branch::Copy));
        let generated =
            binding.outlet.map(|it| self.lead(binding, &it.destination, Branch::Generated));
        let destinations = [binding.destination, binding.copy].into_iter().flatten();
        let fed = destinations.map(|it| self.slot(it.from.of(binding.port.flow()))).collect();
        self.set_fed(slot, Some(fed), now);
        self.dispatcher.bind(slot, binding, BranchRules { copy, generated });
        port.set_rule(first.unwrap_or_else(|| rules::from_binding(binding)), &maps.bindings()[0]);
    }

    pub(super) fn unbind(&mut self, port: LocalPort, now: Time) {
        let (slot, bindings) = (self.slot(port), self.maps.clone());
        self.set_fed(slot, None, now);
        self.dispatcher.unbind(slot);
        let bindings = bindings.bindings();
        bindings[slot.0 as usize].set_rule(Rule::default(), &bindings[0]);
    }

    fn set_fed(&mut self, feeder: Slot, fed: Option<Vec<Slot>>, now: Time) {
        let reception = &self.maps.bindings()[feeder.0 as usize].counters.reception;
        for outlet in self.fed.remove(&feeder).unwrap_or_default() {
            if self.fed.contains_key(&outlet) && fed.iter().all(|fed| !fed.contains(&outlet)) {
                self.dispatcher.feeder_stopped(feeder, reception, outlet, now);
            }
        }
        if let Some(fed) = fed {
            self.fed.insert(feeder, fed);
        }
    }

    fn lead(&mut self, binding: &Binding, destination: &Destination, branch: Branch) -> Rule {
        let (index, from) = (3 * self.slot(binding.port).0 + branch as u32, destination.from);
        self.next_hops.insert(index, from.address.ip());
        self.write_next_hop(index, from.address.ip());
        let pairs: Vec<_> = destination.payload_types.pairs().collect();
        self.maps.payload_tables()[index as usize].set(&pairs, 0);
        Rule {
            next_hop: index,
            payload_table: index as u16,
            hairpin: self.shared.slots.reached(from.realm, destination.to).unwrap_or(Slot::NONE),
            ..rules::towards(rules::from_binding(binding), destination)
        }
    }

    fn write_next_hop(&self, index: u32, source: IpAddr) {
        let (next_hops, next_hop) =
            (self.maps.next_hops(), NextHop { source: source.into(), ..self.link });
        next_hops[index as usize].write(next_hop, &next_hops[0]);
    }
}
