//! The copies that the program makes of a call's frames while that is being captured.

use bytemuck::{Pod, Zeroable};

use super::{SharedWord, Slot};
use crate::drop_reason::DropReason;

/// What all captures share.
#[repr(C)]
pub struct Tap {
    /// The time after which nothing is copied. The daemon keeps putting it off, so that copying
    /// ends if the daemon does.
    pub until: SharedWord,
    /// The copies that there was no room for.
    pub missed: SharedWord,
}

impl Tap {
    /// The size of the ring buffer of copies.
    pub const RING: u32 = 2 << 20;
}

/// The point of its way at which a frame was copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Stage(pub u32);

impl Stage {
    /// As it came, to be relayed.
    pub const RECEIVED: Self = Self(u32::MAX);
    /// As it leaves.
    pub const SENT: Self = Self(u32::MAX - 1);

    /// As it came, to be dropped for `reason`.
    #[inline(always)]
    pub const fn dropped(reason: DropReason) -> Self {
        Self(reason as u32)
    }

    /// Why the frame was dropped, if it was.
    pub fn drop_reason(self) -> Option<DropReason> {
        DropReason::ALL.get(self.0 as usize).copied()
    }
}

/// The head of a copy in the ring buffer.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Tapped {
    /// When it was made, in nanoseconds of the monotonic clock.
    pub time: u64,
    /// The length of the frame. The copy has no more than [`super::MAX_FRAME`] of it.
    pub length: u64,
    /// The port that the frame came to.
    pub slot: Slot,
    /// Where on its way the frame was.
    pub stage: Stage,
    /// Zero. It gives this the size of a [`super::Punt`], whose room it shares in the program.
    pub padding: u64,
}
