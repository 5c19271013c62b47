//! The metrics, and the listener that serves them.

use std::{
    io::{Read, Write},
    net::TcpStream,
    thread,
};

use anyhow::{Context, Result, ensure};
use trgw_proto::v1;
use trgw_tests::{
    Namespace, Side,
    Version::{V4, V6},
    rtp, timeout, wait_until,
};

use crate::stage::Stage;

/// It listens where it does by default, in the gateway's namespace.
pub const METRICS: &str = "[metrics]";

fn connect(gateway: &Namespace) -> Result<TcpStream> {
    let stream = gateway.enter(|| Ok(TcpStream::connect("127.0.0.1:9464")?))?;
    stream.set_read_timeout(Some(timeout()))?;
    Ok(stream)
}

/// What comes back for `request`, until the gateway ends the connection.
fn exchange(gateway: &Namespace, request: &str) -> Result<String> {
    let (mut stream, mut answer) = (connect(gateway)?, Vec::new());
    // A request that is refused half-way resets the connection.
    stream.write_all(request.as_bytes()).ok();
    stream.read_to_end(&mut answer).ok();
    Ok(String::from_utf8(answer)?)
}

pub struct Scrape(pub String);

impl Scrape {
    pub fn of(gateway: &Namespace) -> Result<Self> {
        let answer = exchange(gateway, "GET /metrics HTTP/1.1\r\nHost: trgw\r\n\r\n")?;
        ensure!(answer.starts_with("HTTP/1.1 200"), "{answer}");
        Ok(Self(answer.split_once("\r\n\r\n").context("no body")?.1.into()))
    }

    pub fn value(&self, series: &str) -> Result<f64> {
        let value = self.0.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        Ok(value.with_context(|| format!("no {series} in {}", self.0))?.parse()?)
    }

    /// The packets and bytes received, and then those sent.
    pub fn traffic(&self, realm: &str, kind: &str) -> Result<[u64; 4]> {
        let value = |name, direction| {
            let labels = format!("direction={direction:?},interface_type={kind:?},realm={realm:?}");
            self.value(&format!("trgw_{name}_total{{{labels}}}")).map(|value| value as u64)
        };
        Ok([
            value("packets", "received")?,
            value("bytes", "received")?,
            value("packets", "sent")?,
            value("bytes", "sent")?,
        ])
    }
}

#[test]
fn traffic_stays_with_the_realm_and_interface_type_that_it_had() -> Result<()> {
    let stage = Stage::new(&format!("port_rest = \"0s\"\n{METRICS}"))?;
    let (gateway, scrape) = (&stage.gateway, || Scrape::of(&stage.network.gateway));
    assert_eq!(scrape()?.traffic("peer", "none")?, [0; 4]);
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V6));
    let play = |call: trgw_tests::Call, count| {
        (0..count).try_for_each(|it| a.send(&rtp(it), call.a).and(b.expect(&rtp(it), call.b)))
    };
    // The same ports serve each call, and no scrape comes in between.
    for _ in 0..2 {
        let mut parties = [(Side::A, V4), (Side::B, V6)]
            .map(|(side, version)| trgw_tests::party(side.realm(), side.party(version)));
        parties[0].streams[0].local_port = 10000;
        parties[1].streams[0].local_port = 20000;
        let call = gateway.connect(parties)?;
        play(call, 3)?;
        let (context, termination) = (call.context, call.terminations[1]);
        gateway.cli(&format!("call modify {context} {termination} --interface-type mb"))?;
        play(call, 5)?;
        gateway.cli(&format!("call delete {context}"))?;
    }
    play(gateway.call(V4, V6)?, 1)?;
    for _ in 0..2 {
        let scrape = scrape()?;
        assert_eq!(scrape.traffic("peer", "none")?, [17, 17 * 172, 0, 0]);
        assert_eq!(scrape.traffic("ims", "none")?, [0, 0, 7, 7 * 172]);
        assert_eq!(scrape.traffic("ims", "MboIP")?, [0, 0, 10, 10 * 172]);
    }
    Ok(())
}

