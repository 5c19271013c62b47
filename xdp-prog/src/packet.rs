//! Reading a packet's headers.

use crate::{
    address::{Address, Family},
    frame::Frame,
    ip::{Fragmentation, IpHeader},
    verifier::unrolled,
    wire::{
        Be16, Ethernet, Extension, FragmentHeader, Ipv4, Ipv6, Rtp, Udp, VlanTag, ether_type,
        protocol,
    },
};

/// What a frame's link layer says.
#[derive(Clone, Copy)]
pub struct LinkHeader {
    /// The VLAN, or zero for none.
    pub vlan: u16,
    /// What follows.
    pub ether_type: Be16,
    /// Where it follows.
    pub length: usize,
}

impl LinkHeader {
    /// Reads an Ethernet header with at most one VLAN tag.
    #[inline(always)]
    pub fn parse<F: Frame + ?Sized>(frame: &F) -> Option<Self> {
        let mut link = Self::untagged(frame.view::<Ethernet>(0)?.ether_type);
        if link.ether_type == ether_type::VLAN {
            let tag = frame.view::<VlanTag>(size_of::<Ethernet>())?;
            link.vlan = tag.control.get() & 0x0fff;
            link.ether_type = tag.ether_type;
            link.length += size_of::<VlanTag>();
        }
        Some(link)
    }

    /// A header without a tag.
    #[inline(always)]
    pub const fn untagged(ether_type: Be16) -> Self {
        Self { vlan: 0, ether_type, length: size_of::<Ethernet>() }
    }

    /// Whether it has a tag.
    #[inline(always)]
    pub const fn is_tagged(&self) -> bool {
        self.length != size_of::<Ethernet>()
    }

    /// The IP version that follows, if it is IP.
    #[inline(always)]
    pub fn family(&self) -> Option<Family> {
        match self.ether_type {
            ether_type::IPV4 => Some(Family::V4),
            ether_type::IPV6 => Some(Family::V6),
            _ => None,
        }
    }
}

/// An IP packet's headers, and where they lie in the frame. Lengths are as the headers claim.
#[derive(Clone, Copy, Default)]
pub struct Packet {
    /// The IP header.
    pub ip: IpHeader,
    /// The UDP header. All zeros in a later fragment, and in another protocol.
    pub udp: Udp,
    /// Where the IP header starts.
    pub ip_offset: usize,
    /// Where its payload starts, after any options and extension headers.
    pub payload_offset: usize,
}

impl Packet {
    /// Reads the packet at `offset`. `None` if it is too short or too broken to have an owner.
    #[inline(always)]
    pub fn parse<F: Frame + ?Sized>(frame: &F, family: Family, offset: usize) -> Option<Self> {
        let (ip, payload_offset) = match family {
            Family::V4 => parse_ipv4(frame, offset)?,
            Family::V6 => parse_ipv6(frame, offset)?,
        };
        let mut udp = Udp::default();
        if ip.protocol == protocol::UDP && ip.fragmentation.is_first() {
            udp = *frame.view(payload_offset)?;
        }
        Some(Self { ip, udp, ip_offset: offset, payload_offset })
    }

    /// Reads the packet in an Ethernet frame.
    #[inline(always)]
    pub fn parse_frame<F: Frame + ?Sized>(frame: &F) -> Option<Self> {
        let link = LinkHeader::parse(frame)?;
        Self::parse(frame, link.family()?, link.length)
    }

    /// Reads the packet at `offset` only if it is a whole UDP datagram under a bare IP header. The
    /// compiler can see that in the result, and leaves out what other packets need.
    #[inline(always)]
    pub fn parse_plain<F: Frame + ?Sized>(
        frame: &F,
        family: Family,
        offset: usize,
    ) -> Option<Self> {
        let (ip, is_bare) = match family {
            Family::V4 => {
                let header = frame.view::<Ipv4>(offset)?;
                let length = size_of::<Ipv4>() as u16;
                let payload_length = header.total_length.get().checked_sub(length)?;
                let ip = IpHeader { payload_length, ..read_ipv4(header, length) };
                (ip, header.version_and_length == 0x45)
            }
            Family::V6 => (read_ipv6(frame.view(offset)?)?, true),
        };
        if !is_bare || ip.protocol != protocol::UDP || ip.fragmentation.is_fragment() {
            return None;
        }
        let (protocol, fragmentation) = (protocol::UDP, ip.fragmentation.of_whole());
        let ip = IpHeader { protocol, fragmentation, ..ip };
        let payload_offset = offset + ip.length();
        Some(Self { ip, udp: *frame.view(payload_offset)?, ip_offset: offset, payload_offset })
    }

