//! The state of a port that a packet of the default call does not touch.

use super::{Policer, SharedWord, Slot};
use crate::{address::Address, drop_reason::DROP_COUNTERS};

/// The state of a port that a packet of the default call does not touch. A policed packet touches
/// its first cache line.
#[repr(C)]
pub struct ColdState {
    /// The limits of the stream, if this is its even port.
    pub policer: Policer,
    /// The slots of the even and the odd port of its block.
    block: SharedWord,
    /// The bytes that the port has waiting for the slow path.
    pub backlog: SharedWord,
    /// At an ECN endpoint, relayed packets by their ECN field.
    pub ecn: [SharedWord; 4],
    /// Whom the port would latch to.
    pub candidates: Candidates,
    /// Not zero if control frames of the Iu user plane pass its closed gate.
    pub passes_control: SharedWord,
    /// Its part in media services.
    pub service: super::Service,
    /// Dropped packets, by reason.
    pub dropped: [SharedWord; DROP_COUNTERS],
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

    /// Moves the counts of `earlier` here.
    pub fn take_counts(&self, earlier: &Self) {
        let counters = self.dropped.iter().zip(&earlier.dropped);
        counters
            .chain(self.ecn.iter().zip(&earlier.ecn))
            .for_each(|(own, old)| own.add(old.take()));
    }

    /// Starts again from nothing, as a port of the block with these slots. It must be unbound.
    pub fn open(&self, media: Slot, rtcp: Slot) {
        self.dropped.iter().chain(&self.ecn).for_each(|counter| counter.set(0));
        self.policer.set(None, None);
        self.block.set(u64::from(rtcp.0) << 32 | u64::from(media.0));
    }
}

/// The network whose packets the slow path is shown although the filter refuses them. It has the
/// exact rule, so a packet that reads half a write here comes to no harm.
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
            self.network.iter().zip([high, low]).for_each(|(shared, word)| shared.set(word));
        }
        self.length.set(network.map_or(0, |(_, length)| u64::from(length) + 1));
    }
}
