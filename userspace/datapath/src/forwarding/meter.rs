//! Totals by realm and interface type, and the calls that sound worst.
//!
//! Packets count only at their ports. A survey walks the ports and adds what each has counted since
//! its last visit to its account, and so does a port that is about to change accounts. The totals
//! are therefore exact, and never fall.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::{Add, Bound},
    sync::Arc,
};

use parking_lot::{Mutex, MutexGuard};
use trgw_gateway::{Binding, ContextId, InterfaceType, RealmId};
use trgw_xdp::layout::Slot;

use super::{Forwarding, ledger::Ledger};
use crate::{Datapath, Traffic};

/// How many ports are visited while the lock is held.
const BATCH: usize = 128;

/// What traffic is added up by.
pub type Account = (RealmId, Option<InterfaceType>);

/// What has come from the remotes of an account, and gone to them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Turnover {
    /// What came and was relayed.
    pub received: Traffic,
    /// What was sent.
    pub sent: Traffic,
}

impl Add for Turnover {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { received: self.received + other.received, sent: self.sent + other.sent }
    }
}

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
    pub accounts: HashMap<Account, Turnover>,
    /// Calls that have received RTP, the worst first.
    pub worst: Vec<ContextId>,
}

/// Walks the ports, on whatever thread can spare the time.
pub struct Surveyor(Arc<Mutex<Forwarding>>);

impl Datapath {
    /// What makes a survey without holding up commands.
    pub fn surveyor(&self) -> Surveyor {
        Surveyor(self.forwarding.clone())
    }
}

impl Surveyor {
    /// Visits every port, and finds the `count` worst calls on the way.
    pub fn survey(self, ranking: Ranking, count: usize) -> Survey {
        let (mut start, mut scores) = (Bound::Unbounded, Vec::new());
        loop {
            let mut guard = self.0.lock();
            let forwarding = &mut *guard;
            let ports = forwarding.meter.ports.range((start, Bound::Unbounded));
            let batch: Vec<_> = ports.take(BATCH).map(|(&slot, &port)| (slot, port)).collect();
            let Some(&(last, _)) = batch.last() else {
                let accounts = forwarding.meter.accounts.clone();
                drop(guard);
                return Survey { accounts, worst: worst(scores, count) };
            };
            for (slot, port) in batch {
                if !forwarding.bound.contains_key(&slot) {
                    forwarding.meter.close(slot, &forwarding.ledger);
                    continue;
                }
                forwarding.meter.collect(slot, &forwarding.ledger);
                if count > 0 {
                    scores.extend(forwarding.score(slot, port, ranking).zip(Some(port.owner)));
                }
            }
            start = Bound::Excluded(last);
            MutexGuard::unlock_fair(guard);
        }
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
    pub(crate) fn overlook(&mut self, slot: Slot, inherited: Turnover) {
        if let Some(Port { seen, .. }) = self.meter.ports.get_mut(&slot) {
            *seen = *seen + inherited;
        }
    }

    /// Adds what an earlier datapath has found to the totals.
    pub(crate) fn carry_over(&mut self, account: Account, turnover: Turnover) {
        let total = self.meter.accounts.entry(account).or_default();
        *total = *total + turnover;
    }

    fn score(&self, slot: Slot, port: Port, ranking: Ranking) -> Option<Score> {
        let (clock_rate, reception) = (port.clock_rate?, self.reception(slot));
        let lost = reception.lost.max(0).unsigned_abs().saturating_mul(1_000_000_000);
        let loss = lost.checked_div(reception.expected)?;
        let jitter = (u64::from(reception.jitter) * 1_000_000).checked_div(clock_rate.into())?;
        Some(if ranking == Ranking::Loss { [loss, jitter] } else { [jitter, loss] })
    }
}

#[derive(Clone, Copy)]
struct Port {
    account: Account,
    owner: ContextId,
    clock_rate: Option<u32>,
    /// Its counters at the last visit.
    seen: Turnover,
}

#[derive(Default)]
pub(super) struct Meter {
    /// One that is unbound stays until its next visit, for the packets that were under way.
    ports: BTreeMap<Slot, Port>,
    accounts: HashMap<Account, Turnover>,
}

impl Meter {
    /// Counts what `slot` relays from now on for the account of `binding`.
    pub(super) fn follow(&mut self, slot: Slot, binding: &Binding, ledger: &Ledger) {
        let account = (binding.port.realm, binding.interface_type);
        let seen = self.collect(slot, ledger);
        let Binding { owner, clock_rate, .. } = *binding;
        self.ports.insert(slot, Port { account, owner, clock_rate, seen });
    }

    /// Visits `slot` for the last time before its counters start anew.
    pub(super) fn close(&mut self, slot: Slot, ledger: &Ledger) {
        self.collect(slot, ledger);
        self.ports.remove(&slot);
    }

    /// Visits `slot`, and returns its counters.
    fn collect(&mut self, slot: Slot, ledger: &Ledger) -> Turnover {
        let now = Turnover { received: ledger.received(slot), sent: ledger.sent(slot) };
        if let Some(port) = self.ports.get_mut(&slot) {
            let total = self.accounts.entry(port.account).or_default();
            total.received = total.received + (now.received - port.seen.received);
            total.sent = total.sent + (now.sent - port.seen.sent);
            port.seen = now;
        }
        now
    }
}
