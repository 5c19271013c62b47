//! Carrying what packets have written from one generation of the maps into the next.
//!
//! Every start, and every reload that moves ports, fills new maps from the model and swaps in a
//! program that uses them. So a binding that no call owns is simply not there, and nothing depends
//! on how the last daemon ended. Only the counters and the policers' state come from the old maps.

use std::{collections::HashMap, path::Path};

use trgw_xdp::layout::{Account, Binding, ColdState, Slot};

use crate::{Error, Totals, Traffic, maps::Maps, shared_array::SharedArray};

/// Maps that have been in force.
pub(crate) struct Predecessor {
    bindings: SharedArray<Binding>,
    cold: SharedArray<ColdState>,
    accounts: SharedArray<Account>,
}

impl Predecessor {
    pub(crate) fn pinned_in(folder: &Path) -> Result<Self, Error> {
        Ok(Self {
            bindings: SharedArray::pinned(folder, "BINDINGS")?,
            cold: SharedArray::pinned(folder, "DETAILS")?,
            accounts: SharedArray::pinned(folder, "ACCOUNTS")?,
        })
    }

    pub(crate) fn of(maps: &Maps) -> Self {
        let Maps { bindings, cold, accounts, .. } = maps;
        Self { bindings: bindings.clone(), cold: cold.clone(), accounts: accounts.clone() }
    }

    /// Pairs its ports with those that are bound in `next`.
    pub(crate) fn hand_over_to<'a>(&'a self, next: &'a Maps) -> Handover<'a> {
        let known = |accounts: &[Account]| -> Vec<(u64, Slot)> {
            let ports = accounts.iter().map(|account| account.port.get()).zip((0..).map(Slot));
            ports.filter(|&(port, _)| port != 0).collect()
        };
        let bound: HashMap<_, _> = known(&next.accounts).into_iter().collect();
        let heirs = known(&self.accounts).into_iter();
        let heirs = heirs.filter_map(|(port, slot)| Some((slot, *bound.get(&port)?))).collect();
        Handover { old: self, next, heirs }
    }
}

pub(crate) struct Handover<'a> {
    old: &'a Predecessor,
    next: &'a Maps,
    /// For a slot of the old maps, that of the same port in the next.
    heirs: HashMap<Slot, Slot>,
}

impl Handover<'_> {
    fn ports(&self) -> impl Iterator<Item = (&Binding, &ColdState, &Account, Slot)> {
        let Predecessor { bindings, cold, accounts } = self.old;
        self.heirs.iter().filter_map(|(&Slot(old), &heir)| {
            let old = old as usize;
            Some((bindings.get(old)?, cold.get(old)?, accounts.get(old)?, heir))
        })
    }

    /// Before the swap: lets policers and jitter go on from where they are.
    pub(crate) fn begin(&self) {
        for (binding, cold, _, heir) in self.ports() {
            self.next.binding(heir).counters.reception.follow_on(&binding.counters.reception);
            self.next.cold(heir).policer.follow_on(&cold.policer);
        }
    }

    /// Once no packet uses the old maps: moves the counts. What is moved is gone from there, so if
    /// the daemon is killed meanwhile, the next can finish the job. `moved` is told what each
    /// port gains.
    pub(crate) fn finish(&self, mut moved: impl FnMut(Slot, Totals)) {
        for (binding, cold, account, heir) in self.ports() {
            self.next.cold(heir).take_counts(cold);
            let received = self.next.binding(heir).counters.take_counts(&binding.counters);
            // It was sent from where the old maps say, and the next must not count it again.
            let outlet = |account: &Account| Slot(account.outlet.get() as u32);
            if let Some(&sender) = self.heirs.get(&outlet(account)) {
                self.next.account(sender).credit(received);
                moved(sender, Totals { sent: received.into(), ..Totals::default() });
            }
            let own = self.next.account(heir);
            self.next.account(outlet(own)).credit((Traffic::default() - received.into()).into());
            let balance = account.take_balance();
            own.credit(balance);
            moved(heir, Totals { received: received.into(), sent: balance.into() });
        }
    }
}
