//! SlowPathCounters by realm and interface type, and the calls that sound worst.
//!
//! Packets count only at their ports. A survey walks the ports and adds what each has counted since
//! its last visit to its account, and so does a port that is about to change accounts. The totals
//! are therefore exact, and never fall.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use parking_lot::{Mutex, MutexGuard};
use trgw_gateway::{Binding, ContextId, InterfaceType, RealmId};
use trgw_xdp::layout::Slot;

use super::{Forwarding, transmit_counters::TransmitCounters};
use crate::{Datapath, report::Totals};

/// How many ports are visited while the lock is held.
const BATCH: u32 = 128;

/// What traffic is added up by.
pub type Account = (RealmId, Option<InterfaceType>);

/// What makes one call worse than another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ranking {
    /// The share of its packets that a stream has lost, and among equals the jitter.
    Loss,
    /// The jitter of a stream.
    Jitter,
}

/// What a walk over all ports has found.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The traffic since the datapath started, of each account that has had a port.
    pub accounts: HashMap<Account, Totals>,
    /// Calls that have received RTP, the worst first.
    pub worst: Vec<ContextId>,
}

/// Walks the ports, on whatever thread can spare the time.
pub struct Collector(Arc<Mutex<Forwarding>>);

impl Datapath {
    /// What makes a survey without holding up commands.
    pub fn collector(&self) -> Collector {
        Collector(self.forwarding.clone())
    }
}

impl Collector {
    /// Visits every port, and finds the `count` worst calls on the way.
    pub fn survey(self, ranking: Ranking, count: usize) -> Survey {
        let (slots, mut scores) = (self.0.lock().slots.count(), Vec::new());
        for first in (0..slots).step_by(BATCH as usize) {
            let mut guard = self.0.lock();
            let forwarding = &mut *guard;
            for slot in (first..slots.min(first + BATCH)).map(Slot) {
                let Some(port) = *forwarding.meter.port(slot) else { continue };
                if !forwarding.is_bound(slot) {
                    forwarding.meter.close(slot, &forwarding.transmit_counters);
                    continue;
                }
                forwarding.meter.collect(slot, &forwarding.transmit_counters);
                if count > 0 {
                    scores.extend(forwarding.score(slot, port, ranking).zip(Some(port.owner)));
                }
            }
            MutexGuard::unlock_fair(guard);
        }
        Survey { accounts: self.0.lock().meter.accounts.clone(), worst: worst(scores, count) }
    }
}

/// The higher, the worse.
type Score = [u64; 2];

fn worst(mut scores: Vec<(Score, ContextId)>, count: usize) -> Vec<ContextId> {
    scores.sort_unstable_by_key(|&(score, context)| (Reverse(score), context));
    let mut seen = BTreeSet::new();
    let contexts = scores.into_iter().map(|(_, context)| context);
    contexts.filter(|&context| seen.insert(context)).take(count).collect()
}

impl Forwarding {
    /// Leaves out of the totals what `slot` has taken over from earlier maps.
    pub(crate) fn overlook(&mut self, slot: Slot, inherited: Totals) {
        if let Some(Port { seen, .. }) = self.meter.port(slot) {
            *seen = *seen + inherited;
        }
    }

    /// Adds what an earlier datapath has found to the totals.
    pub(crate) fn carry_over(&mut self, account: Account, totals: Totals) {
        let total = self.meter.accounts.entry(account).or_default();
        *total = *total + totals;
    }

    fn score(&self, slot: Slot, port: Port, ranking: Ranking) -> Option<Score> {
        let (clock_rate, reception) = (port.clock_rate, self.reception(slot));
        let lost = reception.lost.max(0).unsigned_abs().saturating_mul(1_000_000_000);
        let loss = lost.checked_div(reception.expected)?;
        let jitter = (u64::from(reception.jitter) * 1_000_000).checked_div(clock_rate.into())?;
        Some(if ranking == Ranking::Loss { [loss, jitter] } else { [jitter, loss] })
    }
}

#[derive(Clone, Copy)]
struct Port {
    realm: u16,
    interface_type: Option<InterfaceType>,
    owner: ContextId,
    /// Zero where jitter is not measured.
    clock_rate: u32,
    /// Its counters at the last visit.
    seen: Totals,
}

pub(super) struct Meter {
    /// By slot. One that is unbound stays until its next visit, for the packets that were under way.
    ports: Vec<Option<Port>>,
    accounts: HashMap<Account, Totals>,
}

impl Meter {
    pub(super) fn new(slots: u32) -> Self {
        Self { ports: vec![None; slots as usize], accounts: HashMap::new() }
    }

    fn port(&mut self, slot: Slot) -> &mut Option<Port> {
        &mut self.ports[slot.0 as usize]
    }

    /// Counts what `slot` relays from now on for the account of `binding`.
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
    fn collect(&mut self, slot: Slot, transmit_counters: &TransmitCounters) -> Totals {
        let now = Totals {
            received: transmit_counters.received(slot),
            sent: transmit_counters.sent(slot),
        };
        if let Some(port) = &mut self.ports[slot.0 as usize] {
            let total =
                self.accounts.entry((RealmId(port.realm.into()), port.interface_type)).or_default();
            total.received = total.received + (now.received - port.seen.received);
            total.sent = total.sent + (now.sent - port.seen.sent);
            port.seen = now;
        }
        now
    }
}
