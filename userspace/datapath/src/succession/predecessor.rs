//! Maps that have been in force, as far as a successor reads them.

use std::{mem::offset_of, path::Path};

use trgw_xdp::layout::{
    Account, Binding, ColdState, DropCounters, Policer, PortCounters, SharedWord, Slot,
};

use crate::{
    error::Error,
    maps::Maps,
    shared_array::{Column, Mapping},
};

/// Each field is by slot.
pub(crate) struct Predecessor {
    pub(super) accounts: Column<Account>,
    pub(super) counters: Column<PortCounters>,
    pub(super) policers: Column<Policer>,
    pub(super) ecn: Column<[SharedWord; 4]>,
    pub(super) drops: Drops,
}

impl Predecessor {
    /// The maps of a datapath that is running in this process.
    pub(crate) fn of(maps: &Maps) -> Result<Self, Error> {
        Self::new(maps.accounts.mapping(), maps.bindings.mapping(), maps.cold.mapping())
    }

    /// The maps in `folder`, which have the present layout.
    pub(super) fn pinned_in(folder: &Path) -> Result<Self, Error> {
        let pinned = |name| Mapping::pinned(folder, name);
        Self::new(&pinned("ACCOUNTS")?, &pinned("BINDINGS")?, &pinned("COLD_STATE")?)
    }

    fn new(accounts: &Mapping, bindings: &Mapping, cold: &Mapping) -> Result<Self, Error> {
        Ok(Self {
            accounts: accounts.column(0)?,
            counters: bindings.column(offset_of!(Binding, counters))?,
            policers: cold.column(offset_of!(ColdState, policer))?,
            ecn: cold.column(offset_of!(ColdState, ecn))?,
            drops: Drops::Packed(cold.column(offset_of!(ColdState, dropped))?),
        })
    }
}

/// The ports' drop counters, in the order of the reasons.
pub(super) enum Drops {
    Packed(Column<DropCounters>),
    /// As layout 1 had them.
    WholeWords(Column<[SharedWord; 20]>),
}

impl Drops {
    /// Moves the counts of `slot` to `heir`.
    pub(super) fn move_counts(&self, slot: Slot, heir: &DropCounters) {
        let add = |counts: &[u64]| {
            for (index, &count) in counts.iter().enumerate().filter(|&(_, &count)| count != 0) {
                heir.add(index, count);
            }
        };
        match self {
            Self::Packed(column) => add(&column.get(slot).map_or([0; _], DropCounters::take)),
            Self::WholeWords(column) => {
                add(&column.get(slot).map_or([0; _], |old| old.each_ref().map(SharedWord::take)));
            }
        }
    }
}
