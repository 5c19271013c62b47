//! Three terminations in a context, as in access transfer (TS 29.162 10.2.16, 10.4.1.10).

use std::net::SocketAddr;

use anyhow::Result;
use trgw_proto::v1::{self, FlowDirection};
use trgw_tests::{
    Call, Peer, Side,
    Version::{V4, V6},
    packet::Packet,
    party, rtp, wait_until,
};

use crate::stage::{Stage, converse};

const NEWCOMER: u32 = 0;

fn topology(associations: &[(u32, u32, FlowDirection)]) -> Option<v1::CallProperties> {
    let association = |&(from_termination, to_termination, direction): &(_, _, FlowDirection)| {
        v1::Association { from_termination, to_termination, direction: direction.into(), stream: 0 }
    };
    let topology = associations.iter().map(association).collect();
    Some(v1::CallProperties { emergency: None, topology })
}

/// Adds a party on side A to `context`, and returns its socket, its termination and its port.
fn add(
    stage: &Stage,
    context: u32,
    call: Option<v1::CallProperties>,
) -> Result<(Peer, u32, SocketAddr)> {
    let address = SocketAddr::new(Side::A.host(V6, 2), 6000);
    let termination = Some(party("peer", address));
    let request = v1::ReserveAndConfigureTerminationRequest {
        context,
        termination,
        call,
        ..Default::default()
    };
    let added = stage
        .gateway
        .ask(async |client| client.reserve_and_configure_termination(request).await)?;
    let added = added.termination.unwrap();
    Ok((Peer::bind(&stage.network.a, address)?, added.id, added.streams[0].local.parse()?))
}

#[test]
fn an_access_transfer_keeps_the_far_end_talking() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (call, [old_id, far_id]) = (path.call, path.call.terminations);
    let (old, far) = (stage.party(Side::A, V4), stage.party(Side::B, V6));

    // The new access hears the far end, and is not heard yet.
    let listening = topology(&[
        (far_id, NEWCOMER, FlowDirection::OneWay),
        (old_id, NEWCOMER, FlowDirection::Isolate),
    ]);
    let (new, new_id, new_port) = add(&stage, call.context, listening)?;
    new.send(b"too early", new_port)?;
    stage.gateway.expect_dropped("gate_closed", 1)?;
    stage.converse(path)?;
    new.expect(&rtp(2), new_port)?;

    let switched = topology(&[
        (far_id, new_id, FlowDirection::BothWay),
        (far_id, old_id, FlowDirection::OneWay),
    ]);
    let request =
        v1::ConfigureCallRequest { context: call.context, call: switched, ..Default::default() };
    stage.gateway.ask(async |client| client.configure_call(request).await)?;
    old.send(b"too late", call.a)?;
    stage.gateway.expect_dropped("gate_closed", 2)?;
    converse(&new, far, Call { a: new_port, ..call })?;
    old.expect(&rtp(2), call.a)?;
    wait_until("each has counted its own", || {
        let [old, far] = [Side::A, Side::B].map(|side| stage.gateway.flow(call, side).unwrap());
        Ok([old.packets_received, old.packets_sent, far.packets_received, far.packets_sent]
            == [1, 2, 2, 2])
    })?;

    // With two left, the call is XDP's alone again.
    stage.gateway.cli(&format!("call delete {} {old_id}", call.context))?;
    let before = stage.slow_path_packets()?;
    converse(&new, far, Call { a: new_port, ..call })?;
    assert_eq!((stage.slow_path_packets()?, old.drain()?.len()), (before, 0));
    Ok(())
}

#[test]
fn a_listener_that_cannot_be_reached_costs_the_other_neither_packets_nor_counts() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (call, (new, _, new_port)) = (path.call, add(&stage, path.call.context, None)?);
    stage.gateway.redirect(call, Side::A, "203.0.113.9:4000".parse()?)?;
    stage.party(Side::B, V6).send(&rtp(0), call.b)?;
    new.expect(&rtp(0), new_port)?;
    stage.b.send(&Packet { hop_limit: 1, ..path.reversed(&rtp(1))? }.bytes()?)?;
    stage.gateway.expect_dropped("hop_limit", 1)?;

    let request = v1::GetCallRequest { context: call.context };
    let described = stage.gateway.ask(async |client| client.get_call(request).await)?.call.unwrap();
    let flows = described.terminations.iter().map(|it| it.streams[0].statistics.as_ref().unwrap());
    let counts: Vec<_> = flows.map(|flow| (flow.packets_received, flow.packets_sent)).collect();
    assert_eq!(counts, [(0, 0), (1, 0), (0, 1)]);
    assert_eq!(stage.gateway.statistics()?.icmp_generated, 1);
    Ok(())
}

#[test]
fn a_moved_termination_keeps_its_port_and_its_counters() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (call, far) = (path.call, stage.party(Side::B, V6));
    stage.converse(path)?;
    let (new, _, new_port) = add(&stage, 0, None)?;
    let request = v1::MoveTerminationRequest {
        context: call.context,
        termination: call.terminations[1],
        to_context: call.context + 1,
        ..Default::default()
    };
    let moved =
        stage.gateway.ask(async |client| client.move_termination(request).await)?.call.unwrap();
    converse(&new, far, Call { a: new_port, ..call })?;
    let flow = stage.gateway.flow(Call { context: moved.context, ..call }, Side::B)?;
    assert_eq!((flow.packets_received, flow.packets_sent), (2, 2));

    stage.party(Side::A, V4).send(b"alone", call.a)?;
    stage.gateway.expect_dropped("no_destination", 1)
}
