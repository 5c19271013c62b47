//! Where media can be aimed: never at the host, but for its media ports and its own servers.

use std::net::SocketAddr;

use anyhow::Result;
use trgw_proto::v1;
use trgw_tests::{
    Call, Gateway, Network, Peer, Side,
    Version::{V4, V6},
    packet::Packet,
    party, rtp, wait_until,
};

use crate::stage::{Stage, converse, odd, pattern};

/// The usual stage, with more `keys` in realm `peer`.
fn stage(keys: &str) -> Result<Stage> {
    let realms = format!("{}{keys}\n{}", Side::A.configuration(), Side::B.configuration());
    Stage::with(Network::new()?, |network| Gateway::start(&network.gateway, &realms))
}

/// A call whose side A latches to whoever sends first.
fn latching_call(stage: &Stage) -> Result<Call> {
    let mut a = party("peer", Side::A.party(V4));
    a.streams[0].latch = v1::Latch::Once.into();
    a.streams[0].source_filter = Some(Default::default());
    stage.gateway.connect([a, party("ims", Side::B.party(V6))])
}

#[test]
fn the_hosts_addresses_are_refused_as_they_come_and_go() -> Result<()> {
    let stage = stage("")?;
    let (path, host) = (stage.call(V4, V6)?, &stage.network.gateway);
    let refusal = |remote: &str| {
        let outcome = stage.gateway.redirect(path.call, Side::A, remote.parse()?);
        stage.gateway.redirect(path.call, Side::A, Side::A.party(V4))?;
        anyhow::Ok(outcome.err().map(|error| error.to_string()).unwrap_or_default())
    };
    assert!(refusal("192.0.2.1:4000")?.contains("this host's own address"));
    assert!(refusal("198.51.100.255:4000")?.contains("broadcast address"));
    let later = ["203.0.113.1:4000", "203.0.113.127:4000", "203.0.113.99:4000"];
    let refused =
        || later.iter().map(|it| Ok(!refusal(it)?.is_empty())).collect::<Result<Vec<_>>>();
    assert_eq!(refused()?, [false; 3]);
    host.shell("ip address add 203.0.113.1/25 broadcast 203.0.113.99 dev ims0")?;
    wait_until("the new addresses are refused", || Ok(refused()? == [true; 3]))?;
    host.shell("ip address delete 203.0.113.1/25 dev ims0")?;
    wait_until("they are taken again", || Ok(refused()? == [false; 3]))?;
    stage.converse(path)
}

#[test]
fn a_remote_that_becomes_the_hosts_gets_nothing() -> Result<()> {
    let stage = stage("local_servers = [\"192.0.2.2:40000-40001\"]")?;
    let (path, host) = (stage.call(V4, V6)?, &stage.network.gateway);
    host.shell("ip address add 192.0.2.2/32 dev lo")?;
    let service = Peer::bind(host, Side::A.party(V4))?;
    wait_until("the media is dropped", || {
        stage.party(Side::B, V6).send(&rtp(0), path.call.b)?;
        Ok(stage.gateway.dropped("no_route")? > 0)
    })?;
    assert!(service.drain()?.is_empty());
    Ok(())
}

#[test]
fn a_source_that_could_not_be_signalled_is_neither_relayed_nor_latched_to() -> Result<()> {
    let stage = stage("peers = [\"192.0.2.0/24\"]\nlocal_servers = [\"127.0.0.1:4000-4001\"]")?;
    stage.call(V4, V6)?;
    let call = latching_call(&stage)?;
    let outside = stage.gateway.redirect(call, Side::A, "203.0.113.2:4000".parse()?);
    assert!(outside.unwrap_err().to_string().contains("outside the realm's peers"));

    for source in ["192.0.2.1:2944", "192.0.2.255:4000", "127.0.0.1:4000", "203.0.113.2:4000"] {
        for port in [call.a, odd(call.a)] {
            stage.send(&Packet::udp(source.parse()?, port, b"forged")?)?;
        }
    }
    stage.gateway.expect_dropped("source_address", 8)?;
    let shown = stage.gateway.cli(&format!("call show {}", call.context))?.replace("\n  ", " ");
    assert!(shown.contains("does not latch to a sender outside the realm's peers"), "{shown}");
    assert_eq!(stage.gateway.stream(call, Side::A)?.latched, "");
    converse(stage.party(Side::A, V4), stage.party(Side::B, V6), call)?;
    wait_until("it is latched", || {
        Ok(stage.gateway.stream(call, Side::A)?.latched == "192.0.2.2:4000")
    })
}

#[test]
fn a_call_can_latch_to_another_on_the_gateway_whatever_the_peers() -> Result<()> {
    let stage = stage("peers = [\"192.0.2.2\"]")?;
    let second = latching_call(&stage)?;
    let first =
        stage.gateway.connect([party("peer", Side::A.party(V4)), party("peer", second.a)])?;
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V6));
    a.send(&rtp(0), first.a)?;
    b.expect(&rtp(0), second.b)?;
    wait_until("it is latched", || {
        Ok(stage.gateway.stream(second, Side::A)?.latched == first.b.to_string())
    })?;
    converse(a, b, Call { b: second.b, ..first })
}

#[test]
fn a_server_on_the_host_talks_through_the_gateway_from_its_own_ports_only() -> Result<()> {
    let servers = ["127.0.0.1", "192.0.2.1", "[::1]", "[2001:db8:a::1]"];
    let keys = format!("local_servers = {:?}", servers.map(|it| format!("{it}:40000-40001")));
    let (stage, large) = (stage(&keys)?, pattern(3000));
    let b = stage.party(Side::B, V6);
    for server in servers {
        let address: SocketAddr = format!("{server}:40000").parse()?;
        let socket = Peer::bind(&stage.network.gateway, address)?;
        let call =
            stage.gateway.connect([party("peer", address), party("ims", Side::B.party(V6))])?;
        converse(&socket, b, call)?;
        b.send(&large, call.b)?;
        socket.expect(&large, call.a)?;
        assert_eq!(stage.gateway.flow(call, Side::A)?.packets_sent, 2);

        let beyond = SocketAddr::new(address.ip(), 40_002);
        assert!(stage.gateway.redirect(call, Side::A, beyond).is_err(), "{beyond}");
        assert!(stage.gateway.redirect(call, Side::B, address).is_err(), "another realm's");
    }
    assert_eq!(stage.gateway.status()?.warnings, [""; 0]);
    Ok(())
}
