//! Where the maps of layout 1 have what a successor reads.

use std::path::Path;

use trgw_xdp::layout::{Account, Policer, PortCounters};

use super::predecessor::{Drops, Predecessor};
use crate::{error::Error, shared_array::Mapping};

/// The offset in a value of `BINDINGS`.
const COUNTERS: usize = 64;
/// The offsets in a value of `DETAILS`.
const POLICER: usize = 0;
const ECN: usize = 64;
const DROPPED: usize = 160;

/// These types are read as they are today, so they must still be as layout 1 had them.
const _: () = {
    use std::mem::offset_of;
    assert!(size_of::<Account>() == 32 && offset_of!(Account, outlet) == 8);
    assert!(size_of::<PortCounters>() == 56 && offset_of!(PortCounters, reception) == 16);
    assert!(size_of::<Policer>() == 48);
};

pub(super) fn open(folder: &Path) -> Result<Predecessor, Error> {
    let cold = Mapping::pinned(folder, "DETAILS")?;
    Ok(Predecessor {
        accounts: Mapping::pinned(folder, "ACCOUNTS")?.column(0)?,
        counters: Mapping::pinned(folder, "BINDINGS")?.column(COUNTERS)?,
        policers: cold.column(POLICER)?,
        ecn: cold.column(ECN)?,
        drops: Drops::WholeWords(cold.column(DROPPED)?),
    })
}
