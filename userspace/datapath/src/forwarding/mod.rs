//! Turns the model's bindings into rules and next hops, and keeps them true to the host.
//!
//! A binding uses a route, a route uses a next hop, and a next hop uses a neighbour on an
//! interface. Each level is shared, so a router's new link address is one write for all its calls.

mod capture;
mod collector;
mod egress;
mod meter;
mod neighbours;
mod next_hops;
mod path_status;
mod payload_tables;
mod pool;
mod routes;
mod transmit_counters;
mod worker_link;

use std::sync::Arc;

use ipnet::IpNet;
use trgw_gateway::{Binding, Checkpoint, Destination, Flow, LocalPort, Senders};
use trgw_pipeline::{Branch, BranchRules, Slots, rules};
use trgw_xdp::layout::{Flags, PayloadTable, Rule, SharedWord, Slot};

pub(crate) use self::worker_link::WorkerLink;
pub use self::{
    capture::Capture,
    collector::{Collector, Ranking, Survey},
    meter::TrafficGroup,
    path_status::PathStatus,
};
use self::{
    meter::Meter,
    next_hops::NextHops,
    payload_tables::PayloadTables,
    routes::{RouteId, RouteKey, Routes, User},
    transmit_counters::TransmitCounters,
};
use crate::{
    attachments::Interface,
    clock,
    error::Error,
    host::Neighbour,
    maps::Maps,
    report::{PortStatistics, Reception},
};

/// What one destination of a port has a share in.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Outlet {
    route: RouteId,
    /// The port that its packets count as sent from.
    from: Slot,
}

/// Those of a port, by [`Branch`].
type Outlets = [Option<Outlet>; 3];

/// What a bound port has a share in.
#[derive(Clone, Copy, Default)]
struct Shares {
    outlets: Outlets,
    /// The payload tables of its rule, and of the rule for its copies.
    payload_tables: [u16; 2],
}

pub(crate) struct Forwarding {
    maps: Arc<Maps>,
    slots: Arc<Slots>,
    /// By slot, unless it is unbound.
    bound: Vec<Option<Shares>>,
    routes: Routes,
    payload_tables: PayloadTables,
    transmit_counters: TransmitCounters,
    pub(crate) meter: Meter,
    /// It must be flushed before the lock on this is let go.
    pub(crate) workers: WorkerLink,
}

impl Forwarding {
    pub(crate) fn new(
        maps: Arc<Maps>,
        slots: Arc<Slots>,
        workers: WorkerLink,
    ) -> Result<Self, Error> {
        Ok(Self {
            routes: Routes::new(NextHops::new(maps.clone())?)?,
            transmit_counters: TransmitCounters::new(maps.clone(), slots.realms()),
            payload_tables: PayloadTables::new(maps.payload_tables.clone()),
            meter: Meter::new(slots.count()),
            bound: vec![None; slots.count() as usize],
            maps,
            slots,
            workers,
        })
    }

    pub(crate) fn bind(&mut self, binding: &Binding) {
        let slots = [Flow::Media, Flow::Rtcp].map(|flow| self.slots.of(binding.port.of(flow)));
        let [Some(media), Some(rtcp)] = slots else { return };
        let slot = if binding.port.flow() == Flow::Media { media } else { rtcp };
        let cold = self.maps.cold(slot);
        if !self.is_bound(slot) {
            self.meter.close(slot, &self.transmit_counters);
            self.transmit_counters.open(slot, binding.port);
            cold.open(media, rtcp);
        }
        self.meter.follow(slot, binding, &self.transmit_counters);
        rules::set_limits(&cold.policer, binding.policing);
        self.maps.binding(slot).counters.reception.set_clock_rate(binding.clock_rate);

        let first = self.lead(binding, binding.destination, User { slot, branch: Branch::First });
        let mut copy = self.lead(binding, binding.copy, User { slot, branch: Branch::Copy });
        let generated = binding.outlet.map(|outlet| outlet.destination);
        let generated = self.lead(binding, generated, User { slot, branch: Branch::Generated });
        let mut rule = first.map_or_else(|| rules::from_binding(binding), |(rule, _)| rule);
        self.payload_tables.acquire(&mut rule, binding, binding.destination.as_ref());
        if let Some((rule, _)) = &mut copy {
            self.payload_tables.acquire(rule, binding, binding.copy.as_ref());
        }
        let payload_tables =
            [rule.payload_table, copy.map_or(PayloadTable::NONE, |(rule, _)| rule.payload_table)];
        let outlets = [first, copy, generated].map(|branch| branch.map(|(_, outlet)| outlet));
        let before = self.bound[slot.0 as usize].replace(Shares { outlets, payload_tables });
        let before = before.unwrap_or_default();
        self.transmit_counters.redirect(slot, sender(before.outlets), sender(outlets));
        self.stop_feeding(slot, before.outlets, outlets);
        rule.flags = rule.flags.with(Flags::TAPPED, self.maps.taps.follow(slot, binding.owner));
        let [copy, generated] = [copy, generated].map(|branch| branch.map(|(rule, _)| rule));
        let rule = self.workers.bind(slot, binding, rule, BranchRules { copy, generated });
        install(&self.maps, slot, rule, binding.learns_from);
        self.let_go(slot, before, outlets);
    }

    /// Has the next binding of `port` go on from `checkpoint`.
    pub(crate) fn restore(&mut self, port: LocalPort, checkpoint: &Checkpoint) {
        if let Some(slot) = self.slots.of(port) {
            self.workers.dispatcher.restore(slot, checkpoint);
        }
    }

    fn is_bound(&self, slot: Slot) -> bool {
        self.bound[slot.0 as usize].is_some()
    }

