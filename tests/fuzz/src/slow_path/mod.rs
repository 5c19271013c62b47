//! The slow path's parsers and writers. They need no maps, so they are built here from the
//! datapath's own files, and what they write is read back with etherparse.

#[path = "../../../../userspace/datapath/src/slow_path/icmp/codes.rs"]
#[expect(dead_code, reason = "a complaint has no input")]
mod codes;
#[path = "../../../../userspace/datapath/src/slow_path/icmp/message.rs"]
mod message;
#[path = "../../../../userspace/datapath/src/slow_path/options.rs"]
#[expect(dead_code, reason = "a source route is only looked for")]
mod options;
#[path = "../../../../userspace/datapath/src/slow_path/split.rs"]
mod split;

use etherparse::{IpSlice, SlicedPacket, TransportSlice};
use trgw_xdp::{
    address::Family,
    checksum::Checksum,
    ip::{Fragmentation, IpHeader},
    layout::Rule,
    packet::Packet,
    translation::{self, Translation},
};

use self::message::Message;

/// Relays a well-formed UDP packet over a link with `mtu`.
pub fn relay(frame: &[u8], packet: &Packet, rule: &Rule, (standard, mtu): (Translation, u16)) {
    if !matches!(options::source_route(frame, packet), Ok(None)) {
        return;
    }
    let mut payload = frame[packet.payload_offset..packet.end()].to_vec();
    if packet.ip.fragmentation.is_first() {
        let (mut udp, _) = translation::udp_header(frame, packet, rule).unwrap();
        let rtp = packet.rtp(frame).map(|old| {
            let new = old.with_payload_type(97);
            trgw_xdp::rtp::adjust_checksum(&mut udp, old, new);
            new
        });
        let head = [bytemuck::bytes_of(&udp), bytemuck::cast_slice(rtp.as_slice())].concat();
        payload.splice(..head.len(), head);
    }
    let mut ip = standard.header(&packet.ip, rule, rule.filter_network);
    let limit = standard.size_limit(&packet.ip, ip.family, mtu);
    if ip.packet_length() > limit {
        ip = split::splittable(ip);
    }
    let pieces = split::pieces(&ip, &payload, limit);
    let mut carried = Vec::new();
    for piece in &pieces {
        assert!(piece.len() <= limit);
        // What follows a Fragment header is for the receiver to judge.
        carried.extend_from_slice(IpSlice::from_slice(piece).unwrap().payload().payload);
    }
    assert_eq!(carried, payload);
    if let [whole] = &pieces[..]
        && { packet.udp.checksum } != Checksum::NONE
        && has_right_checksum(&frame[packet.ip_offset..]) == Some(true)
    {
        assert_eq!(has_right_checksum(whole), Some(true));
    }
}

/// Passes back an ICMP error about `quoted`.
pub fn pass_back(frame: &[u8], packet: &Packet, quoted: &Packet, rule: &Rule, mtu: u16) {
    let Some(received) = Message::parse(frame, packet) else { return };
    let original = IpHeader { family: rule.family(), ..quoted.ip };
    let sizes =
        codes::Sizes { quoted: &quoted.ip, original: &original, outward_mtu: mtu, inward_mtu: mtu };
    let Some(head) = received.head.translate(&sizes) else { return };
    let mut ip = Translation::TS29162.header(&packet.ip, rule, rule.filter_network);
    ip.fragmentation = Fragmentation::FORBIDDEN;
    let error = Message { head, ..received }.into_packet(ip);
    assert!(error.len() <= if ip.family == Family::V4 { 576 } else { 1280 });
    let written = Packet::parse(error.as_slice(), ip.family, 0).unwrap();
    assert_eq!(Message::parse(&error, &written).unwrap().head.kind, head.kind);
    assert_eq!(IpSlice::from_slice(&error).unwrap().payload().payload, &error[ip.length()..]);
}

/// `None` unless `packet` is a whole UDP datagram.
fn has_right_checksum(packet: &[u8]) -> Option<bool> {
    let sliced = SlicedPacket::from_ip(packet).ok()?;
    let (Some(net), Some(TransportSlice::Udp(udp))) = (sliced.net, sliced.transport) else {
        return None;
    };
    let (header, data) = (udp.to_header(), udp.payload());
    let right = match (net.ipv4_ref().map(|ip| ip.header()), net.ipv6_ref().map(|ip| ip.header())) {
        (Some(ip), _) => header.calc_checksum_ipv4_raw(ip.source(), ip.destination(), data),
        (_, ip) => header.calc_checksum_ipv6_raw(ip?.source(), ip?.destination(), data),
    };
    Some(right.ok()? == header.checksum)
}
