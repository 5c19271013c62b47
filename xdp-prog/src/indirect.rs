//! Packets that are not plain UDP, and yet concern a media port.

use crate::{
    address::Family,
    frame::Frame,
    packet::{Packet, is_extension, skip_extensions},
    wire::{Icmp, Udp, protocol},
};

/// The port at its destination address that `packet` concerns, if any.
#[inline(always)]
pub fn local_port<F: Frame + ?Sized>(frame: &F, packet: &Packet) -> Option<u16> {
    match quotation(frame, packet) {
        Some(quoted) => Some(quoted.udp.source.get()),
        None => Some(buried_udp(frame, packet)?.destination.get()),
    }
}

/// The start of the UDP datagram that `packet` quotes, if it is an ICMP error about one that its
/// own destination sent.
#[inline(always)]
pub fn quotation<F: Frame + ?Sized>(frame: &F, packet: &Packet) -> Option<Packet> {
    let family = packet.ip.family;
    let kind = frame.view::<Icmp>(packet.payload_offset)?.kind;
    let is_error = match family {
        Family::V4 => packet.ip.protocol == protocol::ICMP && matches!(kind, 3 | 11 | 12),
        Family::V6 => packet.ip.protocol == protocol::ICMPV6 && matches!(kind, 1..=4),
    };
    if !is_error || packet.ip.fragmentation.is_fragment() {
        return None;
    }
    let quoted = Packet::parse(frame, family, packet.payload_offset + size_of::<Icmp>())?;
    let has_ports = quoted.ip.protocol == protocol::UDP && quoted.ip.fragmentation.is_first();
    (has_ports && quoted.ip.source.equals(packet.ip.destination)).then_some(quoted)
}

/// The UDP header of an IPv6 packet that has extension headers after its Fragment header. They
/// count in the fragment offsets, so they cannot be left out (RFC 7915 5.1.1).
#[inline(always)]
pub fn buried_udp<F: Frame + ?Sized>(frame: &F, packet: &Packet) -> Option<Udp> {
    let mut next_header = packet.ip.protocol;
    if packet.ip.family != Family::V6
        || !is_extension(next_header)
        || !packet.ip.fragmentation.is_first()
    {
        return None;
    }
    let offset = skip_extensions(frame, packet.payload_offset, &mut next_header)?;
    frame.view(offset).copied().filter(|_| next_header == protocol::UDP)
}
