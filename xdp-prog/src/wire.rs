//! Headers as they lie in a packet.

#![expect(missing_docs, reason = "the fields are the standards' own")]

use bytemuck::{Pod, Zeroable};

use crate::{
    address::Address,
    checksum::{Checksum, Sum},
};

/// A 16-bit number in network byte order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Be16(pub u16);

impl Be16 {
    #[inline(always)]
    pub const fn new(value: u16) -> Self {
        Self(value.to_be())
    }

    #[inline(always)]
    pub const fn get(self) -> u16 {
        u16::from_be(self.0)
    }
}

/// A 32-bit number in network byte order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Be32(pub u32);

impl Be32 {
    #[inline(always)]
    pub const fn new(value: u32) -> Self {
        Self(value.to_be())
    }

    #[inline(always)]
    pub const fn get(self) -> u32 {
        u32::from_be(self.0)
    }
}

/// The values of an Ethernet header's type field.
pub mod ether_type {
    use super::Be16;

    pub const IPV4: Be16 = Be16::new(0x0800);
    pub const VLAN: Be16 = Be16::new(0x8100);
    pub const IPV6: Be16 = Be16::new(0x86dd);
}

/// The values of IPv4's Protocol and IPv6's Next Header.
pub mod protocol {
    pub const HOP_BY_HOP: u8 = 0;
    pub const ICMP: u8 = 1;
    pub const UDP: u8 = 17;
    pub const ROUTING: u8 = 43;
    pub const FRAGMENT: u8 = 44;
    pub const ICMPV6: u8 = 58;
    pub const DESTINATION_OPTIONS: u8 = 60;
}

/// IEEE 802.3.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Ethernet {
    /// Destination, then source.
    pub addresses: [u32; 3],
    pub ether_type: Be16,
}

/// IEEE 802.1Q.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct VlanTag {
    pub control: Be16,
    pub ether_type: Be16,
}

/// RFC 791, without options.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Ipv4 {
    pub version_and_length: u8,
    pub type_of_service: u8,
    pub total_length: Be16,
    pub identification: Be16,
    pub flags_and_offset: Be16,
    pub time_to_live: u8,
    pub protocol: u8,
    pub checksum: Checksum,
    pub source: u32,
    pub destination: u32,
}

impl Ipv4 {
    /// The sum of the header, its checksum included.
    #[inline(always)]
    pub fn sum(&self) -> Sum {
        let Words(a, b, c, d, e) = *bytemuck::cast_ref(self);
        Sum::ZERO.add32(a).add32(b).add32(c).add32(d).add32(e)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Words(u32, u32, u32, u32, u32);

/// RFC 8200 clause 3.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Ipv6 {
    pub version_class_and_flow: Be32,
    pub payload_length: Be16,
    pub next_header: u8,
    pub hop_limit: u8,
    pub source: Address,
    pub destination: Address,
}

/// The start of a Hop-by-Hop Options, Routing or Destination Options header (RFC 8200 clause 4).
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Extension {
    pub next_header: u8,
    /// In units of eight bytes, not counting the first.
    pub length: u8,
    pub routing_type: u8,
    pub segments_left: u8,
}

/// RFC 8200 clause 4.5.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct FragmentHeader {
    pub next_header: u8,
    pub reserved: u8,
    pub offset_and_more: Be16,
    pub identification: Be32,
}

/// RFC 768.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Udp {
    pub source: Be16,
    pub destination: Be16,
    pub length: Be16,
    pub checksum: Checksum,
}

/// The fixed part of an ICMP (RFC 792) or ICMPv6 (RFC 4443) error.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Icmp {
    pub kind: u8,
    pub code: u8,
    pub checksum: Checksum,
    pub parameter: [u8; 4],
}

/// The fixed part of an RTP header (RFC 3550 5.1).
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Rtp {
    /// Version, padding, extension and CSRC count.
    pub first: u8,
    /// Marker and payload type.
    pub kind: u8,
    pub sequence: Be16,
    pub timestamp: Be32,
    pub ssrc: u32,
}

impl Rtp {
    /// Whether these bytes are RTP, and not STUN, DTLS (RFC 7983) or RTCP.
    #[inline(always)]
    pub const fn is_rtp(&self) -> bool {
        self.first >> 6 == 2 && !is_rtcp([self.first, self.kind])
    }

    #[inline(always)]
    pub const fn payload_type(&self) -> u8 {
        self.kind & 0x7f
    }

    /// The same with another payload type, and the marker as it is.
    #[inline(always)]
    pub const fn with_payload_type(self, payload_type: u8) -> Self {
        Self { kind: self.kind & 0x80 | payload_type, ..self }
    }
}

/// Whether a payload that starts so is RTCP (RFC 5761 clause 4).
#[inline(always)]
pub const fn is_rtcp([first, kind]: [u8; 2]) -> bool {
    first >> 6 == 2 && matches!(kind, 192..=223)
}
