//! IP addresses of either family, in a form that compares and sums in two words.

use core::{
    hint::cold_path,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use bytemuck::{Pod, Zeroable};

use crate::checksum::Sum;

/// An IP version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Family {
    /// IPv4.
    #[default]
    V4 = 4,
    /// IPv6.
    V6 = 6,
}

impl Family {
    /// The family of `address`.
    pub const fn of(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(_) => Self::V4,
            IpAddr::V6(_) => Self::V6,
        }
    }
}

/// An address in wire order. An IPv4 address takes the first four bytes, and the rest are zero.
///
/// It is a pair, which stays in registers. The BPF compiler would copy an array byte by byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Address(pub u64, pub u64);

impl Address {
    /// From the address field of an IPv4 header.
    #[inline(always)]
    pub const fn from_v4(wire: u32) -> Self {
        Self((wire.to_le() as u64).to_le(), 0)
    }

    /// As the address field of an IPv4 header.
    #[inline(always)]
    pub const fn to_v4(self) -> u32 {
        u32::from_le(u64::from_le(self.0) as u32)
    }

    /// Whether the two are the same, with one branch.
    #[inline(always)]
    pub const fn equals(self, other: Self) -> bool {
        (self.0 ^ other.0) | (self.1 ^ other.1) == 0
    }

    /// Whether the first `length` bits are those of `network`.
    #[inline(always)]
    pub const fn is_within(self, network: Self, length: u8) -> bool {
        if self.equals(network) {
            return true;
        }
        cold_path();
        let high = u64::from_be(self.0 ^ network.0);
        let low = u64::from_be(self.1 ^ network.1);
        match length {
            0 => true,
            1..=64 => high >> (64 - length) == 0,
            65..=128 => high == 0 && low >> (128 - length) == 0,
            _ => false,
        }
    }

    /// Its part in a checksum.
    #[inline(always)]
    pub const fn sum(self) -> Sum {
        Sum::ZERO.add64(self.0).add64(self.1)
    }

    /// A hash of `bits` bits, varied by `salt` (Fibonacci hashing).
    #[inline(always)]
    pub const fn hash(self, salt: u64, bits: u32) -> usize {
        let mixed = self.0 ^ self.1.swap_bytes() ^ salt;
        (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize
    }

    /// The address as the standard library has it.
    pub fn to_ip(self, family: Family) -> IpAddr {
        match family {
            Family::V4 => Ipv4Addr::from(self.to_v4().to_ne_bytes()).into(),
            Family::V6 => Ipv6Addr::from(bytemuck::cast::<_, [u8; 16]>(self)).into(),
        }
    }
}

impl From<IpAddr> for Address {
    fn from(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(address) => Self::from_v4(u32::from_ne_bytes(address.octets())),
            IpAddr::V6(address) => bytemuck::cast(address.octets()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn within(address: &str, network: &str, length: u8) -> bool {
        let parse = |text: &str| Address::from(text.parse::<IpAddr>().unwrap());
        parse(address).is_within(parse(network), length)
    }

    #[test]
    fn a_prefix_ends_at_its_last_bit() {
        assert!(within("192.0.2.127", "192.0.2.0", 25));
        assert!(!within("192.0.2.128", "192.0.2.0", 25));
        assert!(!within("192.0.2.1", "192.0.2.0", 32));
        assert!(within("203.0.113.9", "192.0.2.0", 0));
        assert!(within("2001:db8::8000:0:0:0", "2001:db8::", 64));
        assert!(!within("2001:db8::8000:0:0:0", "2001:db8::", 65));
        assert!(!within("2001:db8:0:1::", "2001:db8::", 65));
        assert!(within("2001:db8::1", "2001:db8::", 127));
        assert!(!within("2001:db8::1", "2001:db8::", 128));
    }
}
