//! ICMP types and codes, and how those of one IP version read in the other.

use trgw_xdp::{address::Family, ip::IpHeader, translation::IPV6_MINIMUM_MTU};

/// The smallest MTU of an IPv4 link (RFC 791 3.2).
const IPV4_MINIMUM_MTU: u32 = 68;
/// The usual MTUs, for guessing the one that an old router left out (RFC 1191 clause 7).
const PLATEAUS: [u32; 11] = [65535, 32000, 17914, 8166, 4352, 2002, 1492, 1006, 508, 296, 68];

/// What the gateway has to say about a packet.
#[derive(Clone, Copy, Debug)]
pub(crate) enum IcmpError {
    /// TS 29.162 9.2.4.
    TimeExceeded,
    /// TS 29.162 9.2.2.2.
    SourceRouteFailed,
    /// TS 29.162 9.2.2.4.
    SegmentsLeft { pointer: u32 },
    /// RFC 1191, RFC 8201.
    TooBig { mtu: u32 },
    /// RFC 7915 5.1.1.
    Prohibited,
}

impl IcmpError {
    pub(super) fn head(self, family: Family) -> Head {
        let (kind, code, parameter) = match (self, family) {
            (Self::TimeExceeded, Family::V4) => (11, 0, 0),
            (Self::TimeExceeded, Family::V6) => (3, 0, 0),
            (Self::SourceRouteFailed, _) => (3, 5, 0),
            (Self::SegmentsLeft { pointer }, _) => (4, 0, pointer),
            (Self::TooBig { mtu }, _) => return Head::too_big(family, mtu),
            (Self::Prohibited, _) => (1, 1, 0),
        };
        Head { family, kind, code, parameter }
    }
}

/// What an error's MTU and pointer depend on.
pub(super) struct Sizes<'a> {
    /// The packet as the gateway sent it.
    pub(super) quoted: &'a IpHeader,
    /// The packet as the gateway got it.
    pub(super) original: &'a IpHeader,
    /// The MTU of the link that it left by.
    pub(super) outward_mtu: u16,
    /// The MTU of the link towards its sender.
    pub(super) inward_mtu: u16,
}

/// The first eight bytes of an error, less the checksum and the length of RFC 4884.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Head {
    pub(super) family: Family,
    pub(super) kind: u8,
    pub(super) code: u8,
    pub(super) parameter: u32,
}

impl Head {
    fn too_big(family: Family, mtu: u32) -> Self {
        let (kind, code, parameter) = match family {
            Family::V4 => (3, 4, mtu.clamp(IPV4_MINIMUM_MTU, u16::MAX.into())),
            Family::V6 => (2, 0, mtu.max(IPV6_MINIMUM_MTU.into())),
        };
        Self { family, kind, code, parameter }
    }

    /// The same error for the packet's sender, unless it means nothing there.
    pub(super) fn translate(self, sizes: &Sizes) -> Option<Self> {
        let family = sizes.original.family;
        if let Some(mtu) = self.mtu(sizes.quoted) {
            let outward = mtu.min(sizes.outward_mtu.into()) + sizes.original.length() as u32;
            let mtu = outward.saturating_sub(sizes.quoted.length() as u32);
            return Some(Self::too_big(family, mtu.min(sizes.inward_mtu.into())));
        }
        let (kind, code, parameter) = match (self.family, family) {
            (Family::V4, Family::V6) => self.as_ipv6()?,
            (Family::V6, Family::V4) => self.as_ipv4()?,
            _ => return Some(self),
        };
        Some(Self { family, kind, code, parameter })
    }

    fn mtu(self, quoted: &IpHeader) -> Option<u32> {
        match (self.family, self.kind, self.code, self.parameter & 0xffff) {
            (Family::V4, 3, 4, 0) => {
                let below =
                    PLATEAUS.into_iter().find(|&mtu| (mtu as usize) < quoted.packet_length());
                Some(below.unwrap_or(IPV4_MINIMUM_MTU))
            }
            (Family::V4, 3, 4, mtu) => Some(mtu),
            (Family::V6, 2, ..) => Some(self.parameter),
            _ => None,
        }
    }

    /// RFC 7915 4.2.
    fn as_ipv6(self) -> Option<(u8, u8, u32)> {
        Some(match (self.kind, self.code) {
            (3, 0 | 1 | 5..=8 | 11 | 12) => (1, 0, 0),
            (3, 2) => (4, 1, 6),
            (3, 3) => (1, 4, 0),
            (3, 9 | 10 | 13 | 15) => (1, 1, 0),
            (11, code) => (3, code, 0),
            (12, 0 | 2) => {
                let pointer = match self.parameter >> 24 {
                    field @ (0 | 1) => field,
                    2 | 3 => 4,
                    8 => 7,
                    9 => 6,
                    12..=15 => 8,
                    16..=19 => 24,
                    _ => return None,
                };
                (4, 0, pointer)
            }
            _ => return None,
        })
    }

    /// RFC 7915 5.2.
    fn as_ipv4(self) -> Option<(u8, u8, u32)> {
        Some(match (self.kind, self.code) {
            (1, 0 | 2 | 3) => (3, 1, 0),
            (1, 1) => (3, 10, 0),
            (1, 4) => (3, 3, 0),
            (3, code) => (11, code, 0),
            (4, 0) => {
                let pointer = match self.parameter {
                    field @ (0 | 1) => field,
                    4 | 5 => 2,
                    6 => 9,
                    7 => 8,
                    8..=23 => 12,
                    24..=39 => 16,
                    _ => return None,
                };
                (12, 0, pointer << 24)
            }
            (4, 1) => (3, 2, 0),
            _ => return None,
        })
    }
}
