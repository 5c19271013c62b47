//! Ethernet frames, through the pipeline. The first octet makes some choices, the second sets the
//! MTU, and a few frames follow. What the gateway sends is read back with etherparse.

use std::{
    cell::RefCell,
    mem,
    time::{Duration, Instant},
};

use etherparse::{
    Icmpv4Type, Icmpv6Type, IpNumber, IpSlice, PacketBuilder, SlicedPacket, TransportSlice, VlanId,
};
use trgw_gateway::{ContextRequest, StreamId, StreamRequest, TerminationRequest};
use trgw_pipeline::simulation::Simulation;
use trgw_xdp::{
    address::Family,
    checksum::{Checksum, Sum},
    layout::Reach,
    packet::{LinkHeader, Packet},
    translation::{self, Translation},
    wire::{Be16, Rtp, Udp, protocol},
};

use crate::{SEPARATOR, messages};

/// The neighbour is known only after the frames have come.
const UNRESOLVED: u8 = 1;
const RFC7915: u8 = 2;
/// Random changes seldom leave a checksum right, and much lies behind one.
const MEND_CHECKSUMS: u8 = 4;

const IPV6_PREFIX: u128 = 0x2001_0db8 << 96;
/// The gateway's address, and a remote's.
const IPV4: [[u8; 4]; 2] = [[192, 0, 2, 1], [192, 0, 2, 2]];
const IPV6: [[u8; 16]; 2] = [(IPV6_PREFIX | 1).to_be_bytes(), (IPV6_PREFIX | 2).to_be_bytes()];
/// Each party's remote and the gateway's port for it. The last call leads into the second.
const CALLS: [&[(&str, u16)]; 6] = [
    &[("192.0.2.2:4000", 10_000), ("192.0.2.3:5000", 10_010)],
    &[("192.0.2.2:4000", 10_002), ("[2001:db8::3]:5000", 10_012)],
    &[("[2001:db8::2]:4000", 10_000), ("192.0.2.3:5000", 10_014)],
    &[("[2001:db8::2]:4000", 10_002), ("[2001:db8::3]:5000", 10_016)],
    &[("192.0.2.2:4000", 10_004), ("192.0.2.3:5000", 10_018), ("[2001:db8::4]:6000", 10_020)],
    &[("192.0.2.2:4000", 10_006), ("192.0.2.1:10002", 10_022)],
];

thread_local! {
    /// Making one costs more than most inputs do. Time wipes out what an input leaves in it.
    static GATEWAYS: RefCell<[Simulation; 2]> =
        [Translation::TS29162, Translation::rfc7915(1400)].map(gateway).into();
}

fn gateway(translation: Translation) -> Simulation {
    let mut gateway = Simulation::new(translation, 2, Instant::now()).unwrap();
    let party = |(&(remote, port), payload_type): (&(&str, u16), u8)| {
        let mut stream = StreamRequest::new(StreamId(1));
        (stream.remote, stream.local.port) = (remote.parse().ok(), Some(port));
        stream.payload_type = Some(Some(payload_type));
        TerminationRequest { streams: vec![stream], ..TerminationRequest::default() }
    };
    for call in CALLS {
        let parties: Vec<_> = call.iter().zip(96..).map(party).collect();
        let attributes = ContextRequest::default();
        gateway.command(|model, now| model.add(None, &attributes, &parties, now)).unwrap();
    }
    gateway
}

