//! The version of the layout. It covers only what a daemon reads from its predecessor's maps.
//!
//! That is every [`Account`], the start of every [`Binding`], and the start of every [`ColdState`].
//! A successor asks the kernel for the size of these values. So the rule, the rest of the cold
//! state and all other maps can change or grow without a new version.

use core::mem::offset_of;

use super::{Account, Binding, ColdState, DropCounters, Policer, PortCounters};

/// Raised whenever anything asserted below changes its place or its meaning. The daemon must then
/// learn to read the maps of the version before.
pub const VERSION: u32 = 2;

const _: () = {
    assert!(size_of::<Account>() == 32 && offset_of!(Account, outlet) == 8);

    assert!(offset_of!(Binding, counters) == 0 && size_of::<PortCounters>() == 56);
    assert!(offset_of!(PortCounters, reception) == 16);

    assert!(offset_of!(ColdState, policer) == 0 && size_of::<Policer>() == 48);
    assert!(offset_of!(ColdState, ecn) == 48);
    assert!(offset_of!(ColdState, dropped) == 80 && size_of::<DropCounters>() == 128);
};
