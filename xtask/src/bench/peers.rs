//! The packet rate beside other relays'.
//!
//! They use the kernel's stack, and so also pay for a socket buffer on the way in, and for a copy
//! at the reflector. The first is what XDP spares, and the second is the loop's own.

use std::{
    fs,
    net::{Ipv6Addr, SocketAddr},
    process::Stdio,
};

use anyhow::Result;
use trgw_ring::{FIRST_PORT, flow};
use trgw_tests::{Process, Version, wait_until};

use super::{
    Bench,
    calls::{self, Contender, parties},
    cores::Core,
    figures::{Goal, interleave},
    ng,
    ring::{Ring, address},
    rtpengine::Rtpengine,
    traffic::Traffic::{self, FourToFour, FourToSix},
};

const CALLS: u32 = 1000;
const NAT64: Ipv6Addr = Ipv6Addr::new(0x2001, 0xdb8, 0x64, 0, 0, 0, 0, 0);

pub fn run(bench: &Bench) -> Result<Vec<Goal>> {
    let ring = |traffic: Traffic, timed| -> Result<_> {
        let mut ring = Ring::new(&bench.programs, traffic, CALLS)?;
        // Without GRO a veth takes no redirected frame.
        ring.forwarder.shell("ethtool -K in0 gro on")?;
        ring.timed = timed;
        Ok(ring)
    };
    let rings = [ring(FourToFour, 50_000)?, ring(FourToSix, 15_000)?, ring(FourToSix, 6000)?];
    nftables(&rings[0])?;
    let _daemons = (Core::Measured.run(|| tayga(&rings[1]))?, rtpengine(&rings[2])?);
    let mut contenders = vec![bench.gateway(FourToFour, CALLS)?, bench.gateway(FourToSix, CALLS)?];
    contenders.extend(rings.map(Contender::other));
    let rates = interleave(&mut contenders, bench.rounds.div_ceil(3), Contender::measure)?;

    println!("\n{:27}{:26}{:22}Ratio", "Mpps, one core, 1000 calls", "The peer", "trgw");
    let peers =
        [("nftables NAT, 4to4", 0, 5.0), ("tayga, 4to6", 1, 20.0), ("rtpengine, 4to6", 1, 50.0)];
    let compare = |((name, own, bound), theirs): ((&str, usize, f64), &super::figures::Sample)| {
        let (own, ratio) = (&rates[own], rates[own].median() / theirs.median());
        println!("{name:27}{theirs:26}{own:22}{ratio:.1}");
        Goal::at_least(format!("Packets against {name}"), ratio, bound)
    };
    Ok(peers.into_iter().zip(&rates[2..]).map(compare).collect())
}

/// One rule and one map for each direction of NAT. After a call's first packet, only connection
/// tracking sees it.
fn nftables(ring: &Ring) -> Result<()> {
    let [_, outside] = calls::prepare_host(ring)?;
    let (mut inward, mut outward) = (Vec::new(), Vec::new());
    for call in ring.calls() {
        let ([sender, receiver], port) = (parties(ring.traffic, call), flow(call).2);
        inward.push(format!("{} . {port} : {} . {}", sender.ip(), receiver.ip(), receiver.port()));
        outward.push(format!("{} : {} . {port}", receiver.ip(), outside[0]));
    }
    let (file, inward, outward) =
        (tempfile::NamedTempFile::new()?, inward.join(","), outward.join(","));
    let rules = format!(
        "table ip relay {{
            map inward {{ type ipv4_addr . inet_service : ipv4_addr . inet_service; elements = {{ {inward} }}; }}
            map outward {{ type ipv4_addr : ipv4_addr . inet_service; elements = {{ {outward} }}; }}
            chain before {{
                type nat hook prerouting priority dstnat
                meta l4proto udp dnat ip to ip saddr . udp dport map @inward
            }}
            chain after {{
                type nat hook postrouting priority srcnat
                meta l4proto udp snat ip to ip daddr map @outward
            }}
        }}"
    );
    fs::write(&file, rules)?;
    ring.forwarder
        .shell(&format!("echo 1 > /proc/sys/net/ipv4/ip_forward; nft -f {:?}", file.path()))?;
    ring.check(&outside, |call| parties(ring.traffic, call)[1])
}

/// It translates addresses and not ports, so all calls go to one host.
fn tayga(ring: &Ring) -> Result<Process> {
    calls::route(ring)?;
    let (own, receiver) = (address(Version::V4, flow(0).1), parties(ring.traffic, 0)[1].ip());
    let file = tempfile::NamedTempFile::new()?;
    let settings = format!("tun-device nat64\nipv4-addr 198.18.255.1\nprefix {NAT64}/96");
    fs::write(&file, format!("{settings}\nmap {own} {receiver}\n"))?;
    ring.forwarder.shell(&format!(
        "echo 1 | tee /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding
         ip address add 198.18.255.2 dev in0
         tayga --config {:?} --mktun; ip link set nat64 up
         ip route add {own} dev nat64; ip route add {NAT64}/96 dev nat64",
        file.path()
    ))?;
    let mut command = ring.forwarder.command("tayga");
    command.arg("--nodetach").arg("--config").arg(file.path()).stdout(Stdio::null());
    let process = Process(command.spawn()?);
    wait_until("tayga runs", || {
        Ok(ring.forwarder.shell("ip link show nat64")?.contains("state UP"))
    })?;
    let mapped = |call| Ipv6Addr::from_bits(NAT64.to_bits() | u128::from(flow(call).0)).into();
    let sources: Vec<_> = ring.calls().map(mapped).collect();
    ring.check(&sources, |call| SocketAddr::new(receiver, flow(call).2)).map(|()| process)
}

/// It picks its ports itself. So it is given just those that the reflector sends to, the receiver
/// makes the offer, and whoever sends to the port that comes of that answers.
fn rtpengine(ring: &Ring) -> Result<Rtpengine> {
    let [inside, outside] = calls::prepare_host(ring)?;
    let ports = [format!("--port-min={FIRST_PORT}"), format!("--port-max={}", flow(CALLS).2 - 1)];
    let (realms, options) =
        ([("in", inside[0]), ("out", outside[0])], ["--num-threads=1", &ports[0], &ports[1]]);
    let rtpengine = Core::Measured.run(|| Rtpengine::start(&ring.forwarder, realms, &options))?;
    let mut receivers = vec![parties(ring.traffic, 0)[1]; CALLS as usize];
    for number in 0..CALLS {
        let [like, receiver] = parties(ring.traffic, number);
        let offered = rtpengine.client.ask(&ng::offer(number, receiver, ["out", "in"], like))?;
        let call = u32::from(ng::port(&offered)? - FIRST_PORT) / 2;
        rtpengine.client.ask(&ng::answer(number, parties(ring.traffic, call)[0]))?;
        receivers[call as usize] = receiver;
    }
    ring.check(&outside, |call| receivers[call as usize]).map(|()| rtpengine)
}