pub fn exercise(input: &[u8]) {
    let Some((&[choices, mtu], frames)) = input.split_first_chunk() else { return };
    let mut frames: Vec<_> = messages(frames).map(<[u8]>::to_vec).collect();
    for frame in &mut frames {
        let Some(packet) = Packet::parse_frame(frame.as_slice()) else { return };
        if choices & MEND_CHECKSUMS != 0 {
            mend_checksums(frame, &packet);
        }
        assert_parsers_agree(frame);
    }
    let mtu = u16::from(mtu) * 8 + 68;
    let sent = GATEWAYS.with_borrow_mut(|gateways| {
        let gateway = &mut gateways[usize::from(choices & RFC7915 != 0)];
        let reach = if choices & UNRESOLVED != 0 { Reach::UNRESOLVED } else { Reach::NATIVE };
        gateway.set_link(reach, mtu);
        frames.iter().for_each(|frame| gateway.receive(frame));
        gateway.set_link(Reach::NATIVE, mtu);
        gateway.advance(Duration::from_secs(10));
        assert_eq!(gateway.backlog(), 0);
        gateway.events.clear();
        mem::take(&mut gateway.sent)
    });

    let is_udp =
        |it: &&Vec<u8>| IpSlice::from_slice(it).unwrap().payload_ip_number() == IpNumber::UDP;
    let (relayed, errors): (Vec<_>, Vec<_>) = sent.iter().partition(is_udp);
    assert!(relayed.iter().all(|packet| packet.len() <= mtu.into()));
    for error in errors {
        assert_is_fit_error(error);
    }
    if let [frame] = &frames[..] {
        assert_is_relayed_whole(frame, &relayed);
    }
}

/// The fast path's parser reads what it takes as the general one does.
fn assert_parsers_agree(frame: &[u8]) {
    let (link, packet) = (LinkHeader::parse(frame).unwrap(), Packet::parse_frame(frame).unwrap());
    if let Some(plain) = Packet::parse_plain(frame, packet.ip.family, link.length) {
        assert_eq!((plain.payload_offset, plain.end()), (packet.payload_offset, packet.end()));
        assert_eq!(bytemuck::bytes_of(&plain.udp), bytemuck::bytes_of(&packet.udp));
    }
}

/// An ICMP error fits every path, and has the right checksum.
fn assert_is_fit_error(error: &[u8]) {
    assert!(error.len() <= if error[0] >> 4 == 4 { 576 } else { 1280 });
    let sliced = SlicedPacket::from_ip(error).unwrap();
    match (sliced.transport.unwrap(), sliced.net.unwrap().ipv6_ref()) {
        (TransportSlice::Icmpv6(icmp), Some(ip)) => {
            assert!(icmp.is_checksum_valid(ip.header().source(), ip.header().destination()));
        }
        (TransportSlice::Icmpv4(icmp), None) => assert_eq!(Sum::of(icmp.slice()).fold(), 0xffff),
        _ => unreachable!("the gateway sends only UDP and ICMP"),
    }
}

/// If `frame` was relayed, the `pieces` for its first destination carry all of its data, and a
/// checksum that was right still is.
fn assert_is_relayed_whole(frame: &[u8], pieces: &[&Vec<u8>]) {
    const HEADERS: usize = size_of::<Udp>() + size_of::<Rtp>();
    let pieces = pieces.iter().map(|piece| (piece, IpSlice::from_slice(piece).unwrap()));
    let Some(first) = pieces.clone().next().map(|(_, ip)| ip.destination_addr()) else { return };
    let pieces: Vec<_> = pieces.filter(|(_, ip)| ip.destination_addr() == first).collect();
    let carried: Vec<_> = pieces.iter().flat_map(|(_, ip)| ip.payload().payload).copied().collect();
    let packet = Packet::parse_frame(frame).unwrap();
    let payload = &frame[packet.payload_offset..packet.end()];
    assert_eq!((carried.len(), carried.get(HEADERS..)), (payload.len(), payload.get(HEADERS..)));
    // A source route changes the address that the checksum covers.
    if let [(whole, _)] = &pieces[..]
        && { packet.udp.checksum } != Checksum::NONE
        && (packet.ip.family == Family::V4 || !packet.has_options())
        && has_right_checksum(&frame[packet.ip_offset..]) == Some(true)
    {
        assert_eq!(has_right_checksum(whole), Some(true));
    }
}

