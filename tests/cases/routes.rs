//! Routed peers, policy routing, and routes that change during a call.

use std::net::SocketAddr;

use anyhow::Result;
use trgw_tests::{
    Call, Namespace, Peer, Side,
    Version::{self, V4, V6},
    party, rtp, wait_until,
};

use crate::stage::{Stage, converse, pattern, until_through};

/// A peer that is on no link of the gateway.
fn far(version: Version) -> SocketAddr {
    let address = if version == V4 { "203.0.113.9:5000" } else { "[2001:db8:f::9]:5000" };
    address.parse().unwrap()
}

fn far_peer(host: &Namespace, version: Version) -> Result<Peer> {
    host.shell(&format!("ip address add {} dev lo", far(version).ip()))?;
    Peer::bind(host, far(version))
}

fn call_far(stage: &Stage, version: Version) -> Result<Call> {
    stage.gateway.connect([party("peer", Side::A.party(V4)), party("ims", far(version))])
}

#[test]
fn a_routed_peer_is_reached_while_there_is_a_route() -> Result<()> {
    for version in [V4, V6] {
        let stage = Stage::new("")?;
        let (a, host) = (stage.party(Side::A, V4), &stage.network.gateway);
        let (b, call) = (far_peer(&stage.network.b, version)?, call_far(&stage, version)?);
        a.send(&rtp(0), call.a)?;
        stage.gateway.expect_dropped("no_route", 1)?;

        host.shell(&format!("ip route add default via {}", Side::B.host(version, 2)))?;
        until_through(a, call.a, &b)?;
        until_through(&b, call.b, a)?;

        let before = stage.gateway.dropped("no_route")?;
        host.shell(&format!("ip route add blackhole {}", far(version).ip()))?;
        wait_until("the route is gone", || {
            a.send(&rtp(0), call.a).and_then(|()| Ok(stage.gateway.dropped("no_route")? > before))
        })?;
    }
    Ok(())
}

#[test]
fn egress_follows_the_rules_for_the_realms_address() -> Result<()> {
    for (version, flag, router) in [(V4, "-4", "10.9.0.2"), (V6, "-6", "2001:db8:9::2")] {
        let (stage, uplink) = (Stage::new("")?, Namespace::new()?);
        let (a, host) = (stage.party(Side::A, V4), &stage.network.gateway);
        host.connect("uplink0", &uplink, "eth0")?;
        let assign = |link, number| {
            format!(
                "ip address add 10.9.0.{number}/24 dev {link}; ip address add 2001:db8:9::{number}/64 dev {link}"
            )
        };
        uplink.shell(&format!("{}; ip {flag} route add default dev eth0", assign("eth0", 2)))?;
        let (own, by_default) = (Side::B.host(version, 1), Side::B.host(version, 2));
        host.shell(&format!(
            "{}; ip route add default via {by_default}; ip route add default via {router} table 9",
            assign("uplink0", 1)
        ))?;
        let (usual, by_rule) = (far_peer(&stage.network.b, version)?, far_peer(&uplink, version)?);

        host.shell(&format!("ip {flag} rule add from {own} table 9"))?;
        assert!(
            host.shell(&format!("ip route get {} from {own}", far(version).ip()))?
                .contains("uplink0")
        );
        let call = call_far(&stage, version)?;
        a.send(&rtp(0), call.a)?;
        by_rule.expect(&rtp(0), call.b)?;

        host.shell(&format!("ip {flag} rule delete from {own} table 9"))?;
        until_through(a, call.a, &usual)?;
    }
    Ok(())
}

#[test]
fn a_change_of_mtu_during_a_call_is_followed() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (sent, host) = (path.sent(&pattern(1400))?, &stage.network.gateway);
    for (change, mtu) in [
        ("ip link set ims0 mtu 1400", 1380),
        ("ip route add 2001:db8:b::2 dev ims0 mtu 1300", 1280),
    ] {
        host.shell(change)?;
        wait_until("the new MTU is reported", || {
            stage.send(&sent)?;
            let errors = stage
                .a
                .drain()?
                .into_iter()
                .map(|frame| trgw_tests::packet::Packet::read(&frame[14..]));
            Ok(errors
                .flatten()
                .any(|error| error.as_icmp().is_ok_and(|(head, _)| head == (3, 4, mtu))))
        })?;
    }
    stage.clear()?;
    host.shell("ip route delete 2001:db8:b::2; ip link set ims0 mtu 1500")?;
    wait_until("the packet fits again", || {
        stage.send(&sent).and_then(|()| Ok(!stage.b.drain()?.is_empty()))
    })
}

#[test]
fn both_realms_can_share_one_port() -> Result<()> {
    let network = trgw_tests::Network::new()?;
    network.gateway.shell(&format!("ip link delete ims0; {}", Side::B.assign(1, "peer0")))?;
    network.a.shell(&Side::B.assign(2, "eth0"))?;
    let realms = Side::A.configuration() + &Side::B.configuration().replace("ims0", "peer0");
    let gateway = trgw_tests::Gateway::start(&network.gateway, &realms)?;
    for (from, to) in Version::PAIRS {
        let (a, b) = (network.party(Side::A, from)?, Peer::bind(&network.a, Side::B.party(to))?);
        let call = gateway.call(from, to)?;
        converse(&a, &b, call)?;
        let before = gateway.statistics()?.slow_path_packets;
        converse(&a, &b, call)?;
        assert_eq!(gateway.statistics()?.slow_path_packets, before);
    }
    Ok(())
}

#[test]
fn realms_with_the_same_subnet_and_address_stay_apart() -> Result<()> {
    let network = trgw_tests::Network::new()?;
    network.gateway.shell(&Side::A.assign(1, "ims0"))?;
    network.b.shell(&Side::A.assign(2, "eth0"))?;
    let twin = Side::A.configuration().replace("peer", "ims");
    let gateway = trgw_tests::Gateway::start(&network.gateway, &(Side::A.configuration() + &twin))?;
    for version in [V4, V6] {
        let remote = Side::A.party(version);
        let call = gateway.connect([party("peer", remote), party("ims", remote)])?;
        converse(&Peer::bind(&network.a, remote)?, &Peer::bind(&network.b, remote)?, call)?;
    }
    Ok(())
}
