//! Ethernet frames. The first octet chooses the rule, and the second the MTU.

use std::net::IpAddr;

use etherparse::{Icmpv4Type, Icmpv6Type, PacketBuilder, VlanId};
use trgw_xdp::{
    address::{Address, Family},
    admission,
    checksum::Sum,
    indirect,
    layout::{Flags, Rule},
    packet::{LinkHeader, Packet},
    translation::{self, Translation},
    wire::{Be16, protocol},
};

use crate::slow_path;

const TO_IPV6: u8 = 1;
const RFC7915: u8 = 2;
/// Random changes seldom leave a checksum right, and much lies behind one.
const MEND_CHECKSUMS: u8 = 4;

pub fn exercise(input: &[u8]) {
    let Some((&[choices, mtu], frame)) = input.split_first_chunk() else { return };
    let (mut frame, rule) = (frame.to_vec(), rule(choices & TO_IPV6 != 0));
    let mtu = u16::from(mtu) * 8 + if rule.family() == Family::V4 { 68 } else { 1280 };
    let Some(packet) = Packet::parse_frame(frame.as_slice()) else { return };
    if choices & MEND_CHECKSUMS != 0 {
        mend_checksums(&mut frame, &packet);
    }
    let frame = frame.as_slice();
    let (link, packet) = (LinkHeader::parse(frame).unwrap(), Packet::parse_frame(frame).unwrap());
    if let Some(plain) = Packet::parse_plain(frame, packet.ip.family, link.length) {
        assert_eq!((plain.payload_offset, plain.end()), (packet.payload_offset, packet.end()));
        assert_eq!(bytemuck::bytes_of(&plain.udp), bytemuck::bytes_of(&packet.udp));
    }
    admission::is_multiplexed_rtcp(frame, &packet, &rule);
    indirect::local_port(frame, &packet);
    if let Some(quoted) = indirect::quotation(frame, &packet) {
        slow_path::pass_back(frame, &packet, &quoted, &rule, mtu);
    } else if packet.ip.protocol == protocol::UDP
        && admission::is_well_formed(frame, &packet)
        && admission::check_checksum(&packet, &rule).is_ok()
    {
        let standards = [Translation::TS29162, Translation::rfc7915(1400)];
        slow_path::relay(
            frame,
            &packet,
            &rule,
            (standards[usize::from(choices & RFC7915 != 0)], mtu),
        );
    }
}

/// A rule whose filter holds the address to send from.
fn rule(to_ipv6: bool) -> Rule {
    let ends = if to_ipv6 { ["2001:db8::1", "2001:db8::2"] } else { ["192.0.2.1", "192.0.2.2"] };
    let [from, to] = ends.map(|text| Address::from(text.parse::<IpAddr>().unwrap()));
    Rule {
        flags: Flags::DEMULTIPLEXES.with(Flags::TO_IPV6, to_ipv6),
        filter_network: from,
        destination: to,
        source_port: Be16::new(10000),
        destination_port: Be16::new(5000),
        address_sum: from.sum().and(to.sum()).fold(),
        ..Rule::default()
    }
}

fn mend_checksums(frame: &mut [u8], packet: &Packet) {
    let Packet { ip, ip_offset, payload_offset, .. } = *packet;
    let mut mend = |start: usize, end: usize, field: usize, pseudo_header: Sum| {
        if let Some(bytes) = frame.get_mut(start..end).filter(|bytes| bytes.len() >= field + 2) {
            bytes[field..field + 2].fill(0);
            let checksum = Sum::of(bytes).and(pseudo_header).checksum();
            bytes[field..field + 2].copy_from_slice(bytemuck::bytes_of(&checksum));
        }
    };
    if ip.family == Family::V4 {
        mend(ip_offset, payload_offset, 10, Sum::ZERO);
    }
    let pseudo_header = translation::address_sum(&ip)
        .add16(Be16::new(ip.payload_length).0)
        .add16(Be16::new(ip.protocol.into()).0);
    match ip.protocol {
        protocol::UDP => mend(payload_offset, packet.end(), 6, pseudo_header),
        protocol::ICMP => mend(payload_offset, packet.end(), 2, Sum::ZERO),
        protocol::ICMPV6 => mend(payload_offset, packet.end(), 2, pseudo_header),
        _ => {}
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let rtp = [&[0x80, 96][..], &[7; 170]].concat();
    let link = || PacketBuilder::ethernet2([2; 6], [4; 6]);
    let ipv4 = |from, to| link().ipv4([192, 0, 2, from], [192, 0, 2, to], 64);
    let ipv6 = |from, to| link().ipv6([from; 16], [to; 16], 64);
    let mut frames = vec![Vec::new(); 6];
    let [plain4, plain6, tagged, large, error4, error6] = &mut frames[..] else { unreachable!() };
    ipv4(1, 2).udp(4000, 10000).write(plain4, &rtp).unwrap();
    ipv6(1, 2).udp(4000, 10000).write(plain6, &rtp).unwrap();
    let vlan = link().single_vlan(VlanId::ZERO).ipv4([1; 4], [2; 4], 64);
    vlan.udp(4000, 10000).write(tagged, &rtp).unwrap();
    ipv4(1, 2).udp(4000, 10000).write(large, &rtp.repeat(8)).unwrap();
    // Each states the length of its quote, and so has an extension (RFC 4884).
    let too_big = Icmpv4Type::Unknown { type_u8: 3, code_u8: 4, bytes5to8: [0, 32, 5, 0] };
    ipv4(9, 1).icmpv4(too_big).write(error4, &plain4[14..]).unwrap();
    let expired = Icmpv6Type::Unknown { type_u8: 3, code_u8: 0, bytes5to8: [16, 0, 0, 0] };
    ipv6(9, 1).icmpv6(expired).write(error6, &plain6[14..]).unwrap();

    let mut options = plain4.clone();
    options.splice(34..34, [1, 131, 7, 8, 192, 0, 2, 9]);
    (options[14], options[17]) = (0x47, options[17] + 8);
    let mut extensions = plain6.clone();
    let routing = [&[protocol::FRAGMENT, 2, 0, 0][..], &[0; 20]].concat();
    extensions.splice(54..54, [&routing[..], &[protocol::UDP, 0, 0, 1, 0, 0, 0, 9]].concat());
    (extensions[20], extensions[19]) = (protocol::ROUTING, extensions[19] + 32);
    frames.extend([options, extensions]);
    let choices = [MEND_CHECKSUMS, MEND_CHECKSUMS | TO_IPV6, RFC7915];
    frames.iter().flat_map(|frame| choices.map(|it| [&[it, 20], &frame[..]].concat())).collect()
}
