//! Neighbours that are unknown, forgotten, silent or changed.

use anyhow::Result;
use trgw_tests::{
    Network, Side,
    Version::{self, V4, V6},
    party, rtp, wait_until,
};

use crate::stage::{Stage, converse, until_through};

#[test]
fn the_first_packet_arrives_with_no_neighbour_known_and_forwarding_off() -> Result<()> {
    for (from, to) in Version::PAIRS {
        let stage = Stage::new("")?;
        let host = &stage.network.gateway;
        assert_eq!(
            host.shell("cat /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding")?,
            "0\n0\n"
        );
        // B answers the gateway's question only after the packet has had to wait.
        stage.network.b.shell("ip link set eth0 arp off")?;
        let call = stage.gateway.call(from, to)?;
        stage.party(Side::A, from).send(&rtp(0), call.a)?;
        if to == V4 {
            wait_until("the packet waits", || Ok(stage.slow_path_packets()? == 1))?;
        }
        stage.network.b.shell("ip link set eth0 arp on")?;
        stage.party(Side::B, to).expect(&rtp(0), call.b)?;
    }
    Ok(())
}

#[test]
fn a_flushed_table_loses_no_packet_and_fills_again() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    for _ in 0..5 {
        // The flush gives up, and fails, when entries come back as fast as it removes them.
        stage.network.gateway.shell("ip neighbour flush all || true")?;
        (0..20).try_for_each(|_| stage.converse(path))?;
    }
    wait_until("B is known again", || {
        Ok(stage.network.gateway.shell("ip neighbour show 2001:db8:b::2")?.contains("REACHABLE"))
    })
}

#[test]
fn media_resumes_after_the_link_flaps() -> Result<()> {
    let stage = Stage::new("")?;
    let keep_addresses = "echo 1 > /proc/sys/net/ipv6/conf/all/keep_addr_on_down";
    for to in [V4, V6] {
        let path = stage.call(V4, to)?;
        for (host, link) in [(&stage.network.b, "eth0"), (&stage.network.gateway, "ims0")] {
            host.shell(&format!("{keep_addresses}; ip link set {link} down"))?;
            wait_until("the realm is down", || Ok(!stage.gateway.status()?.realms[1].up))?;
            host.shell(&format!("ip link set {link} up"))?;
            until_through(stage.party(Side::A, V4), path.call.a, stage.party(Side::B, to))?;
            until_through(stage.party(Side::B, to), path.call.b, stage.party(Side::A, V4))?;
        }
    }
    Ok(())
}

#[test]
fn a_neighbour_that_changes_its_link_address_unannounced_is_found_again() -> Result<()> {
    let network = Network::new()?;
    network.gateway.shell(
        "for timers in /proc/sys/net/ipv*/neigh/ims0; do
             echo 200 > $timers/base_reachable_time_ms
             echo 100 > $timers/retrans_time_ms
             echo 1 > $timers/delay_first_probe_time
         done",
    )?;
    let stage = Stage::on(network, "")?;
    for (number, to) in [(4, V4), (6, V6)] {
        let path = stage.call(V4, to)?;
        stage.network.b.shell(&format!("ip link set eth0 address 02:00:00:00:00:0{number}"))?;
        until_through(stage.party(Side::A, V4), path.call.a, stage.party(Side::B, to))?;
    }
    Ok(())
}

#[test]
fn a_neighbour_that_never_answers_costs_only_its_own_call() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, absent) = (stage.call(V4, V4)?, (Side::B.host(V4, 3), 5000).into());
    let call = stage.gateway.connect([party("peer", Side::A.party(V4)), party("ims", absent)])?;
    (0..10).try_for_each(|sequence| stage.party(Side::A, V4).send(&rtp(sequence), call.a))?;
    stage.converse(path)?;
    stage.gateway.expect_dropped("no_neighbour", 10)?;

    stage.network.b.shell(&Side::B.assign(3, "eth0"))?;
    converse(stage.party(Side::A, V4), &trgw_tests::Peer::bind(&stage.network.b, absent)?, call)
}
