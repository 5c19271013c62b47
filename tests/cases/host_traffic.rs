//! What is not the gateway's reaches the host as it was sent.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
};

use anyhow::Result;
use trgw_tests::{
    Gateway, Network, Peer, Side, Tap,
    Version::{V4, V6},
    packet::Packet,
    rtp, wait_until,
};

use crate::stage::{Stage, pattern};

#[test]
fn udp_outside_the_range_reaches_the_host_untouched() -> Result<()> {
    let stage = Stage::new("")?;
    let neighbour = Tap::link_address(&stage.network.a, "eth0")?;
    let host = Tap::open(&stage.network.gateway, "peer0", neighbour)?;
    stage.network.gateway.shell(&Side::A.assign(9, "peer0"))?;
    wait_until("the host takes the address for its own", || {
        Ok(stage.network.gateway.shell("ip -6 route show table local")?.contains("a::9 "))
    })?;
    for version in [V4, V6] {
        // Either side of the range, the other realm's range, and the range on another address.
        for (address, port) in [(1, 9999), (1, 11000), (1, 20000), (9, 10000)] {
            let address = SocketAddr::new(Side::A.host(version, address), port);
            let socket = Peer::bind(&stage.network.gateway, address)?;
            let sent = Packet::udp(Side::A.party(version), address, &rtp(port))?;
            stage.send(&sent)?;
            assert_eq!(host.receive()?, sent.bytes()?);
            socket.expect(&rtp(port), Side::A.party(version))?;
        }
    }
    assert_eq!(stage.gateway.statistics()?.dropped.values().sum::<u64>(), 0);
    Ok(())
}

#[test]
fn tcp_and_ping_reach_the_host_on_a_media_port_too() -> Result<()> {
    let stage = Stage::new("")?;
    for (version, echo, reply) in [(V4, 8, 0), (V6, 128, 129)] {
        let port = stage.call(version, version)?.call.a;
        let ping = Packet::icmp(Side::A.host(version, 2), port.ip(), (echo, 0, 1), b"ping")?;
        assert_eq!(stage.provoke(&ping)?.as_icmp()?, ((reply, 0, 1), &b"ping"[..]));

        // A veth hands XDP a checksum that is not finished, and forgets that it was not.
        stage.network.a.shell("ethtool -K eth0 tx off")?;
        let listener = stage.network.gateway.enter(|| Ok(TcpListener::bind(port)?))?;
        stage.network.a.enter(|| Ok(TcpStream::connect(port)?.write_all(b"hello")?))?;
        let mut text = String::new();
        listener.accept()?.0.read_to_string(&mut text)?;
        assert_eq!(text, "hello");
    }
    Ok(())
}

#[test]
fn the_hosts_own_fragments_reach_it_in_any_order() -> Result<()> {
    let (stage, message) = (Stage::new("")?, pattern(3000));
    for version in [V4, V6] {
        let sip = SocketAddr::new(Side::A.host(version, 1), 5060);
        let socket = Peer::bind(&stage.network.gateway, sip)?;
        for (identification, order) in (1..).zip([[0, 1, 2], [2, 1, 0], [1, 0, 2]]) {
            let fragments =
                Packet::udp(Side::A.party(version), sip, &message)?.fragments(1232, identification);
            order.iter().try_for_each(|&index| stage.send(&fragments[index]))?;
            socket.expect(&message, Side::A.party(version))?;
        }
    }
    wait_until("the copies are let go", || Ok(stage.gateway.statistics()?.slow_path_backlog == 0))?;
    assert_eq!(stage.gateway.statistics()?.dropped.values().sum::<u64>(), 0);
    Ok(())
}

#[test]
fn an_icmp_error_about_the_hosts_own_udp_reaches_it() -> Result<()> {
    let stage = Stage::new("")?;
    for version in [V4, V6] {
        let socket =
            Peer::bind(&stage.network.gateway, SocketAddr::new(Side::A.host(version, 1), 5060))?;
        socket.0.connect((Side::A.host(version, 2), 9))?;
        socket.0.send(b"anyone there?")?;
        let refusal = socket.0.recv(&mut [0]).map_err(|error| error.kind());
        assert_eq!(refusal, Err(std::io::ErrorKind::ConnectionRefused));
    }
    Ok(())
}

#[test]
fn a_port_in_range_without_a_binding_is_dropped_and_logged_on_request() -> Result<()> {
    let stage = Stage::new("xdp_diagnostics = true")?;
    let path = stage.call(V4, V6)?;
    for (version, port) in [(V4, 10998), (V6, 10999)] {
        let address = SocketAddr::new(Side::A.host(version, 1), port);
        stage.send(&Packet::udp(Side::A.party(version), address, &rtp(0))?)?;
    }
    stage.gateway.expect_dropped("unbound", 2)?;
    wait_until("the drops are logged", || Ok(stage.gateway.log().matches("drop: ").count() == 2))?;
    stage.expect_silence(path)
}

#[test]
fn ports_that_the_host_uses_are_warned_of() -> Result<()> {
    let network = Network::new()?;
    assert_eq!(network.start("")?.status()?.warnings, [""; 0]);

    network.gateway.shell("echo 20900 30000 > /proc/sys/net/ipv4/ip_local_port_range")?;
    let _socket = Peer::bind(&network.gateway, "0.0.0.0:10500".parse()?)?;
    let gateway: Gateway = network.start("")?;
    for warning in
        ["\"peer\": a UDP socket is bound to 0.0.0.0:10500", "\"ims\": ports 20000-20999 overlap"]
    {
        assert!(
            gateway.log().contains(warning) && gateway.cli("status")?.contains(warning),
            "{warning}"
        );
    }
    Ok(())
}
