//! Fragmented datagrams, and the identifications that they leave with (TS 29.162 Tables 2 and 4).

use bytemuck::{Pod, Zeroable};

use super::{Backlog, SharedWord, Slot};
use crate::{address::Address, drop_reason::DropReason, ip::IpHeader, verifier::opaque};

/// What the fragments of one datagram have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct DatagramKey {
    source: Address,
    destination: Address,
    identification: u32,
    interface: u32,
    family: u64,
}

impl DatagramKey {
    /// The key of a fragment with header `ip`, in the realm on `interface`.
    #[inline(always)]
    pub const fn of(ip: &IpHeader, interface: u32) -> Self {
        Self {
            source: ip.source,
            destination: ip.destination,
            identification: ip.identification,
            interface,
            family: ip.family as u64,
        }
    }

    /// The share of the slow path that its sender uses.
    #[inline(always)]
    pub const fn sender(&self) -> u32 {
        Backlog::sender(self.source)
    }
}

/// What a first fragment decided for the later ones, which have no ports.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Datagram {
    /// The binding, or none if the datagram is the host's.
    pub slot: Slot,
    /// The outgoing identification.
    pub identification: u32,
    /// When this stops holding, on the monotonic clock.
    pub expires: u64,
    /// Zero, or one more than the reason that the first fragment was dropped for.
    refusal: u64,
}

impl Datagram {
    /// How long after its first a fragment may come. Senders reuse identifications, so a record
    /// that outlived its datagram by much could capture the fragments of another.
    pub const LIFETIME_NANOS: u64 = 2_000_000_000;

    /// A datagram for the host.
    pub const HOSTS: Self = Self::new(Slot::NONE, 0, Ok(()));

    /// A datagram for `slot`, whose first fragment got `verdict`.
    #[inline(always)]
    pub const fn new(slot: Slot, identification: u32, verdict: Result<(), DropReason>) -> Self {
        Self {
            slot,
            identification,
            expires: 0,
            refusal: match verdict {
                Ok(()) => 0,
                Err(reason) => reason as u64 + 1,
            },
        }
    }

    /// The same, with a lifetime that starts `now`.
    #[inline(always)]
    pub const fn from(self, now: u64) -> Self {
        Self { expires: now + Self::LIFETIME_NANOS, ..self }
    }

    /// What became of the first fragment.
    #[inline(always)]
    pub fn verdict(&self) -> Result<(), DropReason> {
        let index = self.refusal.wrapping_sub(1) as usize;
        DropReason::ALL.get(index).map_or(Ok(()), |&why| Err(why))
    }
}

/// The counters that outgoing identifications are drawn from.
///
/// All packets of one outgoing address pair draw from one counter, whoever sent them, so no two
/// datagrams of the pair share an identification until the field wraps.
#[repr(C)]
pub struct Identifications(pub [SharedWord; Self::COUNTERS]);

impl Default for Identifications {
    fn default() -> Self {
        Self(core::array::from_fn(|_| SharedWord::default()))
    }
}

impl Identifications {
    const COUNTERS: usize = 4096;

    /// The next identification for the address pair whose sum is `address_sum`.
    #[inline(always)]
    pub fn next(&self, address_sum: u16) -> u32 {
        let index = opaque(u16::from_be(address_sum).into()) % Self::COUNTERS;
        self.0[index].fetch_add(1) as u32
    }
}
