//! The outgoing headers of a relayed packet: TS 29.162 9.2.1, and Tables 1 to 4 of 9.2.2.

use bytemuck::{Pod, Zeroable};

use crate::{
    address::{Address, Family},
    checksum::{Checksum, ChecksumOrigin, Sum},
    frame::Frame,
    ip::{Fragmentation, IpHeader},
    layout::Rule,
    packet::Packet,
    wire::{Be16, Ipv4, Udp, protocol},
};

/// The smallest MTU of an IPv6 link (RFC 8200 clause 5).
pub const IPV6_MINIMUM_MTU: u16 = 1280;

/// Which text to follow where TS 29.162 and RFC 7915 differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Translation {
    rfc7915: u16,
    split_above: u16,
}

impl Translation {
    /// TS 29.162 clause 9.2.
    pub const TS29162: Self = Self { rfc7915: 0, split_above: IPV6_MINIMUM_MTU };

    /// RFC 7915, with the smallest MTU that the IPv6 network is known to have (its clause 4.1).
    pub const fn rfc7915(lowest_ipv6_mtu: u16) -> Self {
        Self { rfc7915: 1, split_above: lowest_ipv6_mtu }
    }

    /// Whether RFC 7915 is followed.
    #[inline(always)]
    pub const fn is_rfc7915(self) -> bool {
        self.rfc7915 != 0
    }

    /// The IP header with which a packet leaves from `source` under `rule`.
    ///
    /// Where [`needs_identification`] says so, the caller then sets a mapped identification.
    #[inline(always)]
    pub fn header(self, received: &IpHeader, rule: &Rule, source: Address) -> IpHeader {
        let family = rule.family();
        let same_family = family == received.family;
        IpHeader {
            family,
            class: received.class & rule.class_kept | rule.class_set,
            flow_label: if same_family { received.flow_label } else { 0 },
            hop_limit: received.hop_limit.wrapping_sub(1),
            protocol: received.protocol,
            fragmentation: self.fragmentation(received, family),
            identification: if same_family { received.identification } else { 0 },
            payload_length: received.payload_length,
            source,
            destination: rule.destination,
        }
    }

    /// The flags and offset of a packet once it is in `family`.
    #[inline(always)]
    pub fn fragmentation(self, received: &IpHeader, family: Family) -> Fragmentation {
        let bits = received.fragmentation;
        match (received.family, family) {
            // Table 1.
            (Family::V4, Family::V6) if bits == Fragmentation::FORBIDDEN => bits,
            // RFC 7915 4.1: a whole datagram gets no Fragment header.
            (Family::V4, Family::V6) if self.is_rfc7915() && !bits.is_fragment() => {
                Fragmentation::FORBIDDEN
            }
            // Table 2.
            (Family::V4, Family::V6) => bits.with_header(),
            // Table 4.
            (Family::V6, Family::V4) if bits.has_header() => bits.without_header(),
            // RFC 7915 5.1: the sender cannot go below IPv6's minimum, so routers may split that.
            (Family::V6, Family::V4)
                if self.is_rfc7915()
                    && usize::from(received.payload_length) + size_of::<Ipv4>() <= 1260 =>
            {
                Fragmentation::PERMITTED
            }
            // Table 3, and a packet that stays in its family.
            _ => bits,
        }
    }

    /// The largest packet that `received` may become in `family`, on a path with `mtu` (9.2.3).
    #[inline(always)]
    pub fn size_limit(self, received: &IpHeader, family: Family, mtu: u16) -> usize {
        let splits = received.family == Family::V4
            && family == Family::V6
            && !received.fragmentation.is_forbidden();
        usize::from(if splits { mtu.min(self.split_above) } else { mtu })
    }
}

/// Whether a receiver may reassemble by this header's identification, which must then be unique
/// for the outgoing address pair (Tables 2 and 4; RFC 6864 clause 4.1 for the rest).
#[inline(always)]
pub fn needs_identification(outgoing: &IpHeader) -> bool {
    outgoing.fragmentation != Fragmentation::FORBIDDEN
}

