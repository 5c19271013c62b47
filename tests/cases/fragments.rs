//! Fragments that come in, and those that the gateway makes (TS 29.162 9.2.2.2, 9.2.3).

use anyhow::Result;
use trgw_proto::v1::{self, event::Kind};
use trgw_tests::{
    Side,
    Version::{self, V4, V6},
    packet::Packet,
    rtp,
};

use crate::stage::{Events, NATIVE, Path, RFC7915, Stage, pattern};

/// Fails unless B next gets `data` in fragments of `size`.
fn expect_fragments(stage: &Stage, path: Path, data: &[u8], size: usize) -> Result<()> {
    let first = stage.receive()?;
    let expected = path.relayed(data)?.fragments(size, first.identification);
    assert_eq!(first, expected[0]);
    for fragment in &expected[1..] {
        assert_eq!(stage.receive()?, *fragment);
    }
    stage.party(Side::B, path.to).expect(data, path.call.b)
}

#[test]
fn a_datagram_arrives_whole_in_any_order() -> Result<()> {
    let (stage, data) = (Stage::new(NATIVE)?, pattern(3000));
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    for (pair, (from, to)) in (0..).zip(Version::PAIRS) {
        let path = stage.call(from, to)?;
        for (identification, order) in (pair * 10..).zip(orders) {
            let fragments = path.sent(&data)?.fragments(1448, identification);
            order.iter().try_for_each(|&index| stage.send(&fragments[index]))?;
            stage.party(Side::B, to).expect(&data, path.call.b)?;
        }
        let counted = || stage.gateway.flow(path.call, Side::A);
        trgw_tests::wait_until("each counts once", || Ok(counted()?.packets_received == 6))?;
        assert_eq!((counted()?.octets_received, counted()?.dropped), (18_000, [].into()));
    }
    Ok(())
}

#[test]
fn the_largest_datagram_crosses_between_ordinary_sockets() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(65_507));
    for (from, to) in Version::PAIRS {
        let path = stage.call(from, to)?;
        stage.party(Side::A, from).send(&data, path.call.a)?;
        stage.party(Side::B, to).expect(&data, path.call.b)?;
    }
    Ok(())
}

#[test]
fn only_df_clear_is_split_at_1280() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(1328 - 28));
    let path = stage.call(V4, V6)?;
    let whole = stage.relay(&path.sent(&data)?)?;
    assert_eq!((whole.bytes()?.len(), whole), (1348, path.relayed(&data)?));
    stage.clear()?;

    for sent in [path.sent(&data)?, path.sent(&data)?.with_checksum(0)] {
        stage.send(&Packet { dont_fragment: false, ..sent })?;
        expect_fragments(&stage, path, &data, 1232)?;
    }
    Ok(())
}

#[test]
fn splitting_starts_one_byte_over_the_limit() -> Result<()> {
    let lowest_1400 = format!("{RFC7915}\nlowest_ipv6_mtu = 1400");
    for (settings, largest, size) in
        [("", 1232, 1232), (RFC7915, 1240, 1232), (&lowest_1400, 1360, 1352)]
    {
        let stage = Stage::new(settings)?;
        let path = stage.call(V4, V6)?;
        let sent = |data: &[u8]| anyhow::Ok(Packet { dont_fragment: false, ..path.sent(data)? });
        assert_eq!(stage.relay(&sent(&pattern(largest - 8))?)?.payload.len(), largest);
        stage.clear()?;
        stage.send(&sent(&pattern(largest - 7))?)?;
        expect_fragments(&stage, path, &pattern(largest - 7), size)?;
    }
    Ok(())
}

#[test]
fn ipv4_without_df_is_split_for_a_narrow_link() -> Result<()> {
    let network = trgw_tests::Network::new()?;
    network.gateway.shell("ip route add 198.51.100.2 dev ims0 mtu 576")?;
    let (stage, data) = (Stage::on(network, "")?, pattern(1200));
    for from in [V4, V6] {
        let path = stage.call(from, V4)?;
        stage.send(&Packet { dont_fragment: false, ..path.sent(&data)? })?;
        expect_fragments(&stage, path, &data, 552)?;
    }
    Ok(())
}

#[test]
fn a_fragmented_datagram_without_a_checksum_is_dropped_with_one_event() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, mut events) = (stage.call(V4, V6)?, Events::watch(&stage.gateway)?);
    let fragments = path.sent(&rtp(0))?.with_checksum(0).fragments(64, 1);
    [2, 0, 1].iter().try_for_each(|&index| stage.send(&fragments[index]))?;
    let event = events.find(|kind| {
        if let Kind::ZeroChecksumFragment(event) = kind { Some(event) } else { None }
    })?;
    let (source, destination) = ("192.0.2.2:4000".into(), path.call.a.to_string());
    assert_eq!(event, v1::ZeroChecksumEvent { realm: "peer".into(), source, destination });
    stage.gateway.expect_dropped("zero_checksum", 3)?;
    stage.expect_silence(path)?;
    assert_eq!(stage.gateway.log().matches("UDP checksum 0").count(), 1);

    // IPv4 needs none.
    let path = stage.call(V4, V4)?;
    path.sent(&rtp(0))?
        .with_checksum(0)
        .fragments(64, 2)
        .iter()
        .try_for_each(|fragment| stage.send(fragment))?;
    stage.party(Side::B, V4).expect(&rtp(0), path.call.b)
}

#[test]
fn a_reused_identification_does_not_send_fragments_to_the_call_before() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(300));
    for to in [V6, V4, V6] {
        let path = stage.call(V4, to)?;
        path.sent(&data)?.fragments(128, 1).iter().try_for_each(|fragment| stage.send(fragment))?;
        expect_fragments(&stage, path, &data, 128)?;
    }
    Ok(())
}
