//! The Internet checksum (RFC 1071) and its incremental update (RFC 1624).
//!
//! The one trap is byte order. A ones' complement sum is the same in either order as long as every
//! term uses one, so all words here are added as they lie on the wire, and none is swapped.

use bytemuck::{Pod, Zeroable};

/// A running sum, with its carries not yet folded in. No packet brings it near its limit, 2^48.
#[derive(Clone, Copy, Debug)]
pub struct Sum(u64);

impl Sum {
    /// The sum of nothing.
    pub const ZERO: Self = Self(0);

    /// Adds a word in wire order.
    #[inline(always)]
    pub const fn add16(self, wire: u16) -> Self {
        Self(self.0.wrapping_add(wire as u64))
    }

    /// Adds two words in wire order.
    #[inline(always)]
    pub const fn add32(self, wire: u32) -> Self {
        Self(self.0.wrapping_add(wire as u64))
    }

    /// Adds four words in wire order.
    #[inline(always)]
    pub const fn add64(self, wire: u64) -> Self {
        self.add32(wire as u32).add32((wire >> 32) as u32)
    }

    /// Adds another sum.
    #[inline(always)]
    pub const fn and(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    /// Takes another sum out.
    #[inline(always)]
    pub const fn without(self, other: Self) -> Self {
        // A multiple of 0xffff is zero in this arithmetic. This one exceeds any sum of a packet.
        Self(self.0.wrapping_add(0xffff << 24).wrapping_sub(other.0))
    }

    /// The sum of `bytes`, which start on a word of the packet.
    pub fn of(bytes: &[u8]) -> Self {
        let (words, rest) = bytes.as_chunks::<2>();
        let last = rest.first().map_or(0, |&odd| u16::from_ne_bytes([odd, 0]));
        let add = |sum: Self, word: &[u8; 2]| sum.add16(u16::from_ne_bytes(*word));
        words.iter().fold(Self::ZERO, add).add16(last)
    }

    /// The sum in 16 bits.
    #[inline(always)]
    pub const fn fold(self) -> u16 {
        // The product's top quarter is the sum of the three words, and what carries into it from
        // the quarter below is that sum's own carry.
        (self.0.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u16
    }

    /// The checksum of an IPv4 header or an ICMP message with this sum.
    #[inline(always)]
    pub const fn checksum(self) -> Checksum {
        Checksum(!self.fold())
    }

    /// The checksum of a UDP datagram with this sum. Zero means "none" there, so it is sent as
    /// 0xffff (RFC 768).
    #[inline(always)]
    pub const fn udp_checksum(self) -> Checksum {
        match self.checksum() {
            Checksum(0) => Checksum(0xffff),
            checksum => checksum,
        }
    }
}

/// A checksum as a header stores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Checksum(pub u16);

impl Checksum {
    /// The UDP checksum of a sender that computed none.
    pub const NONE: Self = Self(0);

    /// The sum that this is the checksum of.
    #[inline(always)]
    pub const fn sum(self) -> Sum {
        Sum::ZERO.add16(!self.0)
    }
}

/// How an outgoing UDP checksum was obtained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChecksumOrigin {
    /// From the sender's own.
    Carried,
    /// Computed, because the sender gave none and IPv6 needs one (TS 29.162 9.2.2.2).
    Generated,
    /// Computed, because the sender left it to an offload that never ran.
    Completed,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_the_example_of_rfc_1071() {
        let sum = Sum::of(&[0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7]);
        assert_eq!(sum.fold().to_ne_bytes(), [0xdd, 0xf2]);
    }

    #[test]
    fn folds_as_repeated_end_around_carry_does() {
        let words = [0, 1, 2, 0x7fff, 0x8000, 0xfffd, 0xfffe, 0xffff];
        for index in 0..8 * 8 * 8 {
            let [a, b, c]: [u64; 3] = [index % 8, index / 8 % 8, index / 64].map(|at| words[at]);
            let expected = (a + b + c).checked_sub(1).map_or(0, |less| less % 0xffff + 1);
            assert_eq!(u64::from(Sum(a | b << 16 | c << 32).fold()), expected);
        }
    }

    #[test]
    fn updates_the_example_of_rfc_1624() {
        let word = |value| Sum::ZERO.add16(value);
        let updated = Checksum(0xdd2f).sum().without(word(0x5555)).add16(0x3285);
        assert_eq!(updated.checksum(), Checksum(0));
        assert_eq!(updated.udp_checksum(), Checksum(0xffff));
    }
}
