//! The daemon is killed again and again, under traffic and amid commands.

use std::{
    collections::{BTreeMap, HashSet},
    net::SocketAddr,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use aya::maps::{Array, Map, MapData};
use nix::sys::signal::Signal;
use tonic::{Code, Response, Status, transport::Endpoint};
use trgw_proto::v1::{self, gateway_client::GatewayClient};
use trgw_tests::{
    Gateway, Network, Side,
    Version::{V4, V6},
    binary, realm, rtp, timeout,
};

use super::{
    calls, request,
    traffic::{self, Done},
};
use crate::stage::{RFC7915, Stage};

const CALLS: usize = 1000;
const PAIRS: u32 = 2000;

fn configuration(settings: &str) -> String {
    let realm = |side: Side, version| {
        realm(side.realm(), &side.interface(), &[side.host(version, 1)], "10000-13999")
    };
    format!("port_rest = \"0s\"\n{settings}\n{}{}", realm(Side::A, V4), realm(Side::B, V6))
}

/// What a controller has been told: the port on side A of each call that is up, and of those ended.
#[derive(Default)]
struct Book {
    live: BTreeMap<u32, SocketAddr>,
    ended: HashSet<SocketAddr>,
    contexts: HashSet<u32>,
}

fn port(call: &v1::Call) -> SocketAddr {
    call.terminations[0].streams[0].local.parse().unwrap()
}

/// Repeats a request, under the same ID, until a daemon answers it.
async fn insist<T>(mut ask: impl AsyncFnMut() -> Result<Response<T>, Status>) -> Result<T> {
    let end = Instant::now() + 4 * timeout();
    loop {
        match ask().await {
            Err(status)
                if [Code::Unavailable, Code::Unknown, Code::Cancelled, Code::Internal]
                    .contains(&status.code())
                    && Instant::now() < end =>
            {
                tokio::time::sleep(Duration::from_millis(2)).await;
            }
            outcome => return Ok(outcome?.into_inner()),
        }
    }
}

/// Makes and ends calls at random until it `is_done`.
async fn churn(endpoint: String, is_done: &AtomicBool) -> Result<Book> {
    let mut client = GatewayClient::new(Endpoint::from_shared(endpoint)?.connect_lazy());
    let (mut book, mut random) = (Book::default(), fastrand::Rng::with_seed(1));
    for number in (0..1_000_000).take_while(|_| !is_done.load(Ordering::Relaxed)) {
        let request_id = format!("request-{number}");
        if random.usize(..20) >= book.live.len() {
            let made = insist(async || client.create_call(request(&request_id)).await).await?;
            let call = made.call.unwrap();
            ensure!(book.contexts.insert(call.context), "context {} came twice", call.context);
            book.ended.remove(&port(&call));
            book.live.insert(call.context, port(&call));
        } else {
            let context = *random.choice(book.live.keys()).unwrap();
            let request = v1::DeleteCallRequest { request_id, context };
            insist(async || client.delete_call(request.clone()).await).await?;
            book.ended.extend(book.live.remove(&context));
        }
    }
    Ok(book)
}

/// Runs `disturb` under traffic and commands, and then checks every call, port and count.
fn weather(disturb: impl FnOnce(&mut Gateway, &Network) -> Result<()>) -> Result<()> {
    let start = |network: &Network| Gateway::start(&network.gateway, &configuration(""));
    let mut stage = Stage::with(Network::new()?, start)?;
    let warm = stage.call(V4, V6)?.call.context;
    (1..=warm)
        .try_for_each(|context| stage.gateway.cli(&format!("call delete {context}")).map(drop))?;
    let steady = (0..CALLS).map(|_| stage.gateway.call(V4, V6)).collect::<Result<Vec<_>>>()?;
    let (a, b) = (stage.party(Side::A, V4).try_clone()?, stage.party(Side::B, V6).try_clone()?);

    let (mut book, endpoint) = (Book::default(), stage.gateway.endpoint());
    let rounds = traffic::during((&a, &b), &steady, || {
        let is_done = AtomicBool::new(false);
        thread::scope(|scope| {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            let is_done = &is_done;
            let controller = scope.spawn(move || runtime.block_on(churn(endpoint, is_done)));
            let done = Done(is_done);
            disturb(&mut stage.gateway, &stage.network)?;
            drop(done);
            controller.join().unwrap().map(|written| book = written)
        })
    })?;
    println!("{} packets, {} calls made", rounds * CALLS as u64, book.contexts.len());
    ensure!(rounds > 0 && !book.contexts.is_empty(), "nothing happened");

    let found = calls(&stage.gateway)?;
    let mut expected = book.live.clone();
    expected.extend(steady.iter().map(|call| (call.context, call.a)));
    assert_eq!(
        found.iter().map(|call| (call.context, port(call))).collect::<BTreeMap<_, _>>(),
        expected
    );
    for realm in stage.gateway.status()?.realms {
        assert_eq!(realm.free_port_pairs, PAIRS - expected.len() as u32);
    }
    for call in &found[..CALLS] {
        let [from, to] =
            [0, 1].map(|side| call.terminations[side].streams[0].statistics.clone().unwrap());
        assert_eq!((from.packets_received, to.packets_sent), (rounds, rounds));
        assert_eq!((from.packets_sent, to.octets_sent), (0, rounds * 172));
    }
    for &port in book.live.values() {
        a.send(&rtp(0), port).and_then(|()| b.receive())?;
    }
    for (&port, count) in book.ended.iter().zip(1..) {
        a.send(&rtp(0), port)?;
        stage.gateway.expect_dropped("unbound", count)?;
    }
    Ok(())
}

#[test]
fn fifty_kills_lose_no_packet_no_call_and_no_port() -> Result<()> {
    weather(|gateway, network| {
        let (mut random, mut start_up) = (fastrand::Rng::with_seed(29_162), Duration::ZERO);
        for kill in 0..40 {
            thread::sleep(Duration::from_micros(random.u64(..150_000)));
            gateway.kill()?;
            // Ten more fall into the second half of a start, when it takes the maps over.
            if kill % 4 == 3 {
                let _starting = gateway.home.spawn(network.gateway.command(binary()?))?;
                thread::sleep(start_up.mul_f64(0.5 + random.f64() / 2.0));
            }
            let started = Instant::now();
            gateway.restart(&network.gateway)?;
            start_up = started.elapsed();
        }
        Ok(())
    })
}

/// The ID of the program that the attached one calls.
fn called_program(gateway: &Gateway) -> Result<u32> {
    let target = Map::Array(MapData::from_pin(crate::maps::pin(gateway, "entry-target")?)?);
    Ok(Array::try_from(target)?.get(&0, 0)?)
}

#[test]
fn the_attached_program_stays_put_over_restarts() -> Result<()> {
    weather(|gateway, network| {
        let attached = || network.gateway.shell("ip link show | grep -o 'prog/xdp id [0-9]*'");
        let first = attached()?;
        for signal in [Signal::SIGTERM, Signal::SIGKILL] {
            let called = called_program(gateway)?;
            gateway.process.end(signal)?;
            gateway.restart(&network.gateway)?;
            ensure!(attached()? == first, "the devices got another program");
            ensure!(called_program(gateway)? != called, "it still calls the old one");
        }
        Ok(())
    })
}

#[test]
fn swapping_the_program_loses_none_either() -> Result<()> {
    weather(|gateway, network| {
        let mut programs = HashSet::new();
        // The other translation compiles to another program.
        for (signal, settings) in [(Signal::SIGTERM, RFC7915), (Signal::SIGINT, "")].repeat(2) {
            thread::sleep(Duration::from_millis(100));
            ensure!(gateway.process.end(signal)?.success(), "it did not stop in order");
            gateway.home.configure(&configuration(settings))?;
            gateway.restart(&network.gateway)?;
            let program = called_program(gateway)?;
            ensure!(programs.insert(program), "the program is still the old one");
        }
        Ok(())
    })
}
