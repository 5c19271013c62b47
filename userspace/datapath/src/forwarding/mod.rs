//! Turns the model's bindings into rules and next hops, and keeps them true to the host.
//!
//! A binding uses a route, a route uses a next hop, and a next hop uses a neighbour on an
//! interface. Each level is shared, so a router's new link address is one write for all its calls.

mod egress;
mod ledger;
mod neighbours;
mod next_hops;
mod routes;
mod rule;

use std::{collections::HashMap, sync::Arc};

use ipnet::IpNet;
use trgw_gateway::{Binding, LocalPort};
use trgw_xdp::layout::{Cell, Rule, Slot};

use self::{
    ledger::Ledger,
    next_hops::NextHops,
    routes::{RouteKey, Routes},
};
use crate::{
    Error, PortStatistics, attachments::Interface, host::Neighbour, maps::Maps, slots::Slots,
};

/// What a bound port has a share in.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Outlet {
    route: RouteKey,
    /// The port that its packets leave from.
    from: Slot,
}

pub(crate) struct Forwarding {
    maps: Arc<Maps>,
    slots: Arc<Slots>,
    bound: HashMap<Slot, Option<Outlet>>,
    routes: Routes,
    ledger: Ledger,
}

impl Forwarding {
    pub(crate) fn new(maps: Arc<Maps>, slots: Arc<Slots>) -> Result<Self, Error> {
        Ok(Self {
            routes: Routes::new(NextHops::new(maps.clone())?)?,
            ledger: Ledger::new(maps.clone()),
            bound: HashMap::new(),
            maps,
            slots,
        })
    }

    pub(crate) fn bind(&mut self, binding: &Binding) {
        let Some(slot) = self.slots.of(binding.port) else { return };
        if !self.bound.contains_key(&slot) {
            self.ledger.open(slot);
            self.maps.details(slot).dropped.iter().for_each(|counter| counter.set(0));
        }
        let mut rule = rule::from_binding(binding);
        let outlet = binding.destination.and_then(|destination| {
            let hairpin = self.slots.reached(destination.from.realm, destination.to);
            let route = RouteKey::new(&destination, hairpin.is_some());
            let from = self.slots.of(destination.from)?;
            rule.hairpin = hairpin.unwrap_or(Slot::NONE);
            rule.next_hop = self.routes.join(route, slot);
            Some(Outlet { route, from })
        });
        let before = self.bound.insert(slot, outlet).flatten();
        self.replace(slot, rule, before, outlet);
    }

    pub(crate) fn unbind(&mut self, port: LocalPort) {
        if let Some(slot) = self.slots.of(port)
            && let Some(before) = self.bound.remove(&slot)
        {
            self.replace(slot, Rule::default(), before, None);
        }
    }

    /// Puts `rule` in force, and only then lets go of what the old one used.
    fn replace(&mut self, slot: Slot, rule: Rule, before: Option<Outlet>, after: Option<Outlet>) {
        let from = |outlet: Option<Outlet>| outlet.map(|outlet| outlet.from);
        self.ledger.redirect(slot, from(before), from(after));
        write_rule(&self.maps, slot, rule);
        if let Some(Outlet { route, .. }) = before
            && after.is_none_or(|after| after.route != route)
        {
            self.routes.leave(route, slot);
        }
    }

    pub(crate) fn statistics(&self, port: LocalPort) -> PortStatistics {
        let statistics = |slot| PortStatistics {
            received: self.ledger.received(slot),
            sent: self.ledger.sent(slot),
            dropped: self.maps.details(slot).dropped.each_ref().map(Cell::get),
            ..Default::default()
        };
        self.slots.of(port).map(statistics).unwrap_or_default()
    }

    /// Takes in a change of the host's links. `interfaces` are those of the realms.
    pub(crate) fn follow_links(&mut self, interfaces: &[Option<Interface>]) {
        self.routes.follow_links(interfaces);
    }

    pub(crate) fn follow_neighbour(&mut self, neighbour: Neighbour) {
        self.routes.next_hops.follow_neighbour(neighbour);
    }

    /// Does what is due from time to time. True if a link has changed unannounced.
    pub(crate) fn tick(&mut self) -> bool {
        self.routes.next_hops.tick()
    }

    /// Queues the routes into each of `prefixes`, or all for `None`, to be looked up again.
    pub(crate) fn doubt_routes(&mut self, prefixes: impl Iterator<Item = Option<IpNet>>) {
        prefixes.for_each(|prefix| self.routes.doubt(prefix));
    }

    /// Looks a few doubted routes up again. True if more are waiting.
    pub(crate) fn reroute_some(&mut self) -> bool {
        let maps = &self.maps;
        self.routes.review(|slot, next_hop| {
            if let Some(rule) = maps.binding(slot).rule.read(|| None) {
                write_rule(maps, slot, Rule { next_hop, ..rule });
            }
        })
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.routes.next_hops.warnings()
    }
}

fn write_rule(maps: &Maps, slot: Slot, rule: Rule) {
    maps.binding(slot).rule.write(rule, &maps.binding(Slot::NONE).rule);
}
