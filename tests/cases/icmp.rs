//! ICMP errors that the gateway raises (TS 29.162 9.2.4), and those that it passes back.

use std::time::Instant;

use anyhow::Result;
use trgw_proto::v1;
use trgw_tests::{
    Network, Side,
    Version::{self, V4, V6},
    packet::Packet,
    rtp,
};

use crate::stage::{Path, Stage, pattern};

type Head = (u8, u8, u32);

/// An error about `quoted` from a router beyond B.
fn from_router(path: Path, head: Head, quoted: &Packet) -> Result<Vec<u8>> {
    let quote = quoted.bytes()?;
    Packet::icmp(
        Side::B.host(path.to, 254),
        path.call.b.ip(),
        head,
        &quote[..quote.len().min(400)],
    )?
    .bytes()
}

#[test]
fn an_expired_packet_is_answered_with_time_exceeded() -> Result<()> {
    let stage = Stage::new("")?;
    for (count, (from, to)) in (1..).zip(Version::PAIRS) {
        let path = stage.call(from, to)?;
        for hop_limit in [1, 0] {
            let sent = Packet { hop_limit, ..path.sent(&rtp(0))? };
            let (error, kind) = (stage.provoke(&sent)?, if from == V4 { 11 } else { 3 });
            assert_eq!(error.as_icmp()?, ((kind, 0, 0), &sent.bytes()?[..]));
            assert_eq!((error.source, error.destination), (sent.destination, sent.source));
        }
        stage.gateway.expect_dropped("hop_limit", 2 * count)?;
        stage.expect_silence(path)?;
    }
    Ok(())
}

#[test]
fn a_packet_too_big_for_the_next_link_is_reported() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let sent = path.sent(&pattern(1500 - 28))?;
    assert_eq!(stage.provoke(&sent)?.as_icmp()?, ((3, 4, 1480), &sent.bytes()?[..576 - 28]));
    stage.gateway.expect_dropped("too_big", 1)?;
    let fits = pattern(1480 - 28);
    assert_eq!(stage.relay(&path.sent(&fits)?)?, path.relayed(&fits)?);
    Ok(())
}

#[test]
fn the_reported_mtu_allows_for_the_change_of_header() -> Result<()> {
    let network = Network::new()?;
    network.gateway.shell("ip link set ims0 mtu 1400")?;
    let stage = Stage::on(network, "")?;
    let heads = [(3, 4, 1400), (3, 4, 1380), (2, 0, 1420), (2, 0, 1400)];
    for ((from, to), head) in Version::PAIRS.into_iter().zip(heads) {
        let path = stage.call(from, to)?;
        let largest = head.2 as usize - if from == V4 { 28 } else { 48 };
        assert_eq!(stage.provoke(&path.sent(&pattern(largest + 1))?)?.as_icmp()?.0, head);
        assert_eq!(stage.relay(&path.sent(&pattern(largest))?)?.bytes()?.len(), 1400);
    }
    Ok(())
}

#[test]
fn an_error_about_a_relayed_packet_reaches_its_sender() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(1400));
    for (from, to, raised, passed) in [
        (V4, V6, (2, 0, 1400), (3, 4, 1380)),
        (V6, V4, (3, 4, 1400), (2, 0, 1420)),
        (V6, V4, (3, 4, 576), (2, 0, 1280)),
        (V6, V4, (3, 4, 0), (2, 0, 1280)),
        (V4, V4, (3, 4, 1400), (3, 4, 1400)),
        (V6, V6, (2, 0, 1400), (2, 0, 1400)),
        (V4, V6, (1, 4, 0), (3, 3, 0)),
        (V4, V6, (3, 0, 0), (11, 0, 0)),
        (V4, V6, (4, 0, 7), (12, 0, 8 << 24)),
        (V6, V4, (3, 3, 0), (1, 4, 0)),
        (V6, V4, (3, 13, 0), (1, 1, 0)),
        (V6, V4, (11, 1, 0), (3, 1, 0)),
    ] {
        let path = stage.call(from, to)?;
        let sent = path.sent(&data)?;
        stage.b.send(&from_router(path, raised, &stage.relay(&sent)?)?)?;
        let error = Packet::read(&stage.a.receive()?)?;
        let (head, quote) = error.as_icmp()?;
        assert_eq!(
            (head, error.source, error.destination),
            (passed, sent.destination, sent.source)
        );
        assert_eq!(quote, &Packet { hop_limit: 63, ..sent }.bytes()?[..quote.len()]);
        assert!(quote.len() >= 380);
    }
    Ok(())
}

