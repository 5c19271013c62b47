//! RTCP on a port of the peer's choice (RFC 3605), and on the media port (RFC 5761).

use std::net::SocketAddr;

use anyhow::Result;
use trgw_proto::v1::{self, Mode, Rtcp};
use trgw_tests::{
    Call, Peer, Side,
    Version::{V4, V6},
    rtp,
};

use crate::stage::{Stage, odd};

/// An empty receiver report.
const REPORT: &[u8] = b"\x80\xc9\x00\x01trgw";

fn exchange_reports(a: &Peer, b: &Peer, call: Call) -> Result<()> {
    a.send(REPORT, call.a)?;
    b.expect(REPORT, call.b)?;
    b.send(REPORT, call.b)?;
    a.expect(REPORT, call.a)
}

#[test]
fn rtcp_goes_to_the_address_given_for_it() -> Result<()> {
    let stage = Stage::new("")?;
    let call = stage.call(V4, V6)?.call;
    let address = SocketAddr::new(Side::A.host(V4, 2), 7777);
    let stream = v1::StreamSettings { remote_rtcp: address.to_string(), ..Default::default() };
    stage.gateway.configure(call, Side::A, stream)?;
    let a = Peer::bind(&stage.network.a, address)?;
    let b = Peer::bind(&stage.network.b, odd(Side::B.party(V6)))?;
    exchange_reports(&a, &b, Call { a: odd(call.a), b: odd(call.b), ..call })
}

#[test]
fn multiplexed_rtcp_meets_separate_rtcp_also_on_hold() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (call, a) = (path.call, stage.party(Side::A, V4));
    let b = Peer::bind(&stage.network.b, odd(Side::B.party(V6)))?;
    let stream = v1::StreamSettings { rtcp: Rtcp::Multiplexed.into(), ..Default::default() };
    stage.gateway.configure(call, Side::A, stream)?;
    let before = stage.slow_path_packets()?;
    exchange_reports(a, &b, Call { b: odd(call.b), ..call })?;
    stage.converse(path)?;

    let hold = v1::StreamSettings { mode: Mode::Inactive.into(), ..Default::default() };
    stage.gateway.configure(call, Side::A, hold)?;
    a.send(&rtp(0), call.a)?;
    stage.gateway.expect_dropped("gate_closed", 1)?;
    exchange_reports(a, &b, Call { b: odd(call.b), ..call })?;

    let stream = stage.gateway.stream(call, Side::A)?;
    let packets = |flow: Option<v1::FlowStatistics>| {
        flow.map(|flow| (flow.packets_received, flow.packets_sent))
    };
    assert_eq!(
        [stream.statistics, stream.rtcp_statistics].map(packets),
        [Some((1, 1)), Some((2, 2))]
    );
    assert_eq!(stage.slow_path_packets()?, before);
    Ok(())
}
