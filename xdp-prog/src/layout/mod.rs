//! The maps: what the daemon writes, what the program counts, and how they share memory.
//!
//! The arrays are mapped into the daemon, so a write is in force as soon as it is made. Every type
//! here is `repr(C)`, valid when zeroed, and the same size on the host as in BPF.

mod account;
mod binding;
mod cell;
mod clock;
mod counters;
mod datagram;
mod details;
mod directory;
mod next_hop;
mod policer;
mod reception;
mod referral;
mod service;
mod tap;
mod versioned;

pub use account::Account;
pub use binding::{Binding, Flags, Rule, Slot, Tally};
pub use cell::Cell;
pub use clock::Clock;
pub use counters::{Counters, Processor};
pub use datagram::{Datagram, DatagramKey, Identifications};
pub use details::{Candidates, Details};
pub use directory::{Arrival, Directory, Entry, PortSpan};
pub use next_hop::{NextHop, Reach};
pub use policer::Policer;
pub use reception::Reception;
pub use referral::{Backlog, Cause, MAX_FRAME, Referral};
pub use service::{Restamp, Service};
pub use tap::{Stage, Tap, Tapped};
pub use versioned::Versioned;

/// Raised whenever [`Account`], [`Binding`] or [`Details`] changes its layout or meaning. A daemon
/// reads those from its predecessor's pinned maps, and must then learn to read the old ones too.
pub const VERSION: u32 = 1;

/// Where version 1 has what a successor reads. A change here needs a new version.
const _: () = {
    use core::mem::offset_of;
    assert!(VERSION == 1 && size_of::<Account>() == 32 && offset_of!(Account, outlet) == 8);
    assert!(offset_of!(Binding, tally) == 64 && offset_of!(Tally, reception) == 16);
    assert!(size_of::<Reception>() == 40 && size_of::<Policer>() == 48);
    assert!(offset_of!(Details, policer) == 0 && offset_of!(Details, ecn) == 64);
    assert!(offset_of!(Details, dropped) == 160);
};

/// A map value that the daemon and the program use at the same time.
///
/// # Safety
///
/// Every byte of the type lies in a [`Cell`], and any bit pattern is a valid value.
#[expect(unsafe_code, reason = "the promise cannot be checked by the compiler")]
pub unsafe trait Shared: Sync {}

#[expect(unsafe_code, reason = "see the trait")]
mod shared_types {
    use super::{
        Account, Backlog, Binding, Details, Directory, Identifications, Shared, Tap, Versioned,
    };

    // SAFETY: it has only cells of integers.
    unsafe impl Shared for Account {}
    // SAFETY: it has only cells of integers.
    unsafe impl Shared for Backlog {}
    // SAFETY: it has only cells of integers.
    unsafe impl Shared for Binding {}
    // SAFETY: it has only cells of integers.
    unsafe impl Shared for Details {}
    // SAFETY: it has only cells of plain data.
    unsafe impl Shared for Directory {}
    // SAFETY: it has only cells of integers.
    unsafe impl Shared for Identifications {}
    // SAFETY: it has only cells of integers.
    unsafe impl Shared for Tap {}
    // SAFETY: it has only cells of integers.
    unsafe impl<T> Shared for Versioned<T> {}
}
