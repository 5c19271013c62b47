//! The maps: what the daemon writes, what the program counts, and how they share memory.
//!
//! The arrays are mapped into the daemon, so a write is in force as soon as it is made. Every type
//! here is `repr(C)`, valid when zeroed, and the same size on the host as in BPF.

mod account;
mod binding;
mod classes;
mod clock;
mod cold_state;
mod counters;
mod datagram;
mod directory;
mod double_buffer;
mod drop_counters;
mod next_hop;
mod payload_table;
mod policer;
mod punt;
mod reception;
mod rtp_rewrite;
mod rule;
mod seqlock;
mod shared_word;
mod slot;
mod tap;
mod traffic;
mod version;

pub use account::Account;
pub use binding::{Binding, PortCounters};
pub use classes::Classes;
pub use clock::Clock;
pub use cold_state::{Candidates, ColdState};
pub use counters::{Counters, PerCpu};
pub use datagram::{Datagram, DatagramKey, Identifications};
pub use directory::{Arrival, Directory, Entry, PortSpan};
pub use double_buffer::DoubleBuffer;
pub use drop_counters::DropCounters;
pub use next_hop::{NextHop, Reach, SharedNextHop};
pub use payload_table::PayloadTable;
pub use policer::Policer;
pub use punt::{Backlog, Cause, MAX_FRAME, MAX_WORKERS, Punt};
pub use reception::Reception;
pub use rtp_rewrite::RtpRewrite;
pub use rule::{Flags, Kind, Rule};
pub use seqlock::SeqLock;
pub use shared_word::SharedWord;
pub use slot::Slot;
pub use tap::{Stage, Tap, Tapped};
pub use traffic::Traffic;
pub use version::VERSION;

/// A map value, or a part of one, that the daemon and the program use at the same time.
///
/// # Safety
///
/// Every byte of the type lies in a [`SharedWord`], and any bit pattern is a valid value.
#[expect(unsafe_code, reason = "the promise cannot be checked by the compiler")]
pub unsafe trait Shared: Sync {}

macro_rules! shared {
    ($($kind:ty),*) => {$(
        #[expect(unsafe_code, reason = "see the trait")]
        // SAFETY: each of these is made of shared words alone, and gives no word an invalid value.
        unsafe impl Shared for $kind {}
    )*};
}

shared!(Account, Backlog, Binding, ColdState, Directory, Identifications, PayloadTable);
shared!(SharedNextHop, Tap);
shared!(DoubleBuffer<RtpRewrite>, DropCounters, Policer, PortCounters);

#[expect(unsafe_code, reason = "see the trait")]
// SAFETY: an array has no bytes but those of its elements.
unsafe impl<const N: usize> Shared for [SharedWord; N] {}
