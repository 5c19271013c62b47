//! What an IPv4 and an IPv6 header have in common, and how it is written as either.

use crate::{
    address::{Address, Family},
    checksum::Checksum,
    frame::FrameMut,
    wire::{Be16, Be32, FragmentHeader, Ipv4, Ipv6, ether_type, protocol},
};

/// Where a packet lies in its datagram, and whether a router may split it.
///
/// The bits are those of IPv4's flags and offset. The reserved one says that an IPv6 packet has a
/// Fragment header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fragmentation(u16);

impl Fragmentation {
    const HEADER: u16 = 0x8000;
    const DONT_FRAGMENT: u16 = 0x4000;
    const MORE: u16 = 0x2000;
    const OFFSET: u16 = 0x1fff;

    /// A whole datagram that may not be split: IPv4 with DF, or IPv6 with no Fragment header.
    pub const FORBIDDEN: Self = Self(Self::DONT_FRAGMENT);
    /// A whole IPv4 datagram that may be split.
    pub const PERMITTED: Self = Self(0);

    /// From an IPv4 header.
    #[inline(always)]
    pub const fn of_ipv4(header: &Ipv4) -> Self {
        Self(header.flags_and_offset.get() & !Self::HEADER)
    }

    /// From a Fragment header.
    #[inline(always)]
    pub const fn of_ipv6(header: &FragmentHeader) -> Self {
        let field = header.offset_and_more.get();
        Self(Self::HEADER | field >> 3 | (field & 1) << 13)
    }

    /// The same, carried in a Fragment header.
    #[inline(always)]
    pub const fn with_header(self) -> Self {
        Self(self.0 | Self::HEADER)
    }

    /// The same, carried in an IPv4 header.
    #[inline(always)]
    pub const fn without_header(self) -> Self {
        Self(self.0 & !Self::HEADER)
    }

    /// That of the whole datagram.
    #[inline(always)]
    pub const fn of_whole(self) -> Self {
        Self(self.0 & Self::DONT_FRAGMENT)
    }

    /// That of the piece which starts `offset` bytes into this packet's payload.
    pub const fn of_piece(self, offset: usize, last: bool) -> Self {
        let offset = (self.0 & Self::OFFSET).wrapping_add((offset / 8) as u16) & Self::OFFSET;
        Self(self.0 & !Self::OFFSET | offset | if last { 0 } else { Self::MORE })
    }

    /// Whether there is a Fragment header.
    #[inline(always)]
    pub const fn has_header(self) -> bool {
        self.0 & Self::HEADER != 0
    }

    /// Whether the sender forbids splitting.
    #[inline(always)]
    pub const fn is_forbidden(self) -> bool {
        self.0 & Self::DONT_FRAGMENT != 0
    }

    /// Whether the packet is less than its datagram.
    #[inline(always)]
    pub const fn is_fragment(self) -> bool {
        self.0 & (Self::MORE | Self::OFFSET) != 0
    }

    /// Whether the packet starts its datagram, and so has the transport header.
    #[inline(always)]
    pub const fn is_first(self) -> bool {
        self.0 & Self::OFFSET == 0
    }

    /// The offset in bytes.
    #[inline(always)]
    pub const fn offset(self) -> usize {
        (self.0 & Self::OFFSET) as usize * 8
    }
}

/// An IP header of either version, without options or extension headers.
#[derive(Clone, Copy, Debug, Default)]
pub struct IpHeader {
    /// The version.
    pub family: Family,
    /// Traffic Class, or Type of Service.
    pub class: u8,
    /// Zero in IPv4.
    pub flow_label: u32,
    /// Hop Limit, or Time to Live.
    pub hop_limit: u8,
    /// The transport protocol.
    pub protocol: u8,
    /// Flags and offset.
    pub fragmentation: Fragmentation,
    /// Zero in IPv6 without a Fragment header.
    pub identification: u32,
    /// The bytes after all IP headers.
    pub payload_length: u16,
    /// The sender.
    pub source: Address,
    /// The receiver.
    pub destination: Address,
}

impl IpHeader {
    /// The bytes that [`Self::write`] takes.
    #[inline(always)]
    pub const fn length(&self) -> usize {
        match self.family {
            Family::V4 => size_of::<Ipv4>(),
            Family::V6 if self.fragmentation.has_header() => {
                size_of::<Ipv6>() + size_of::<FragmentHeader>()
            }
            Family::V6 => size_of::<Ipv6>(),
        }
    }

    /// The bytes of header and payload.
    #[inline(always)]
    pub const fn packet_length(&self) -> usize {
        self.length() + self.payload_length as usize
    }

    /// The Ethernet type of a frame that carries it.
    #[inline(always)]
    pub const fn ether_type(&self) -> Be16 {
        match self.family {
            Family::V4 => ether_type::IPV4,
            Family::V6 => ether_type::IPV6,
        }
    }

    /// Writes the header at `offset`, if it fits.
    #[inline(always)]
    pub fn write<F: FrameMut + ?Sized>(&self, frame: &mut F, offset: usize) -> Option<()> {
        match self.family {
            Family::V4 => self.write_ipv4(frame.view_mut(offset)?),
            Family::V6 if self.fragmentation.has_header() => {
                let extension = size_of::<FragmentHeader>() as u16;
                self.write_ipv6(frame.view_mut(offset)?, protocol::FRAGMENT, extension);
                self.write_fragment_header(frame.view_mut(offset + size_of::<Ipv6>())?);
            }
            Family::V6 => self.write_ipv6(frame.view_mut(offset)?, self.protocol, 0),
        }
        Some(())
    }

    #[inline(always)]
    fn write_ipv4(&self, header: &mut Ipv4) {
        let mut written = Ipv4 {
            version_and_length: 0x45,
            type_of_service: self.class,
            total_length: Be16::new(self.payload_length.wrapping_add(size_of::<Ipv4>() as u16)),
            identification: Be16::new(self.identification as u16),
            flags_and_offset: Be16::new(self.fragmentation.without_header().0),
            time_to_live: self.hop_limit,
            protocol: self.protocol,
            checksum: Checksum(0),
            source: self.source.to_v4(),
            destination: self.destination.to_v4(),
        };
        written.checksum = written.sum().checksum();
        *header = written;
    }

    #[inline(always)]
    fn write_ipv6(&self, header: &mut Ipv6, next_header: u8, extension: u16) {
        let first_word = 6 << 28 | u32::from(self.class) << 20 | self.flow_label;
        header.version_class_and_flow = Be32::new(first_word);
        header.payload_length = Be16::new(self.payload_length.wrapping_add(extension));
        header.next_header = next_header;
        header.hop_limit = self.hop_limit;
        header.source = self.source;
        header.destination = self.destination;
    }

    #[inline(always)]
    fn write_fragment_header(&self, header: &mut FragmentHeader) {
        let bits = self.fragmentation.0;
        header.next_header = self.protocol;
        header.reserved = 0;
        header.offset_and_more = Be16::new(bits << 3 | (bits & Fragmentation::MORE) >> 13);
        header.identification = Be32::new(self.identification);
    }
}