    pub(crate) fn unbind(&mut self, port: LocalPort) {
        if let Some(slot) = self.slots.of(port)
            && let Some(before) = self.bound[slot.0 as usize].take()
        {
            self.stop_feeding(slot, before.outlets, Outlets::default());
            self.workers.unbind(slot);
            install(&self.maps, slot, Rule::default(), Senders::Nobody);
            self.transmit_counters.redirect(slot, sender(before.outlets), None);
            self.let_go(slot, before, Outlets::default());
        }
    }

    /// Notes how far the ports have come that `slot` fed `before`, and does not feed `after`.
    fn stop_feeding(&mut self, slot: Slot, before: Outlets, after: Outlets) {
        let fed = |[first, copy, _]: Outlets| [first, copy].into_iter().flatten().map(|it| it.from);
        for outlet in fed(before).filter(|&outlet| fed(after).all(|kept| kept != outlet)) {
            if self.is_bound(outlet) {
                let reception = &self.maps.binding(slot).counters.reception;
                self.workers.dispatcher.feeder_stopped(slot, reception, outlet, clock::now());
            }
        }
    }

    /// Has `user` join the route to `destination`, and returns the rule that leads there.
    fn lead(
        &mut self,
        binding: &Binding,
        destination: Option<Destination>,
        user: User,
    ) -> Option<(Rule, Outlet)> {
        let destination = destination?;
        // Where realms overlap, our address in one can be a peer's in another.
        let (realm, to) = (destination.from.realm, destination.to);
        let hairpin = self.slots.reached(realm, to).filter(|&slot| {
            self.slots.realm_of(slot) == Some(realm) || !self.routes.is_neighbour(realm, to.ip())
        });
        let local_server = self.slots.realms()[realm.0].remotes.is_local_server(to);
        let key = RouteKey::new(&destination, hairpin.is_some(), local_server);
        let from = self.slots.of(destination.from.of(binding.port.flow()))?;
        let (route, next_hop) = self.routes.join(key, user);
        let rule = Rule {
            hairpin: hairpin.unwrap_or(Slot::NONE),
            next_hop,
            ..rules::towards(rules::from_binding(binding), &destination)
        };
        Some((rule, Outlet { route, from }))
    }

    /// Lets go of what `slot` no longer uses, once its new rule is in force.
    fn let_go(&mut self, slot: Slot, before: Shares, after: Outlets) {
        for index in before.payload_tables {
            self.payload_tables.release(index);
        }
        for (branch, (before, after)) in [Branch::First, Branch::Copy, Branch::Generated]
            .into_iter()
            .zip(before.outlets.into_iter().zip(after))
        {
            if let Some(Outlet { route, .. }) = before
                && after.is_none_or(|after| after.route != route)
            {
                self.routes.leave(route, User { slot, branch });
            }
        }
    }

    pub(crate) fn statistics(&self, port: LocalPort) -> PortStatistics {
        let Some(slot) = self.slots.of(port) else { return PortStatistics::default() };
        let cold = self.maps.cold(slot);
        PortStatistics {
            received: self.transmit_counters.received(slot),
            sent: self.transmit_counters.sent(slot),
            dropped: cold.dropped.counts(),
            reception: self.reception(slot),
            ecn: cold.ecn.each_ref().map(SharedWord::get),
        }
    }

    pub(crate) fn path_status(&mut self, port: LocalPort) -> PathStatus {
        let status = |slot| PathStatus::of(slot, &self.maps, &mut self.routes.next_hops);
        self.slots.of(port).and_then(status).unwrap_or(PathStatus::Clear)
    }

    fn reception(&self, slot: Slot) -> Reception {
        let measured = &self.maps.binding(slot).counters.reception;
        let (received, lost) = (self.transmit_counters.received(slot), measured.lost());
        let expected =
            received.packets.saturating_sub(measured.others()).saturating_add_signed(lost);
        Reception { expected, lost, jitter: measured.jitter() }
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
    pub(crate) fn mark_stale(&mut self, prefixes: impl Iterator<Item = Option<IpNet>>) {
        for prefix in prefixes {
            self.routes.mark_stale(prefix);
        }
    }

    /// Looks a few stale routes up again. True if more are waiting.
    pub(crate) fn reroute_some(&mut self) -> bool {
        let Self { maps, workers, .. } = self;
        let has_more = self.routes.review(|User { slot, branch }, next_hop| {
            if branch != Branch::First {
                workers.dispatcher.reroute(slot, branch, next_hop);
            } else if let Some(rule) = maps.binding(slot).rule.read(|| None) {
                maps.set_rule(slot, Rule { next_hop, ..rule });
            }
        });
        self.workers.flush();
        has_more
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.routes.next_hops.warnings()
    }
}

/// The program may outlive the daemon, and a capture must not.
impl Drop for Forwarding {
    fn drop(&mut self) {
        capture::untap(self, |_| true);
    }
}

/// The port that sends all that a port with `outlets` relays. With two, a worker counts for each.
fn sender(outlets: Outlets) -> Option<Slot> {
    if let [Some(only), None, _] = outlets { Some(only.from) } else { None }
}

/// Puts `rule` in force, and has XDP punt what it refuses of those whom the port `learns_from`.
fn install(maps: &Maps, slot: Slot, rule: Rule, learns_from: Senders) {
    let port = maps.binding(slot);
    if port.rule.read_if_still().is_some_and(|before| !before.is_open()) {
        port.counters.reception.resume();
    }
    maps.set_rule(slot, rule);
    maps.cold(slot).candidates.set(rules::network(learns_from));
}
