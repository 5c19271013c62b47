//! The latency that a relay adds: one packet at a time, against a bare link between the same hosts.

use std::{
    net::SocketAddr,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use trgw_tests::{
    Gateway, Network, Peer, Side,
    Version::{V4, V6},
    rtp, timeout,
};

use super::{
    Bench,
    cores::Core,
    figures::{Goal, interleave},
    ng,
    rtpengine::Rtpengine,
};

const PACKETS: u32 = 5000;
/// Long enough for a relay in userspace to go back to sleep, as it does between a call's packets.
const GAP: Duration = Duration::from_micros(200);

pub fn run(bench: &Bench) -> Result<Vec<Goal>> {
    let [bare, theirs, ours] = [Network::new()?, Network::new()?, Network::new()?];
    let [a, b] = [Side::A.party(V4), Side::B.party(V6)];
    let realms = [("peer", Side::A.host(V4, 1)), ("ims", Side::B.host(V6, 1))];
    let mut paths = Vec::new();
    for network in [&bare, &theirs, &ours] {
        // Frames then come whole, as from a wire.
        network.a.shell("ethtool -K eth0 tx off")?;
        paths.push((network.party(Side::A, V4)?, a, network.party(Side::B, V6)?));
    }
    paths[0].1 = SocketAddr::new(realms[0].1, 9);
    paths[0].2 = Peer::bind(&bare.gateway, paths[0].1)?;

    Peer::bind(&theirs.gateway, SocketAddr::new(realms[1].1, 0))?;
    let rtpengine =
        Core::Measured.run(|| Rtpengine::start(&theirs.gateway, realms, &["--num-threads=1"]))?;
    rtpengine.client.ask(&ng::offer(0, a, ["peer", "ims"], b))?;
    paths[1].1 = SocketAddr::new(realms[0].1, ng::port(&rtpengine.client.ask(&ng::answer(0, b))?)?);
    let configuration = Side::A.configuration() + &Side::B.configuration();
    let gateway = Gateway::start_with(ours.gateway.command(&bench.binaries[0]), &configuration)?;
    paths[2].1 = gateway.call(V4, V6)?.a;

    paths.iter().try_for_each(|(.., receiver)| receiver.0.set_nonblocking(true))?;
    let times = Core::Other.run(|| interleave(&mut paths, PACKETS, |it| measure(it)))?;
    println!("\n{:27}{:22}99th percentile", "Added latency, µs", "Median");
    for (name, time) in ["rtpengine", "trgw"].iter().zip(&times[1..]) {
        let [median, tail] =
            [0.5, 0.99].map(|share| time.quantile(share) - times[0].quantile(share));
        println!("{name:27}{median:<22.1}{tail:.1}");
    }
    Ok(Vec::new())
}

/// The receiver spins, so that waking it is not counted.
fn measure((sender, port, receiver): &(Peer, SocketAddr, Peer)) -> Result<f64> {
    let (packet, mut buffer) = (rtp(0), [0; 172]);
    thread::sleep(GAP);
    let started = Instant::now();
    sender.send(&packet, *port)?;
    while receiver.0.recv(&mut buffer).is_err() {
        ensure!(started.elapsed() < timeout(), "a packet to {port} was lost");
    }
    let time = started.elapsed();
    ensure!(buffer[..] == packet, "a packet to {port} was changed");
    Ok(time.as_secs_f64() * 1e6)
}
