//! An amount of traffic.

use core::ops::{Add, Neg, Sub};

/// Datagrams, and the octets of their UDP payloads. The arithmetic wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Datagrams. A fragmented one counts once.
    pub packets: u64,
    /// Octets of payload.
    pub octets: u64,
}

impl Traffic {
    /// One datagram with `octets` of payload.
    pub const fn datagram(octets: u64) -> Self {
        Self { packets: 1, octets }
    }
}

impl Add for Traffic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            packets: self.packets.wrapping_add(other.packets),
            octets: self.octets.wrapping_add(other.octets),
        }
    }
}

impl Neg for Traffic {
    type Output = Self;

    fn neg(self) -> Self {
        Self { packets: self.packets.wrapping_neg(), octets: self.octets.wrapping_neg() }
    }
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}
