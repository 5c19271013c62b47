//! The two steps in which new maps take over from old ones.

use std::collections::HashMap;

use trgw_xdp::layout::{Account, Slot, Traffic};

use super::predecessor::Predecessor;
use crate::{maps::Maps, report::Totals};

pub(crate) struct Handover<'a> {
    old: &'a Predecessor,
    next: &'a Maps,
    /// For a slot of the old maps, that of the same port in the next.
    heirs: HashMap<Slot, Slot>,
}

impl<'a> Handover<'a> {
    /// Pairs the ports of `old` with those that are bound in `next`.
    pub(crate) fn new(old: &'a Predecessor, next: &'a Maps) -> Self {
        let bound: HashMap<_, _> = known_ports(next.accounts.iter()).collect();
        let heirs = known_ports(old.accounts.iter());
        let heirs = heirs.filter_map(|(port, slot)| Some((slot, *bound.get(&port)?))).collect();
        Self { old, next, heirs }
    }

    /// Before the swap: lets policers and jitter go on from where they are.
    pub(crate) fn begin(&self) {
        for (&slot, &heir) in &self.heirs {
            let cold = self.next.cold(heir);
            if let Some(counters) = self.old.counters.get(slot) {
                self.next.binding(heir).counters.reception.follow_on(&counters.reception);
            }
            if let Some(policer) = self.old.policers.get(slot) {
                cold.policer.follow_on(policer);
            }
        }
    }

    /// Once no packet uses the old maps: moves the counts. What is moved is gone from there, so if
    /// the daemon is killed meanwhile, the next can finish the job. `moved` is told what each
    /// port gains.
    pub(crate) fn finish(&self, mut moved: impl FnMut(Slot, Totals)) {
        for (&slot, &heir) in &self.heirs {
            let cold = self.next.cold(heir);
            self.old.drops.move_counts(slot, &cold.dropped);
            for (own, old) in cold.ecn.iter().zip(self.old.ecn.get(slot).into_iter().flatten()) {
                own.add(old.take());
            }
            self.move_traffic(slot, heir, &mut moved);
        }
    }

    fn move_traffic(&self, slot: Slot, heir: Slot, moved: &mut impl FnMut(Slot, Totals)) {
        let Some((counters, account)) =
            self.old.counters.get(slot).zip(self.old.accounts.get(slot))
        else {
            return;
        };
        let received = self.next.binding(heir).counters.take_counts(counters);
        // It was sent from where the old maps say, and the next must not count it again.
        if let Some(&sender) = self.heirs.get(&outlet(account)) {
            self.next.account(sender).credit(received);
            moved(sender, Totals { received: Traffic::default(), sent: received });
        }
        let own = self.next.account(heir);
        self.next.account(outlet(own)).credit(-received);
        let sent = account.take_balance();
        own.credit(sent);
        moved(heir, Totals { received, sent });
    }
}

/// The identity and the slot of each port that has been bound.
fn known_ports<'a>(
    accounts: impl Iterator<Item = &'a Account>,
) -> impl Iterator<Item = (u64, Slot)> {
    let ports = accounts.map(|account| account.port.get()).zip((0..).map(Slot));
    ports.filter(|&(port, _)| port != 0)
}

fn outlet(account: &Account) -> Slot {
    Slot(account.outlet.get() as u32)
}
