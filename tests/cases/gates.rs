//! Gates and source filters (TS 29.162 10.2.2, 10.2.11), on the fast path and on the slow one.

use std::net::SocketAddr;

use anyhow::Result;
use trgw_proto::v1::{self, Mode};
use trgw_tests::{
    Peer, Side,
    Version::{V4, V6},
    packet::Packet,
    rtp, wait_until,
};

use crate::stage::{Stage, converse, odd, with_options};

fn filtered(
    check_address: bool,
    network: &str,
    check_port: bool,
    ports: &str,
) -> v1::StreamSettings {
    let filter = v1::SourceFilter {
        check_address,
        network: network.into(),
        check_port,
        ports: ports.into(),
    };
    v1::StreamSettings { source_filter: Some(filter), ..Default::default() }
}

#[test]
fn a_stranger_is_counted_and_never_relayed() -> Result<()> {
    let stage = Stage::new("")?;
    for version in [V4, V6] {
        let path = stage.call(version, V6)?;
        let stranger =
            Packet::udp((Side::A.host(version, 66), 4000).into(), path.call.a, b"stranger")?;
        for _ in 0..2 {
            stage.send(&stranger)?;
            assert_eq!(stage.relay(&path.sent(&rtp(0))?)?, path.relayed(&rtp(0))?);
        }
        stage.expect_silence(path)?;
        let flow = stage.gateway.flow(path.call, Side::A)?;
        assert_eq!(
            (flow.packets_received, flow.dropped),
            (3, [("source_address".into(), 2)].into())
        );
    }
    Ok(())
}

#[test]
fn masks_and_port_ranges_end_where_they_say_on_both_paths() -> Result<()> {
    let stage = Stage::new("")?;
    for (version, network) in [(V4, "192.0.2.64/27"), (V6, "2001:db8:a::40/123")] {
        let path = stage.call(version, V4)?;
        stage.gateway.configure(path.call, Side::A, filtered(true, network, true, "4000-4010"))?;
        for dress in [|packet| packet, with_options] {
            let from = |host, port| {
                Packet::udp((Side::A.host(version, host), port).into(), path.call.a, &rtp(port))
            };
            for (host, port) in [(63, 4000), (96, 4000), (64, 3999), (64, 4011)] {
                stage.send(&dress(from(host, port)?))?;
            }
            for (host, port) in [(64, 4000), (95, 4010)] {
                assert_eq!(stage.relay(&dress(from(host, port)?))?, path.relayed(&rtp(port))?);
            }
        }
        let dropped = [("source_address".into(), 4), ("source_port".into(), 4)].into();
        let counted = v1::FlowStatistics {
            packets_received: 4,
            octets_received: 4 * 172,
            dropped,
            ..Default::default()
        };
        wait_until("all are counted", || Ok(stage.gateway.flow(path.call, Side::A)? == counted))?;
    }
    Ok(())
}

#[test]
fn a_filter_for_the_remotes_port_follows_the_remote_and_can_be_lifted() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let moved = SocketAddr::new(Side::A.host(V4, 2), 4100);
    let from_moved = Packet::udp(moved, path.call.a, &rtp(0))?;
    stage.gateway.configure(path.call, Side::A, filtered(true, "", true, ""))?;
    stage.send(&from_moved)?;
    stage.gateway.expect_dropped("source_port", 1)?;
    stage.gateway.redirect(path.call, Side::A, moved)?;
    assert_eq!(stage.relay(&from_moved)?, path.relayed(&rtp(0))?);
    stage.gateway.configure(path.call, Side::A, filtered(false, "", false, ""))?;
    let anyone = Packet::udp("203.0.113.9:9".parse()?, path.call.a, &rtp(1))?;
    assert_eq!(stage.relay(&anyone)?, path.relayed(&rtp(1))?);
    Ok(())
}

#[test]
fn a_mode_passes_only_its_direction_and_always_rtcp() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V6));
    let a_rtcp = Peer::bind(&stage.network.a, odd(Side::A.party(V4)))?;
    let b_rtcp = Peer::bind(&stage.network.b, odd(Side::B.party(V6)))?;
    let mut closed = 0;
    for (mode, from_a, from_b) in [
        (Mode::SendOnly, None, Some((a, path.call.a))),
        (Mode::ReceiveOnly, Some((b, path.call.b)), None),
        (Mode::Inactive, None, None),
        (Mode::Loopback, Some((a, path.call.a)), None),
        (Mode::SendReceive, Some((b, path.call.b)), Some((a, path.call.a))),
    ] {
        stage.gateway.configure(
            path.call,
            Side::A,
            v1::StreamSettings { mode: mode.into(), ..Default::default() },
        )?;
        for (sender, port, outcome) in [(a, path.call.a, from_a), (b, path.call.b, from_b)] {
            sender.send(&rtp(mode as u16), port)?;
            outcome
                .map_or(Ok(()), |(receiver, source)| receiver.expect(&rtp(mode as u16), source))?;
            closed += u64::from(outcome.is_none());
            stage.gateway.expect_dropped("gate_closed", closed)?;
        }
        converse(
            &a_rtcp,
            &b_rtcp,
            trgw_tests::Call { a: odd(path.call.a), b: odd(path.call.b), ..path.call },
        )?;
    }
    assert_eq!([a.drain()?.len(), b.drain()?.len()], [0, 0]);

    stage.gateway.configure(
        path.call,
        Side::A,
        v1::StreamSettings { rtcp: v1::Rtcp::Off.into(), ..Default::default() },
    )?;
    a_rtcp.send(b"report", odd(path.call.a))?;
    b_rtcp.send(b"report", odd(path.call.b))?;
    stage.gateway.expect_dropped("gate_closed", closed + 2)
}

#[test]
fn a_closed_gate_holds_for_options_and_fragments() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, other) = (stage.call(V4, V6)?, stage.call(V4, V6)?);
    let inactive = v1::StreamSettings { mode: Mode::Inactive.into(), ..Default::default() };
    stage.gateway.configure(path.call, Side::A, inactive)?;
    stage.send(&with_options(path.sent(&rtp(0))?))?;
    path.sent(&rtp(0))?
        .fragments(64, 1)
        .iter()
        .rev()
        .try_for_each(|fragment| stage.send(fragment))?;
    stage.send(&Packet { hop_limit: 1, ..path.sent(&rtp(0))? })?;
    stage.gateway.expect_dropped("gate_closed", 5)?;
    stage.expect_silence(other)
}
