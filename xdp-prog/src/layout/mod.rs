//! The maps: what the daemon writes, what the program counts, and how they share memory.
//!
//! The arrays are mapped into the daemon, so a write is in force as soon as it is made. Every type
//! here is `repr(C)`, valid when zeroed, and the same size on the host as in BPF.

mod account;
mod binding;
mod clock;
mod cold_state;
mod counters;
mod datagram;
mod directory;
mod next_hop;
mod policer;
mod punt;
mod reception;
mod seqlock;
mod service;
mod shared_word;
mod tap;

pub use account::Account;
pub use binding::{Binding, Flags, PortCounters, Rule, Slot};
pub use clock::Clock;
pub use cold_state::{Candidates, ColdState};
pub use counters::{Counters, PerCpu};
pub use datagram::{Datagram, DatagramKey, Identifications};
pub use directory::{Arrival, Directory, Entry, PortSpan};
pub use next_hop::{NextHop, Reach};
pub use policer::Policer;
pub use punt::{Backlog, Cause, MAX_FRAME, Punt};
pub use reception::Reception;
pub use seqlock::SeqLock;
pub use service::{RtpRewrite, Service};
pub use shared_word::SharedWord;
pub use tap::{Stage, Tap, Tapped};

/// Raised whenever [`Account`], [`Binding`] or [`ColdState`] changes its layout or meaning. A daemon
/// reads those from its predecessor's pinned maps, and must then learn to read the old ones too.
pub const VERSION: u32 = 1;

/// Where version 1 has what a successor reads. A change here needs a new version.
const _: () = {
    use core::mem::offset_of;
    assert!(VERSION == 1 && size_of::<Account>() == 32 && offset_of!(Account, outlet) == 8);
    assert!(offset_of!(Binding, counters) == 64 && offset_of!(PortCounters, reception) == 16);
    assert!(size_of::<Reception>() == 40 && size_of::<Policer>() == 48);
    assert!(offset_of!(ColdState, policer) == 0 && offset_of!(ColdState, ecn) == 64);
    assert!(offset_of!(ColdState, dropped) == 160);
};

/// A map value that the daemon and the program use at the same time.
///
/// # Safety
///
/// Every byte of the type lies in a [`SharedWord`], and any bit pattern is a valid value.
#[expect(unsafe_code, reason = "the promise cannot be checked by the compiler")]
pub unsafe trait Shared: Sync {}

#[expect(unsafe_code, reason = "see the trait")]
mod shared_types {
    use super::{
        Account, Backlog, Binding, ColdState, Directory, Identifications, SeqLock, Shared, Tap,
    };

    // SAFETY: it has only shared words of integers.
    unsafe impl Shared for Account {}
    // SAFETY: it has only shared words of integers.
    unsafe impl Shared for Backlog {}
    // SAFETY: it has only shared words of integers.
    unsafe impl Shared for Binding {}
    // SAFETY: it has only shared words of integers.
    unsafe impl Shared for ColdState {}
    // SAFETY: it has only shared words of plain data.
    unsafe impl Shared for Directory {}
    // SAFETY: it has only shared words of integers.
    unsafe impl Shared for Identifications {}
    // SAFETY: it has only shared words of integers.
    unsafe impl Shared for Tap {}
    // SAFETY: it has only shared words of integers.
    unsafe impl<T> Shared for SeqLock<T> {}
}
