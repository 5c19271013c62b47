//! Call set-ups a second over ng, beside rtpengine's. A set-up is an offer and an answer.

use std::{
    collections::HashSet,
    net::{IpAddr, SocketAddr},
    time::Instant,
};

use anyhow::{Result, ensure};

use super::{
    Bench,
    calls::{self, parties},
    cores::Core,
    figures::{Goal, interleave},
    ng::{self, Client, NG},
    ring::Ring,
    rtpengine::Rtpengine,
    traffic::Traffic::FourToSix,
};

const CALLS: u32 = 1000;

pub fn run(bench: &Bench) -> Result<Vec<Goal>> {
    let ring = || Ring::new(&bench.programs, FourToSix, CALLS);
    let theirs = ring()?;
    let [inside, outside] = calls::prepare_host(&theirs)?;
    let realms = [("in0", inside[0]), ("out0", outside[0])];
    let rtpengine =
        Core::Measured.run(|| Rtpengine::start(&theirs.forwarder, realms, &["--num-threads=1"]))?;
    let settings = format!("port_rest = \"0s\"\n[ng]\nlisten = {NG:?}");
    let mut gateways = Vec::new();
    for binary in &bench.binaries {
        let ours = ring()?;
        let gateway = calls::start(binary, &[&ours], &settings)?;
        gateways.push((gateway, Client::connect(&ours.forwarder)?, ours));
    }

    let mut clients = vec![(&rtpengine.client, &theirs)];
    clients.extend(gateways.iter().map(|(_, client, ring)| (client, ring)));
    let mut first = 0;
    let rates = Core::Other.run(|| {
        interleave(&mut clients, bench.rounds.div_ceil(5), |&mut (client, ring)| {
            first += CALLS;
            measure(client, (ring, [inside[0], outside[0]]), first)
        })
    })?;
    println!("\n{:27}{:22}{:22}Ratio", "", "rtpengine", "trgw");
    let mut goals = Vec::new();
    for (index, rate) in rates[1..].iter().enumerate() {
        let ratio = rate.median() / rates[0].median();
        let gain = bench.gain(&rates[1..], index);
        println!("{:27}{:22}{rate:22}{ratio:.1}{gain}", "Set-ups a second over ng", rates[0]);
        goals.push(Goal::at_least("Set-ups over ng against rtpengine", ratio, 3.0));
    }
    Ok(goals)
}

/// Sets up the calls from `first` on. Untimed, it then sends a packet through one, and ends them.
fn measure(client: &Client, (ring, own): (&Ring, [IpAddr; 2]), first: u32) -> Result<f64> {
    let commands = |make: fn(u32, [_; 2]) -> String| -> Vec<_> {
        (first..first + CALLS).map(|call| make(call, parties(FourToSix, call))).collect()
    };
    let offers =
        commands(|call, [caller, callee]| ng::offer(call, caller, ["in0", "out0"], callee));
    let answers = commands(|call, [_, callee]| ng::answer(call, callee));
    let started = Instant::now();
    let replies = [client.ask_all(&offers)?, client.ask_all(&answers)?];
    let rate = f64::from(CALLS) / started.elapsed().as_secs_f64();
    for (replies, connection) in replies.iter().zip(["c=IN IP6", "c=IN IP4"]) {
        let ports = replies.iter().filter(|it| it.contains(connection)).map(|it| ng::port(it));
        ensure!(ports.collect::<Result<HashSet<_>>>()?.len() == replies.len(), "a reply is wrong");
    }
    let (port, [caller, callee]) =
        (ng::port(&client.ask(&answers[0])?)?, parties(FourToSix, first));
    ring.check_ways(&own[1..], [([caller, SocketAddr::new(own[0], port)], callee)])?;
    client.ask_all(&commands(|call, _| ng::delete(call))).map(|_| rate)
}
