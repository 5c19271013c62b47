//! The number that a local address and port has in the maps.

use bytemuck::{Pod, Zeroable};

/// The index of a local address and port in the arrays of bindings, cold state and accounts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Slot(pub u32);

impl Slot {
    /// No port has this slot. Its rule is the spare for one that is being written.
    pub const NONE: Self = Self(0);
}
