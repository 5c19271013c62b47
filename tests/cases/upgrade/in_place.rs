//! The binary is replaced on one host, under traffic.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
    time::Duration,
};

use anyhow::Result;
use nix::sys::signal::Signal;
use trgw_proto::v1::FlowStatistics;
use trgw_tests::{
    Call, Gateway, Network,
    Side::{A, B},
    Version::{V4, V6},
    wait_until,
};

use super::{
    calls::{BURST, Calls, SPENT, Setting},
    clients::{Clients, Remotes, front_ends},
    released,
};
use crate::{
    alg::proxy::free_ports,
    restart::{covers, traffic::Done, warnings},
};

/// The length of each packet's RTP.
const OCTETS: u64 = 172;

struct Host {
    gateway: Gateway,
    clients: Clients,
    network: Network,
}

impl Host {
    /// Starts the earlier release.
    fn new() -> Result<Self> {
        let network = Network::new()?;
        let mut clients = Clients::on(&network.gateway)?;
        let configuration = front_ends() + &A.configuration() + &B.configuration();
        let gateway =
            Gateway::start_with(network.gateway.command(released("trgw")?), &configuration)?;
        clients.controller.expect("901 Cold Boot")?;
        Ok(Self { gateway, clients, network })
    }

    fn setting(&mut self) -> Setting<'_> {
        let Self { gateway, clients, network } = self;
        Setting { gateway, clients, a: &network.a, b: &network.b }
    }

    /// Ends the daemon with `signal` and starts the binary under test, while `calls` carry packets
    /// of which none may be lost. Returns how many went through each flow.
    fn replace_daemon(&mut self, signal: Signal, calls: &mut Calls) -> Result<u64> {
        let (rounds, is_done) = (AtomicU64::new(0), AtomicBool::new(false));
        thread::scope(|scope| {
            let done = Done(&is_done);
            let sender = scope.spawn(|| {
                while !is_done.load(Relaxed) {
                    calls.relay()?;
                    rounds.fetch_add(1, Relaxed);
                    thread::sleep(Duration::from_micros(200));
                }
                anyhow::Ok(())
            });
            let await_traffic = || {
                let target = rounds.load(Relaxed) + 20;
                wait_until("packets flow", || {
                    Ok(rounds.load(Relaxed) >= target || sender.is_finished())
                })
            };
            await_traffic()?;
            self.gateway.process.end(signal)?;
            await_traffic()?;
            self.gateway.restart(&self.network.gateway)?;
            self.clients.controller.expect("902 Warm Boot")?;
            await_traffic()?;
            drop(done);
            sender.join().unwrap()
        })?;
        Ok(rounds.into_inner())
    }

    /// The counters of both sides of each of `calls`.
    fn counters(&self, calls: &[Call]) -> Result<Vec<FlowStatistics>> {
        calls.iter().flat_map(|&call| [A, B].map(|side| self.gateway.flow(call, side))).collect()
    }
}

/// What `before` becomes when `packets` go each way.
fn advanced(before: FlowStatistics, packets: u64) -> FlowStatistics {
    FlowStatistics {
        packets_received: before.packets_received + packets,
        packets_sent: before.packets_sent + packets,
        octets_received: before.octets_received + packets * OCTETS,
        octets_sent: before.octets_sent + packets * OCTETS,
        ..before
    }
}

fn upgrade_after(signal: Signal) -> Result<()> {
    let mut host = Host::new()?;
    let free = free_ports(&host.gateway)?;
    let mut calls = Calls::make(&mut host.setting(), "call")?;
    calls.expect_latch(&host.setting(), 1)?;
    let described = host.setting().describe(&calls)?;
    let two_way: Vec<_> = calls.relayed.iter().chain([&calls.latched]).map(|it| it.call).collect();
    let mut counters = host.counters(&two_way)?;
    let remotes = Remotes { a: A.party(V4), b: B.party(V6) };
    let answered = host.clients.leave_answers(&host.gateway, remotes)?;

    // The second start reads what the first has made of the old store and maps.
    for _ in 0..2 {
        let packets = host.replace_daemon(signal, &mut calls)?;
        host.clients.repeat(&host.gateway, &answered)?;
        assert_eq!(warnings(&host.gateway)?, "");
        counters = counters.into_iter().map(|before| advanced(before, packets)).collect();
        assert_eq!(host.counters(&two_way)?, counters);
        let found = host.setting().describe(&calls)?;
        assert!(covers(&found, &described), "{described:#}\nhas become\n{found:#}");
        calls.expect_transcoding()?;
    }

    calls.expect_in_xdp(&host.gateway)?;
    calls.expect_latch(&host.setting(), 2)?;
    calls.expect_policing(&host.gateway, BURST - SPENT)?;
    calls.change_and_end(&mut host.setting())?;
    assert_eq!((host.gateway.status()?.calls, free_ports(&host.gateway)?), (0, free));
    Ok(())
}

#[test]
#[ignore = "needs an earlier release"]
fn calls_lose_nothing_when_the_old_daemon_is_stopped_and_replaced() -> Result<()> {
    upgrade_after(Signal::SIGTERM)
}

#[test]
#[ignore = "needs an earlier release"]
fn calls_lose_nothing_when_the_old_daemon_is_killed_and_replaced() -> Result<()> {
    upgrade_after(Signal::SIGKILL)
}
