//! The state of a port that a packet of the default call does not touch.

use super::{DoubleBuffer, DropCounters, Policer, RtpRewrite, SharedWord, Slot};
use crate::address::Address;

/// The state of a port that a packet of the default call does not touch.
#[derive(Default)]
#[repr(C)]
pub struct ColdState {
    /// The limits of the stream, if this is its even port.
    pub policer: Policer,
    /// At an ECN endpoint, relayed packets by their ECN field.
    pub ecn: [SharedWord; 4],
    /// Dropped packets, by reason.
    pub dropped: DropCounters,
    /// Written by the worker that owns the call. It is in force while the rule has
    /// [`Flags::REWRITES_RTP`](super::Flags::REWRITES_RTP).
    pub rtp_rewrite: DoubleBuffer<RtpRewrite>,
    /// The slots of the even and the odd port of its block.
    block: SharedWord,
    /// The index of the worker that its punts go to.
    pub worker: SharedWord,
    /// The bytes that the port has waiting for that worker.
    pub backlog: SharedWord,
    /// Whom the port would latch to.
    pub candidates: Candidates,
    /// Room for a second admitted source: an address, with its ports.
    spare: [SharedWord; 3],
}

const _: () = assert!(size_of::<ColdState>() == 5 * 64);

impl ColdState {
    /// The slot of its block's even port.
    #[inline(always)]
    pub fn media_slot(&self) -> Slot {
        Slot(self.block.get() as u32)
    }

    /// The slot of its block's odd port.
    #[inline(always)]
    pub fn rtcp_slot(&self) -> Slot {
        Slot((self.block.get() >> 32) as u32)
    }

    /// Starts again from nothing, as a port of the block with these slots. It must be unbound.
    pub fn open(&self, media: Slot, rtcp: Slot) {
        self.dropped.clear();
        for counter in &self.ecn {
            counter.set(0);
        }
        self.policer.set(None, None);
        self.block.set(u64::from(rtcp.0) << 32 | u64::from(media.0));
    }
}

/// The network whose packets are punted although the filter refuses them. The worker has the
/// exact rule, so a packet that reads half a write here comes to no harm.
#[derive(Default)]
#[repr(C)]
pub struct Candidates {
    network: [SharedWord; 2],
    /// One more than the prefix length, or zero for none.
    length: SharedWord,
}

impl Candidates {
    /// Whether `source` is among them.
    #[inline(always)]
    pub fn include(&self, source: Address) -> bool {
        let network = Address(self.network[0].get(), self.network[1].get());
        self.length
            .get()
            .checked_sub(1)
            .is_some_and(|length| source.is_within(network, length as u8))
    }

    /// Sets the network and its prefix length.
    pub fn set(&self, network: Option<(Address, u8)>) {
        if let Some((Address(high, low), _)) = network {
            self.network[0].set(high);
            self.network[1].set(low);
        }
        self.length.set(network.map_or(0, |(_, length)| u64::from(length) + 1));
    }
}