#[test]
fn gauges_and_drops_follow_the_gateway_and_no_series_is_a_calls() -> Result<()> {
    let stage = Stage::new(METRICS)?;
    let (gateway, scrape) = (&stage.gateway, || Scrape::of(&stage.network.gateway));
    let series = scrape()?.0.lines().count();
    // More ports than one batch of a survey.
    let calls = (0..100).map(|_| gateway.call(V4, V4)).collect::<Result<Vec<_>>>()?;
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V4));
    for call in calls {
        a.send(&rtp(0), call.a).and(b.expect(&rtp(0), call.b))?;
    }
    a.send(&rtp(0), "192.0.2.1:10998".parse()?)?;
    gateway.expect_dropped("unbound", 1)?;
    gateway.cli("service draining")?;
    stage.network.gateway.shell("ip link set ims0 down")?;
    wait_until("the realm is down", || Ok(!gateway.status()?.realms[1].up))?;

    let scrape = scrape()?;
    for (series, expected) in [
        ("trgw_calls", 100.0),
        ("trgw_load_ratio", 0.2),
        ("trgw_service{state=\"draining\"}", 1.0),
        ("trgw_service{state=\"in\"}", 0.0),
        ("trgw_realm_up{realm=\"peer\"}", 1.0),
        ("trgw_realm_up{realm=\"ims\"}", 0.0),
        ("trgw_realm_port_pairs{realm=\"peer\"}", 1000.0),
        ("trgw_realm_free_port_pairs{realm=\"peer\"}", 900.0),
        ("trgw_dropped_packets_total{reason=\"unbound\"}", 1.0),
        ("trgw_dropped_packets_total{reason=\"policed\"}", 0.0),
        ("trgw_slow_path_packets_total", stage.slow_path_packets()? as f64),
        ("trgw_command_duration_seconds_count{front_end=\"grpc\"}", 100.0),
    ] {
        assert_eq!(scrape.value(series)?, expected, "{series}");
    }
    assert_eq!(scrape.traffic("ims", "none")?[2], 100);
    assert_eq!(scrape.0.lines().count(), series);

    let request = v1::SurveyRequest { worst_calls: 101, ranking: 0 };
    let refusal = gateway.ask(async |client| client.survey(request).await).unwrap_err();
    assert_eq!(refusal.message(), "worst_calls is at most 100");
    Ok(())
}

#[test]
fn the_listener_bounds_requests_and_connections_and_still_answers() -> Result<()> {
    let stage = Stage::new(METRICS)?;
    let host = &stage.network.gateway;
    for (request, status) in [
        ("GET / HTTP/1.1\r\n\r\n".into(), "404"),
        ("POST /metrics HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n".into(), "405"),
        ("\u{16}\u{3}\u{1}\r\n\r\n".into(), "400"),
        (format!("GET /metrics HTTP/1.1\r\nCookie: {}\r\n\r\n", "a".repeat(20_000)), "431"),
    ] {
        let answer = exchange(host, &request)?;
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")), "{status}: {answer}");
    }

    let mut idle = (0..100).map(|_| connect(host)).collect::<Result<Vec<_>>>()?;
    assert_eq!(Scrape::of(host)?.value("trgw_calls")?, 0.0);
    for stream in &mut idle[..100 - 32] {
        stream.set_nonblocking(true)?;
        assert_eq!(stream.read(&mut [0])?, 0);
    }
    Ok(())
}

#[test]
fn many_scrapes_at_once_are_no_overload() -> Result<()> {
    let stage = Stage::new(&format!("port_rest = \"0s\"\nmax_backlog = 4\n{METRICS}"))?;
    let (gateway, host) = (&stage.gateway, &stage.network.gateway);
    thread::scope(|scope| {
        let scrapes = scope.spawn(|| {
            for _ in 0..20 {
                let streams = (0..30).map(|_| connect(host)).collect::<Result<Vec<_>>>()?;
                for mut stream in &streams {
                    stream.write_all(b"GET /metrics HTTP/1.1\r\n\r\n")?;
                }
                for mut stream in &streams {
                    stream.read_to_end(&mut Vec::new())?;
                }
            }
            Ok(())
        });
        while !scrapes.is_finished() {
            let context = gateway.call(V4, V4)?.context;
            let request = v1::DeleteCallRequest { context, ..Default::default() };
            gateway.ask(async |client| client.delete_call(request).await)?;
        }
        scrapes.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    })
}

#[test]
fn a_port_that_is_taken_stops_the_start() -> Result<()> {
    let network = trgw_tests::Network::new()?;
    let _taken = network.gateway.enter(|| Ok(std::net::TcpListener::bind("127.0.0.1:9464")?))?;
    let error = network.start(METRICS).err().context("it started")?.to_string();
    assert!(error.contains("cannot listen on 127.0.0.1:9464 for metrics"), "{error}");
    Ok(())
}

#[test]
fn traffic_is_carried_through_a_reload_and_starts_from_zero_at_a_restart() -> Result<()> {
    let mut stage = Stage::new(METRICS)?;
    let path = stage.call(V4, V6)?;
    let packets = |stage: &Stage| {
        stage.converse(path)?;
        let [received, _, sent, _] = Scrape::of(&stage.network.gateway)?.traffic("ims", "none")?;
        anyhow::Ok([received, sent])
    };
    assert_eq!(packets(&stage)?, [2, 2]);
    // The realms change places.
    let (peer, ims) = (Side::A.configuration(), Side::B.configuration());
    stage.gateway.reload(&format!("{METRICS}\n{ims}{peer}"))?;
    assert_eq!(packets(&stage)?, [3, 3]);
    stage.gateway.restart(&stage.network.gateway)?;
    assert_eq!(packets(&stage)?, [1, 1]);
    Ok(())
}
