//! Latching to peers behind NAT (H.248.37).

use std::net::SocketAddr;

use anyhow::Result;
use trgw_proto::v1::{self, Latch};
use trgw_tests::{
    Call, Peer, Side,
    Version::{V4, V6},
    party, rtp, wait_until,
};

use crate::stage::{Stage, converse, odd, until_through};

const PRIVATE: &str = "10.0.0.7:4000";

/// A call whose party A is signalled as `remote`, and may send from `network`.
fn latching_call(stage: &Stage, remote: &str, network: &str) -> Result<Call> {
    let mut a = party("peer", remote.parse()?);
    a.streams[0].latch = Latch::Once.into();
    let filter =
        v1::SourceFilter { check_address: true, network: network.into(), ..Default::default() };
    a.streams[0].source_filter = Some(filter);
    stage.gateway.connect([a, party("ims", Side::B.party(V6))])
}

/// A socket on side A with an address of its own.
fn sender(stage: &Stage, host: u8, port: u16) -> Result<Peer> {
    let address = Side::A.host(V4, host);
    stage.network.a.shell(&format!("ip address replace {address}/24 dev eth0"))?;
    Peer::bind(&stage.network.a, SocketAddr::new(address, port))
}

/// Sends from `peer`, and fails unless that is relayed and the answer comes back to it.
fn latch(stage: &Stage, call: Call, peer: &Peer) -> Result<()> {
    let (b, address) = (stage.party(Side::B, V6), peer.0.local_addr()?.to_string());
    peer.send(&rtp(0), call.a)?;
    b.expect(&rtp(0), call.b)?;
    wait_until("it is latched", || Ok(stage.gateway.stream(call, Side::A)?.latched == address))?;
    converse(peer, b, call)
}

#[test]
fn nothing_is_latched_unless_it_is_asked_for() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, other) = (stage.call(V4, V6)?, sender(&stage, 2, 4500)?);
    other.send(&rtp(0), path.call.a)?;
    stage.party(Side::B, V6).expect(&rtp(0), path.call.b)?;
    stage.converse(path)?;
    assert_eq!(stage.gateway.stream(path.call, Side::A)?.latched, "");
    Ok(())
}

#[test]
fn latching_happens_once_and_within_the_filter() -> Result<()> {
    let stage = Stage::new("")?;
    let call = latching_call(&stage, PRIVATE, "192.0.2.0/26")?;
    let (stranger, nat, late) =
        (sender(&stage, 66, 4000)?, sender(&stage, 9, 61_000)?, sender(&stage, 10, 61_000)?);
    stranger.send(b"first", call.a)?;
    stage.gateway.expect_dropped("source_address", 1)?;
    latch(&stage, call, &nat)?;
    stranger.send(b"again", call.a)?;
    late.send(b"late", call.a)?;
    stage.gateway.expect_dropped("source_address", 3)?;

    let before = stage.slow_path_packets()?;
    converse(&nat, stage.party(Side::B, V6), call)?;
    assert_eq!(stage.slow_path_packets()?, before, "a latched call stays in XDP");

    let again = v1::StreamSettings { latch: Latch::Again.into(), ..Default::default() };
    stage.gateway.configure(call, Side::A, again)?;
    latch(&stage, call, &late)
}

#[test]
fn the_same_remote_signalled_again_leaves_the_latch_alone() -> Result<()> {
    let stage = Stage::new("")?;
    let (call, nat) = (latching_call(&stage, PRIVATE, "0.0.0.0/0")?, sender(&stage, 9, 61_000)?);
    latch(&stage, call, &nat)?;
    for remote in [PRIVATE, "0.0.0.0:4000", PRIVATE] {
        stage.gateway.redirect(call, Side::A, remote.parse()?)?;
    }
    stage.party(Side::B, V6).send(&rtp(5), call.b)?;
    nat.expect(&rtp(5), call.a)?;

    // Another remote is another peer.
    stage.gateway.redirect(call, Side::A, "10.0.0.8:4000".parse()?)?;
    latch(&stage, call, &sender(&stage, 10, 62_000)?)
}

#[test]
fn the_signalled_address_outranks_a_source_learnt_before_it() -> Result<()> {
    let stage = Stage::new("")?;
    let call = latching_call(&stage, &Side::A.party(V4).to_string(), "0.0.0.0/0")?;
    let (stranger, other_port) = (sender(&stage, 66, 4000)?, sender(&stage, 2, 4500)?);
    for peer in [&stranger, &other_port, stage.party(Side::A, V4)] {
        latch(&stage, call, peer)?;
    }
    stranger.send(&rtp(0), call.a)?;
    other_port.send(&rtp(0), call.a)?;
    stage.gateway.expect_dropped("source_address", 1)?;
    stage.gateway.expect_dropped("source_port", 1)
}

#[test]
fn rtcp_latches_to_a_port_of_its_own_at_the_address_of_the_media() -> Result<()> {
    let stage = Stage::new("")?;
    let call = latching_call(&stage, PRIVATE, "0.0.0.0/0")?;
    latch(&stage, call, &sender(&stage, 9, 61_000)?)?;
    let (a, b) =
        (sender(&stage, 9, 33_333)?, Peer::bind(&stage.network.b, odd(Side::B.party(V6)))?);
    sender(&stage, 66, 4001)?.send(b"stranger", odd(call.a))?;
    stage.gateway.expect_dropped("source_address", 1)?;
    a.send(b"report", odd(call.a))?;
    b.expect(b"report", odd(call.b))?;
    until_through(&b, odd(call.b), &a)
}
