//! IPv4 options and IPv6 extension headers (TS 29.162 9.2.2.2, 9.2.2.4).

use std::net::{Ipv6Addr, SocketAddr};

use anyhow::Result;
use trgw_tests::{
    Side,
    Version::{V4, V6},
    packet::Packet,
    rtp,
};

use crate::stage::{Path, RFC7915, Stage};

const HOP_BY_HOP: u8 = 0;
const ROUTING: u8 = 43;
const DESTINATION_OPTIONS: u8 = 60;
const PADDING: [u8; 6] = [1, 4, 0, 0, 0, 0];
const FINAL_DESTINATION: Ipv6Addr = Ipv6Addr::new(0x2001, 0xdb8, 0xf, 0, 0, 0, 0, 1);

/// A source route of one address. With `pointer` 8 it is used up.
fn source_route(kind: u8, pointer: u8) -> Vec<u8> {
    vec![1, kind, 7, pointer, 203, 0, 113, 1]
}

fn routing(segments_left: u8) -> (u8, Vec<u8>) {
    (ROUTING, [&[0, segments_left, 0, 0, 0, 0][..], &FINAL_DESTINATION.octets()].concat())
}

/// A packet with a segment left, whose checksum is for the end of its route (RFC 8200 8.1).
fn still_routed(path: Path) -> Result<Packet> {
    let end = SocketAddr::new(FINAL_DESTINATION.into(), path.call.a.port());
    let extensions = vec![(HOP_BY_HOP, PADDING.into()), routing(1)];
    Ok(Packet {
        destination: path.call.a.ip(),
        extensions,
        ..Packet::udp(Side::A.party(V6), end, &rtp(0))?
    })
}

#[test]
fn ipv4_options_are_skipped() -> Result<()> {
    let stage = Stage::new("")?;
    let (record_route, router_alert) = (vec![7, 7, 4, 0, 0, 0, 0, 0], vec![148, 4, 0, 0]);
    let all = [vec![1; 40], record_route, router_alert, source_route(131, 8), source_route(137, 8)];
    for to in [V4, V6] {
        let path = stage.call(V4, to)?;
        for options in all.clone() {
            assert_eq!(
                stage.relay(&Packet { options, ..path.sent(&rtp(0))? })?,
                path.relayed(&rtp(0))?
            );
        }
        stage.clear()?;
        let fragments = Packet { options: vec![1; 4], ..path.sent(&rtp(1))? }.fragments(64, 1);
        fragments.iter().try_for_each(|fragment| stage.send(fragment))?;
        stage.party(Side::B, to).expect(&rtp(1), path.call.b)?;
    }
    Ok(())
}

#[test]
fn an_unexpired_source_route_is_refused_with_3_5() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    for kind in [131, 137] {
        let sent = Packet { options: source_route(kind, 4), ..path.sent(&rtp(0))? };
        let error = stage.provoke(&sent)?;
        assert_eq!(error.as_icmp()?, ((3, 5, 0), &sent.bytes()?[..]));
        assert_eq!((error.source, error.destination), (sent.destination, sent.source));
    }
    stage.gateway.expect_dropped("source_route", 2)?;
    stage.expect_silence(path)
}

#[test]
fn options_that_cannot_be_read_are_malformed() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    for options in [[7, 0, 0, 0], [7, 1, 0, 0], [7, 9, 0, 0], [1, 1, 1, 7]] {
        stage.send(&Packet { options: options.into(), ..path.sent(&rtp(0))? })?;
    }
    stage.gateway.expect_dropped("malformed", 4)?;
    stage.expect_silence(path)
}

#[test]
fn ipv6_extension_headers_are_skipped() -> Result<()> {
    let stage = Stage::new("")?;
    let (hop_by_hop, destination) =
        ((HOP_BY_HOP, PADDING.to_vec()), (DESTINATION_OPTIONS, PADDING.to_vec()));
    let all = vec![hop_by_hop.clone(), destination.clone(), routing(0), destination.clone()];
    for (identification, to) in [(1, V4), (2, V6)] {
        let path = stage.call(V6, to)?;
        for extensions in
            [vec![hop_by_hop.clone()], vec![destination.clone()], vec![routing(0)], all.clone()]
        {
            assert_eq!(
                stage.relay(&Packet { extensions, ..path.sent(&rtp(0))? })?,
                path.relayed(&rtp(0))?
            );
        }
        stage.clear()?;
        let fragments =
            Packet { extensions: all.clone(), ..path.sent(&rtp(1))? }.fragments(64, identification);
        fragments.iter().rev().try_for_each(|fragment| stage.send(fragment))?;
        stage.party(Side::B, to).expect(&rtp(1), path.call.b)?;
    }
    Ok(())
}

#[test]
fn segments_left_is_translated_and_answered_with_4_0() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V6, V4)?;
    let sent = still_routed(path)?;
    assert_eq!(stage.provoke(&sent)?.as_icmp()?, ((4, 0, 40 + 8 + 3), &sent.bytes()?[..]));
    assert_eq!(stage.receive()?, path.relayed(&rtp(0))?);
    Ok(())
}

#[test]
fn under_rfc_7915_segments_left_is_only_answered() -> Result<()> {
    let stage = Stage::new(RFC7915)?;
    let path = stage.call(V6, V4)?;
    assert_eq!(stage.provoke(&still_routed(path)?)?.as_icmp()?.0, (4, 0, 51));
    stage.gateway.expect_dropped("source_route", 1)?;
    stage.expect_silence(path)
}
