//! Packets that make more packets, or must wait.

use std::time::Duration;

use etherparse::{Icmpv4Type, Icmpv6Type, PacketBuilder, icmpv6::DestUnreachableCode};
use trgw_xdp::{drop_reason::DropReason, layout::Reach};

use crate::rig::{Party, call, dropped, fragments, frame, simulation, stream, voice};

const IPV6: &str = "[2001:db8::2]:5000";
const IPV4: &str = "192.0.2.3:5000";
const ALMOST_THREE_SECONDS: Duration = Duration::from_millis(2999);

#[test]
fn a_packet_changes_its_family_and_is_counted() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, IPV6);
    gateway.receive(&a.frame(&voice(1)));
    gateway.receive(&b.frame(&voice(2)));
    assert_eq!(
        (b.received(&mut gateway), a.received(&mut gateway)),
        (vec![voice(1)], vec![voice(2)])
    );
    let counters = gateway.totals().counters;
    assert_eq!((counters.packets, counters.octets, gateway.backlog()), (2, 2 * 172, 0));
}

#[test]
fn a_fragment_waits_three_seconds_for_its_first() {
    let mut gateway = simulation(1);
    let [a, _] = call(&mut gateway, IPV4);
    let ([first, second], [_, lone]) =
        (fragments(&a.frame(&voice(0)), 1), fragments(&a.frame(&voice(0)), 2));
    gateway.receive(&second);
    gateway.receive(&lone);
    gateway.advance(ALMOST_THREE_SECONDS);
    assert!(gateway.sent.is_empty() && gateway.backlog() > 0);

    gateway.receive(&first);
    assert_eq!((gateway.sent.len(), dropped(&gateway, DropReason::OrphanFragment)), (2, 0));
    gateway.advance(Duration::from_millis(1));
    assert_eq!((dropped(&gateway, DropReason::OrphanFragment), gateway.backlog()), (1, 0));
}

#[test]
fn packets_wait_three_seconds_for_their_neighbour_and_keep_their_order() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, IPV6);
    gateway.set_link(Reach::UNRESOLVED, 1500);
    a.talk(&mut gateway, 0..3);
    gateway.advance(Duration::from_millis(2950));
    assert_eq!((gateway.sent.len(), dropped(&gateway, DropReason::NoNeighbour)), (0, 1));

    gateway.set_link(Reach::NATIVE, 1500);
    gateway.advance(Duration::from_millis(2));
    assert_eq!(b.received(&mut gateway), [voice(1), voice(2)]);
}

#[test]
fn a_packet_that_may_be_split_is_and_another_raises_an_error() {
    let mut gateway = simulation(1);
    let [a, _] = call(&mut gateway, IPV4);
    gateway.set_link(Reach::NATIVE, 100);
    for fragment in fragments(&a.frame(&voice(0)), 1) {
        gateway.receive(&fragment);
    }
    let lengths: Vec<_> = gateway.sent.drain(..).map(|packet| packet.len()).collect();
    assert_eq!(lengths, [36, 100, 100, 24]);

    gateway.receive(&a.frame(&voice(0)));
    assert_eq!(gateway.sent.len(), 1);
    assert_eq!((&gateway.sent[0][20..22], &gateway.sent[0][26..28]), (&[3, 4][..], &[0, 100][..]));
    assert_eq!(dropped(&gateway, DropReason::TooBig), 1);
}

#[test]
fn an_error_about_a_relayed_packet_goes_back_to_its_sender() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, IPV6);
    gateway.receive(&a.frame(&voice(0)));
    let (relayed, mut error) = (gateway.sent.remove(0), Vec::new());
    let address = |offset: usize| relayed[offset..][..16].try_into().unwrap();
    PacketBuilder::ethernet2([2; 6], [4; 6])
        .ipv6(address(24), address(8), 64)
        .icmpv6(Icmpv6Type::DestinationUnreachable(DestUnreachableCode::Port))
        .write(&mut error, &relayed)
        .unwrap();
    gateway.receive(&error);

    let passed = etherparse::Icmpv4Slice::from_slice(&gateway.sent[0][20..]).unwrap();
    assert!(matches!(passed.icmp_type(), Icmpv4Type::DestinationUnreachable(_)));
    assert_eq!(passed.payload()[20..], frame(a.remote, a.local, 64, &voice(0))[34..]);
    assert_eq!((b.received(&mut gateway).len(), gateway.totals().icmp_translated), (0, 1));
}

#[test]
fn a_third_party_gets_a_copy_and_the_packet_counts_once() {
    let mut gateway = simulation(1);
    let plain = |remote| trgw_gateway::StreamRequest { formats: None, ..stream(remote, "PCMA") };
    let a = Party::join(&mut gateway, None, plain("192.0.2.2:4000"));
    let others = [IPV4, "[2001:db8::2]:6000"]
        .map(|it| Party::join(&mut gateway, Some(a.context), plain(it)));
    gateway.receive(&a.frame(&voice(0)));
    assert_eq!(others.map(|party| party.received(&mut gateway)), [[voice(0)], [voice(0)]]);
    assert_eq!(gateway.totals().counters.packets, 1);
}