    /// The header of its payload, if that is RTP.
    #[inline(always)]
    pub fn rtp<F: Frame + ?Sized>(&self, frame: &F) -> Option<Rtp> {
        let length = usize::from(self.udp.length.get().min(self.ip.payload_length));
        let header = frame.view(self.payload_offset + size_of::<Udp>()).copied();
        header.filter(|_| length >= size_of::<Udp>() + size_of::<Rtp>()).filter(Rtp::is_rtp)
    }

    /// Whether it has IPv4 options, or IPv6 extension headers other than the Fragment header.
    #[inline(always)]
    pub const fn has_options(&self) -> bool {
        self.payload_offset - self.ip_offset != self.ip.length()
    }

    /// Where it ends. Whatever follows in the frame is padding.
    #[inline(always)]
    pub const fn end(&self) -> usize {
        self.payload_offset + self.ip.payload_length as usize
    }
}

#[inline(always)]
fn parse_ipv4<F: Frame + ?Sized>(frame: &F, offset: usize) -> Option<(IpHeader, usize)> {
    let header = frame.view::<Ipv4>(offset)?;
    if !matches!(header.version_and_length, 0x45..=0x4f) {
        return None;
    }
    let length = u16::from(header.version_and_length & 0x0f) * 4;
    Some((read_ipv4(header, length), offset + usize::from(length)))
}

#[inline(always)]
fn read_ipv4(header: &Ipv4, length: u16) -> IpHeader {
    IpHeader {
        family: Family::V4,
        class: header.type_of_service,
        flow_label: 0,
        hop_limit: header.time_to_live,
        protocol: header.protocol,
        fragmentation: Fragmentation::of_ipv4(header),
        identification: header.identification.get().into(),
        payload_length: header.total_length.get().max(length) - length,
        source: Address::from_v4(header.source),
        destination: Address::from_v4(header.destination),
    }
}

#[inline(always)]
fn read_ipv6(header: &Ipv6) -> Option<IpHeader> {
    let first_word = header.version_class_and_flow.get();
    (first_word >> 28 == 6).then_some(IpHeader {
        family: Family::V6,
        class: (first_word >> 20) as u8,
        flow_label: first_word & 0xf_ffff,
        hop_limit: header.hop_limit,
        protocol: header.next_header,
        fragmentation: Fragmentation::FORBIDDEN,
        identification: 0,
        payload_length: header.payload_length.get(),
        source: header.source,
        destination: header.destination,
    })
}

#[inline(always)]
fn parse_ipv6<F: Frame + ?Sized>(frame: &F, offset: usize) -> Option<(IpHeader, usize)> {
    let mut ip = read_ipv6(frame.view(offset)?)?;
    let start = offset + size_of::<Ipv6>();
    let mut end = skip_extensions(frame, start, &mut ip.protocol)?;
    if ip.protocol == protocol::FRAGMENT {
        let fragment = frame.view::<FragmentHeader>(end)?;
        ip.protocol = fragment.next_header;
        ip.fragmentation = Fragmentation::of_ipv6(fragment);
        ip.identification = fragment.identification.get();
        end += size_of::<FragmentHeader>();
    }
    ip.payload_length = ip.payload_length.saturating_sub((end - start) as u16);
    Some((ip, end))
}

/// Whether `next_header` is one that translation skips (TS 29.162 9.2.2.4).
#[inline(always)]
pub const fn is_extension(next_header: u8) -> bool {
    matches!(next_header, protocol::HOP_BY_HOP | protocol::ROUTING | protocol::DESTINATION_OPTIONS)
}

/// Follows `next_header` from `offset` to the first header that is not to be skipped. A packet with
/// more than eight is left to the host.
#[inline(always)]
pub fn skip_extensions<F: Frame + ?Sized>(
    frame: &F,
    mut offset: usize,
    next_header: &mut u8,
) -> Option<usize> {
    unrolled!(for _ in [1 2 3 4 5 6 7 8] {
        if !is_extension(*next_header) {
            return Some(offset);
        }
        let extension = frame.view::<Extension>(offset)?;
        *next_header = extension.next_header;
        offset += (usize::from(extension.length) + 1) * 8;
    });
    (!is_extension(*next_header)).then_some(offset)
}
