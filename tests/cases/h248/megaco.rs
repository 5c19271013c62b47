//! The flows of TS 29.162 10.1.3, run by the controller in `tests/erlang`.

use std::{
    collections::HashSet,
    io::{BufRead, BufReader, Write},
    net::SocketAddr,
    process::{ChildStdout, Stdio},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use trgw_tests::{Call, Network, Peer, Process, Side, Version, rtp};

use super::{
    controller::{GATEWAY, PRIMARY},
    scene::table,
};
use crate::stage::{Path, Stage};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/erlang/controller.escript");

/// The controller, which takes an order on each line and answers it on one.
struct Megaco(Process, BufReader<ChildStdout>);

impl Megaco {
    fn start(network: &Network, arguments: [&str; 3]) -> Result<Self> {
        let mut command = network.gateway.command("escript");
        command.arg(SCRIPT).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().context("cannot run escript: install erlang-megaco")?;
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut megaco = Self(Process(child), output);
        megaco.answer().map(|_| megaco)
    }

    fn answer(&mut self) -> Result<Vec<String>> {
        let mut line = String::new();
        self.1.read_line(&mut line)?;
        ensure!(line.starts_with("ok"), "the controller failed: {line}");
        Ok(line.split_whitespace().skip(1).map(String::from).collect())
    }

    fn order(&mut self, order: &str) -> Result<Vec<String>> {
        writeln!(self.0.0.stdin.as_ref().unwrap(), "{order}")?;
        self.answer()
    }

    fn establish(&mut self, from: Version, to: Version) -> Result<Path> {
        let [a, b] =
            [Side::A.party(from), Side::B.party(to)].map(|it| format!("{} {}", it.ip(), it.port()));
        let told = self.order(&format!("establish peer {a} ims {b}"))?;
        let port =
            |at: usize| anyhow::Ok(SocketAddr::new(told[at].parse()?, told[at + 1].parse()?));
        let call =
            Call { context: told[0].parse()?, terminations: [0; 2], a: port(1)?, b: port(3)? };
        Ok(Path { call, from, to })
    }
}

/// Establishes and releases a call between each two IP versions, and returns the live scene.
fn run_flows(transport: &str, encoding: &str) -> Result<(Stage, Megaco)> {
    let network = Network::new()?;
    let mut megaco = Megaco::start(&network, [transport, encoding, "2945"])?;
    let ours = if encoding == "ber" { "bare-ber" } else { encoding };
    let stage =
        Stage::on(network, &table(&format!("transport = {transport:?}\nencoding = {ours:?}")))?;
    assert_eq!(megaco.order("register")?, ["restart", "901"]);
    for (released, (from, to)) in (1..).zip(Version::PAIRS) {
        let path = megaco.establish(from, to)?;
        stage.converse(path)?;
        let how = if from == to { "each" } else { "both" };
        let received = megaco.order(&format!("release {} {how}", path.call.context))?;
        assert_eq!(received, ["1", "1"]);
        stage.party(Side::A, from).send(&rtp(0), path.call.a)?;
        stage.gateway.expect_dropped("unbound", released)?;
    }
    Ok((stage, megaco))
}

#[test]
fn text_over_udp() -> Result<()> {
    let (_stage, mut megaco) = run_flows("udp", "text")?;
    let context = megaco.establish(Version::V4, Version::V6)?.call.context;
    megaco.order(&format!("audit {context}"))?;
    assert_eq!(megaco.order(&format!("heartbeat {context}"))?, ["hangterm/thb"]);
    Ok(())
}

#[test]
fn compact_text_over_tcp() -> Result<()> {
    run_flows("tcp", "compact").map(drop)
}

#[test]
fn ber_over_udp() -> Result<()> {
    run_flows("udp", "ber").map(drop)
}

/// Stands in for the controller at `relay`, and loses a fifth of the messages. Returns how many.
fn lose_messages(relay: &Peer, controller: SocketAddr, is_over: &AtomicBool) -> Result<usize> {
    relay.0.set_read_timeout(Some(Duration::from_millis(20)))?;
    let (mut random, mut lost) = (fastrand::Rng::with_seed(20), 0);
    while !is_over.load(Ordering::Relaxed) {
        match relay.receive() {
            Ok(_) if random.u8(..5) == 0 => lost += 1,
            Ok((message, from)) if from == controller => relay.send(&message, GATEWAY.parse()?)?,
            Ok((message, _)) => relay.send(&message, controller)?,
            Err(_) => {}
        }
    }
    Ok(lost)
}

#[test]
fn with_a_fifth_of_the_signalling_lost_no_call_is_lost_or_made_twice() -> Result<()> {
    const CALLS: usize = 50;
    let network = Network::new()?;
    let mut megaco = Megaco::start(&network, ["udp", "text", "2946"])?;
    let relay = Peer::bind(&network.gateway, PRIMARY.parse()?)?;
    let stage = Stage::on(network, &table(""))?;
    let mut flows = || {
        let idle = stage.gateway.status()?.realms;
        megaco.order("register")?;
        let mut contexts = HashSet::new();
        for _ in 0..CALLS {
            let path = megaco.establish(Version::V4, Version::V6)?;
            stage.converse(path)?;
            contexts.insert(path.call.context);
        }
        let busy = stage.gateway.status()?;
        let taken = idle
            .iter()
            .zip(&busy.realms)
            .map(|(idle, busy)| idle.free_port_pairs - busy.free_port_pairs);
        let counts: Vec<_> = taken.chain([busy.calls, contexts.len() as u32]).collect();
        ensure!(counts == [CALLS as u32; 4], "ports, calls and contexts: {counts:?}");
        contexts
            .iter()
            .try_for_each(|context| megaco.order(&format!("release {context} each")).map(drop))?;
        ensure!(stage.gateway.status()?.realms == idle, "ports are left taken");
        Ok(())
    };
    let (controller, is_over) = ("127.0.0.1:2946".parse()?, AtomicBool::new(false));
    thread::scope(|scope| {
        let relaying = scope.spawn(|| lose_messages(&relay, controller, &is_over));
        let outcome = flows();
        is_over.store(true, Ordering::Relaxed);
        let lost = relaying.join().unwrap()?;
        println!("{lost} messages were lost");
        outcome.map(|()| assert!(lost > CALLS))
    })
}