/// The UDP header of `packet` with the ports of `rule`, and its checksum adjusted to match.
///
/// A checksum that was wrong stays wrong, so damage is still detected end to end.
#[inline(always)]
pub fn adjusted_udp(packet: &Packet, source: Be16, destination: Be16, addresses: Sum) -> Udp {
    let received = packet.udp;
    let mut udp = Udp { source, destination, ..received };
    if { received.checksum } != Checksum::NONE {
        let old = address_sum(&packet.ip).and(port_sum(&received));
        let new = addresses.and(port_sum(&udp));
        udp.checksum = received.checksum.sum().and(new).without(old).udp_checksum();
    }
    udp
}

/// The UDP header with which `packet` leaves under `rule` if its checksum is carried over.
#[inline(always)]
pub fn carried_udp(packet: &Packet, rule: &Rule) -> Udp {
    let addresses = Sum::ZERO.add16(rule.address_sum);
    adjusted_udp(packet, rule.source_port, rule.destination_port, addresses)
}

/// Where the checksum comes from with which `packet`, the start of a datagram, leaves under `rule`.
#[inline(always)]
pub fn checksum_origin(packet: &Packet, rule: &Rule) -> ChecksumOrigin {
    if packet.ip.fragmentation.is_fragment() {
        ChecksumOrigin::Carried
    } else if lacks_checksum(packet, rule) {
        ChecksumOrigin::Generated
    } else if is_unfinished(packet) {
        ChecksumOrigin::Completed
    } else {
        ChecksumOrigin::Carried
    }
}

/// Whether `packet` came without the checksum that it needs to leave under `rule`.
#[inline(always)]
pub fn lacks_checksum(packet: &Packet, rule: &Rule) -> bool {
    rule.family() == Family::V6 && { packet.udp.checksum } == Checksum::NONE
}

/// Whether the checksum of a whole datagram is what veth and virtio senders leave for the hardware.
/// One finished checksum in 65,536 looks the same, and computing that one again does no harm.
#[inline(always)]
pub fn is_unfinished(packet: &Packet) -> bool {
    let Checksum(field) = packet.udp.checksum;
    field == pseudo_header(address_sum(&packet.ip), &packet.udp).fold()
}

/// The UDP header with which `packet`, the start of a datagram in `frame`, leaves under `rule`.
#[inline(always)]
pub fn udp_header<F: Frame + ?Sized>(
    frame: &F,
    packet: &Packet,
    rule: &Rule,
) -> Option<(Udp, ChecksumOrigin)> {
    let (mut udp, origin) = (carried_udp(packet, rule), checksum_origin(packet, rule));
    if origin != ChecksumOrigin::Carried {
        let length = usize::from(udp.length.get()).checked_sub(size_of::<Udp>())?;
        let payload = frame.sum(packet.payload_offset + size_of::<Udp>(), length)?;
        let header = port_sum(&udp).add16(udp.length.0);
        let addresses = Sum::ZERO.add16(rule.address_sum);
        udp.checksum = pseudo_header(addresses, &udp).and(header).and(payload).udp_checksum();
    }
    Some((udp, origin))
}

/// The sum of the pseudo-header of `udp` between `addresses`.
#[inline(always)]
pub fn pseudo_header(addresses: Sum, udp: &Udp) -> Sum {
    addresses.add16(Be16::new(protocol::UDP as u16).0).add16(udp.length.0)
}

/// The part that the two addresses of `ip` have in a pseudo-header.
#[inline(always)]
pub fn address_sum(ip: &IpHeader) -> Sum {
    ip.source.sum().and(ip.destination.sum())
}

#[inline(always)]
fn port_sum(udp: &Udp) -> Sum {
    Sum::ZERO.add16(udp.source.0).add16(udp.destination.0)
}