#[test]
fn an_ordinary_socket_discovers_the_path_mtu() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(1472));
    let path = stage.call(V4, V6)?;
    let a = stage.party(Side::A, V4);
    a.send(&data, path.call.a)?;
    let route = || stage.network.a.shell("ip route get 192.0.2.1");
    trgw_tests::wait_until("A has learnt it", || Ok(route()?.contains("mtu 1480")))?;
    a.send(&data, path.call.a)?;
    stage.party(Side::B, V6).expect(&data, path.call.b)
}

#[test]
fn an_error_that_fits_no_relayed_packet_or_has_expired_goes_nowhere() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let forged = Packet::udp(path.call.b, (Side::B.host(V6, 2), 5002).into(), &rtp(0))?;
    stage.b.send(&from_router(path, (2, 0, 1300), &forged)?)?;
    stage.gateway.expect_dropped("icmp_refused", 1)?;

    let mut error = from_router(path, (2, 0, 1300), &path.relayed(&rtp(0))?)?;
    error[7] = 1;
    stage.b.send(&error)?;
    stage.gateway.expect_dropped("icmp_refused", 2)?;
    (error[7], error[100]) = (64, !error[100]);
    stage.b.send(&error)?;
    stage.gateway.expect_dropped("icmp_refused", 3)?;
    let shown = stage.gateway.cli(&format!("call show {}", path.call.context))?;
    assert!(shown.contains("ICMP about media to termination"), "{shown}");
    stage.expect_silence(path)
}

#[test]
fn no_error_goes_to_a_source_that_the_filter_refuses() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, other) = (stage.call(V4, V6)?, stage.call(V4, V6)?);
    let filter = v1::SourceFilter {
        check_address: true,
        network: "192.0.2.77".into(),
        ..Default::default()
    };
    stage.gateway.configure(
        path.call,
        Side::A,
        v1::StreamSettings { source_filter: Some(filter), ..Default::default() },
    )?;
    stage.send(&Packet { hop_limit: 1, ..path.sent(&rtp(0))? })?;
    stage.send(&path.sent(&pattern(1472))?)?;
    stage.b.send(&from_router(path, (1, 4, 0), &path.relayed(&rtp(0))?)?)?;
    stage.gateway.expect_dropped("source_address", 2)?;
    stage.gateway.expect_dropped("icmp_refused", 1)?;
    stage.expect_silence(other)
}

#[test]
fn errors_are_rate_limited_for_each_port() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, other) = (stage.call(V4, V6)?, stage.call(V4, V6)?);
    let expired = |path: Path| anyhow::Ok(Packet { hop_limit: 1, ..path.sent(&rtp(0))? });
    let start = Instant::now();
    for batch in 1..=10 {
        (0..100).try_for_each(|_| stage.send(&expired(path)?))?;
        stage.gateway.expect_dropped("hop_limit", batch * 100)?;
    }
    let allowed = 50..=51 + (start.elapsed().as_secs_f64() * 20.0) as u64;
    let generated = stage.gateway.statistics()?.icmp_generated;
    assert!(allowed.contains(&generated), "{generated} is not in {allowed:?}");
    (0..generated).try_for_each(|_| stage.a.receive().map(drop))?;
    assert_eq!(
        stage.provoke(&expired(other)?)?.as_icmp()?,
        ((11, 0, 0), &expired(other)?.bytes()?[..])
    );
    Ok(())
}