/// `None` unless `packet` is a whole UDP datagram.
pub fn has_right_checksum(packet: &[u8]) -> Option<bool> {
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
    let (ipv4, ipv6) = (|| link().ipv4(IPV4[1], IPV4[0], 64), || link().ipv6(IPV6[1], IPV6[0], 64));
    let mut frames = Vec::new();
    let mut add = |write: &dyn Fn(&mut Vec<u8>)| {
        let mut frame = Vec::new();
        write(&mut frame);
        frames.push(frame.clone());
        frame
    };
    for port in [10_000, 10_002] {
        let plain4 = add(&|frame| ipv4().udp(4000, port).write(frame, &rtp).unwrap());
        let plain6 = add(&|frame| ipv6().udp(4000, port).write(frame, &rtp).unwrap());
        let large = add(&|frame| ipv4().udp(4000, port).write(frame, &rtp.repeat(8)).unwrap());
        add(&|frame| *frame = [&large[..20], &[0], &large[21..]].concat());
        add(&|frame| *frame = with_source_route(&plain4));
        add(&|frame| *frame = with_extensions(&plain6));
        add(&|frame| *frame = in_reversed_fragments(&plain4));

        // Each states the length of its quote, and so has an extension (RFC 4884).
        let quote4 = link().ipv4(IPV4[0], IPV4[1], 64).udp(port, 4000);
        let quote6 = link().ipv6(IPV6[0], IPV6[1], 64).udp(port, 4000);
        let (mut sent4, mut sent6) = (Vec::new(), Vec::new());
        quote4.write(&mut sent4, &rtp).unwrap();
        quote6.write(&mut sent6, &rtp).unwrap();
        let too_big = Icmpv4Type::Unknown { type_u8: 3, code_u8: 4, bytes5to8: [0, 32, 5, 0] };
        add(&|frame| ipv4().icmpv4(too_big.clone()).write(frame, &sent4[14..]).unwrap());
        let expired = Icmpv6Type::Unknown { type_u8: 3, code_u8: 0, bytes5to8: [16, 0, 0, 0] };
        add(&|frame| ipv6().icmpv6(expired).write(frame, &sent6[14..]).unwrap());
    }
    for port in [10_004, 10_006] {
        add(&|frame| ipv4().udp(4000, port).write(frame, &rtp).unwrap());
    }
    let tagged = || link().single_vlan(VlanId::ZERO).ipv4(IPV4[1], IPV4[0], 64);
    add(&|frame| tagged().udp(4000, 10_000).write(frame, &rtp).unwrap());

    let choices = [[MEND_CHECKSUMS, 20], [MEND_CHECKSUMS | UNRESOLVED, 160], [RFC7915, 160]];
    frames.iter().flat_map(|frame| choices.map(|it| [&it, &frame[..]].concat())).collect()
}

fn with_source_route(ipv4: &[u8]) -> Vec<u8> {
    let mut frame = [&ipv4[..34], &[1, 131, 7, 8, 192, 0, 2, 9], &ipv4[34..]].concat();
    (frame[14], frame[17]) = (0x47, frame[17] + 8);
    frame
}

fn with_extensions(ipv6: &[u8]) -> Vec<u8> {
    let routing = [&[protocol::FRAGMENT, 2, 0, 0][..], &[0; 20]].concat();
    let fragment = [protocol::UDP, 0, 0, 1, 0, 0, 0, 9];
    let mut frame = [&ipv6[..54], &routing, &fragment, &ipv6[54..]].concat();
    (frame[20], frame[19]) = (protocol::ROUTING, frame[19] + 32);
    frame
}

/// Two frames, whose header checksums need mending.
fn in_reversed_fragments(ipv4: &[u8]) -> Vec<u8> {
    let fragment = |place: [u8; 2], payload: &[u8]| {
        let mut frame = [&ipv4[..20], &place, &ipv4[22..34], payload].concat();
        frame[17] = 20 + payload.len() as u8;
        frame
    };
    [fragment([0, 4], &ipv4[66..]), fragment([0x20, 0], &ipv4[34..66])].join(SEPARATOR)
}
