//! What the program punts to the workers, and the shares that keep one flood from filling it.

use bytemuck::{Pod, Zeroable};

use super::{Arrival, ColdState, SharedWord, Slot};
use crate::address::Address;

/// The longest frame that can be punted, or have its checksum computed.
pub const MAX_FRAME: usize = 16 * 1024;

/// What a [`Punt`] is followed by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Cause(u32);

impl Cause {
    /// A frame that the program could not finish.
    pub const FRAME: Self = Self(1);
    /// The key of a datagram whose first fragment has come.
    pub const FIRST_FRAGMENT: Self = Self(2);
}

/// The head of a record in a ring buffer.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Punt {
    /// When it was written, in nanoseconds of the monotonic clock.
    pub time: u64,
    /// What follows.
    pub cause: Cause,
    /// How the frame came.
    pub arrival: Arrival,
    /// The port whose share the record counts against. If none, it is the sender's.
    pub slot: Slot,
    /// The sender, from [`Backlog::sender`].
    pub sender: u32,
}

/// How many workers there can be. The program has a ring buffer for each, `PUNTS_0` and so on.
pub const MAX_WORKERS: usize = 16;

const SENDER_BITS: u32 = 12;

/// The bytes that the workers have been handed and have not finished with.
///
/// A packet that a stream admitted counts against its port. One that nobody has vouched for, a
/// fragment without its first or an ICMP error, counts against its sender in a separate pool.
#[repr(C)]
pub struct Backlog {
    ports: SharedWord,
    strangers: SharedWord,
    senders: [SharedWord; 1 << SENDER_BITS],
}

impl Default for Backlog {
    fn default() -> Self {
        let senders = core::array::from_fn(|_| SharedWord::default());
        Self { ports: SharedWord::default(), strangers: SharedWord::default(), senders }
    }
}

impl Backlog {
    /// The size of each worker's ring buffer. The two pools together cannot overfill it, so a flood
    /// is always shed by its own share.
    pub const RING: u32 = 16 << 20;
    const PORT_POOL: u64 = 12 << 20;
    const PORT_SHARE: u64 = 1 << 20;
    const STRANGER_POOL: u64 = 4 << 20;
    const SENDER_SHARE: u64 = 256 << 10;
    /// What a record costs beyond its bytes, here and in the host's reassembly queue.
    const OVERHEAD: u64 = 384;

    /// The share that `address` uses.
    #[inline(always)]
    pub const fn sender(address: Address) -> u32 {
        address.hash(0, SENDER_BITS) as u32
    }

    /// Charges a record with a body of `length` to `port`, else to `sender`, if there is room.
    #[inline(always)]
    pub fn charge(&self, port: Option<&ColdState>, sender: u32, length: usize) -> bool {
        let (pool, share) = self.accounts(port, sender);
        let (pool_limit, share_limit) = match port {
            Some(_) => (Self::PORT_POOL, Self::PORT_SHARE),
            None => (Self::STRANGER_POOL, Self::SENDER_SHARE),
        };
        let cost = length as u64 + Self::OVERHEAD;
        let fits = pool.get() + cost <= pool_limit && share.get() + cost <= share_limit;
        if fits {
            pool.add(cost);
            share.add(cost);
        }
        fits
    }

    /// Undoes [`Self::charge`].
    #[inline(always)]
    pub fn refund(&self, port: Option<&ColdState>, sender: u32, length: usize) {
        let (pool, share) = self.accounts(port, sender);
        pool.subtract(length as u64 + Self::OVERHEAD);
        share.subtract(length as u64 + Self::OVERHEAD);
    }

    /// Whether any packet that nobody has vouched for is waiting.
    #[inline(always)]
    pub fn has_strangers(&self) -> bool {
        self.strangers.get() != 0
    }

    /// The bytes charged in all.
    pub fn total(&self) -> u64 {
        self.ports.get() + self.strangers.get()
    }

    #[inline(always)]
    fn accounts<'a>(
        &'a self,
        port: Option<&'a ColdState>,
        sender: u32,
    ) -> (&'a SharedWord, &'a SharedWord) {
        match port {
            Some(cold) => (&self.ports, &cold.backlog),
            None => (&self.strangers, &self.senders[sender as usize % self.senders.len()]),
        }
    }
}
