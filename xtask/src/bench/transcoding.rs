//! Transcoded calls per core, beside rtpengine's.
//!
//! One side talks in A-law, in real time, and the other sends back what it gets. The figure is the
//! seconds of such calls for each second of processor time that the daemon takes.

use std::{
    fs,
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use trgw_proto::v1;
use trgw_tests::{Gateway, Network, Peer, Side, Version::V4, capture, party};

use super::rtpengine::Rtpengine;
use crate::interrupt;

const SPEECH: &str = "/usr/share/sip-tester/g711a.pcap";
/// In packets of 20 ms.
const WARM_UP: u32 = 50;
const MEASURED: u32 = 200;
const ROUNDS: usize = 3;

/// What A-law is transcoded to.
#[derive(Clone, Copy)]
pub struct Codec {
    pub name: &'static str,
    pub clock_rate: u32,
    pub bit_rate: u32,
    pub parameters: &'static str,
    payload_type: u32,
    /// Of a payload, which shows that both use the same mode.
    length: usize,
}

const CODECS: [Codec; 4] = [
    Codec {
        name: "PCMU",
        clock_rate: 8000,
        bit_rate: 64_000,
        parameters: "",
        payload_type: 0,
        length: 160,
    },
    Codec {
        name: "G722",
        clock_rate: 8000,
        bit_rate: 64_000,
        parameters: "",
        payload_type: 9,
        length: 160,
    },
    Codec {
        name: "AMR",
        clock_rate: 8000,
        bit_rate: 12_200,
        parameters: "octet-align=1",
        payload_type: 96,
        length: 33,
    },
    Codec {
        name: "AMR-WB",
        clock_rate: 16_000,
        bit_rate: 23_850,
        parameters: "octet-align=1",
        payload_type: 96,
        length: 62,
    },
];

pub fn run(binaries: &[PathBuf], calls: usize) -> Result<()> {
    let speech = capture::read(Path::new(SPEECH))?;
    let speech: Vec<u8> = speech.iter().flat_map(|it| &it.payload[12..]).copied().collect();
    println!(
        "\nTranscoded calls per core: median (lowest-highest) of {ROUNDS} interleaved rounds.\n"
    );
    println!("{:16}{:22}{:22}Ratio", "PCMA and", "rtpengine", "trgw");
    for codec in CODECS {
        let (mut theirs, mut ours) = (Vec::new(), vec![Vec::new(); binaries.len()]);
        for _ in 0..ROUNDS {
            theirs.extend(of_rtpengine(codec, calls, &speech)?);
            for (binary, figures) in binaries.iter().zip(&mut ours) {
                figures.extend(of_trgw(binary, codec, calls, &speech)?);
            }
        }
        let (floor, floor_text) = summarise(theirs);
        for (figure, text) in ours.into_iter().map(summarise) {
            let ratio = figure.zip(floor).map(|(own, floor)| format!("{:.2}", own / floor));
            println!("{:16}{floor_text:22}{text:22}{}", codec.name, ratio.unwrap_or_default());
        }
    }
    Ok(())
}

fn summarise(mut figures: Vec<f64>) -> (Option<f64>, String) {
    figures.sort_by(f64::total_cmp);
    let [low, .., high] = figures[..] else { return (None, "lacks it".into()) };
    let median = figures[figures.len() / 2];
    (Some(median), format!("{median:.0} ({low:.0}-{high:.0})"))
}

fn of_rtpengine(codec: Codec, calls: usize, speech: &[u8]) -> Result<Option<f64>> {
    if !Rtpengine::has(codec)? {
        return Ok(None);
    }
    let network = Network::new()?;
    let rtpengine = Rtpengine::start(&network)?;
    let ports = (0..calls).map(|call| rtpengine.call(call, codec)).collect::<Result<Vec<_>>>()?;
    measure(&network, (rtpengine.process.0.id(), &ports), codec, speech)
        .context("rtpengine")
        .map(Some)
}

fn of_trgw(binary: &Path, codec: Codec, calls: usize, speech: &[u8]) -> Result<Option<f64>> {
    let network = Network::new()?;
    let realms = Side::A.configuration() + &Side::B.configuration();
    let gateway = Gateway::start_with(network.gateway.command(binary), &realms)?;
    let mut parties = [Side::A, Side::B].map(|side| party(side.realm(), side.party(V4)));
    parties[0].streams[0].codecs = vec![v1::Codec { name: "PCMA".into(), ..Default::default() }];
    parties[1].streams[0].codecs = vec![v1::Codec {
        name: codec.name.into(),
        payload_type: Some(codec.payload_type),
        parameters: codec.parameters.into(),
        ..Default::default()
    }];
    let ports = (0..calls).map(|_| Ok(gateway.connect(parties.clone())?.a));
    let ports = match ports.collect::<Result<Vec<_>>>() {
        Err(error) if error.to_string().contains("lacks its codec") => return Ok(None),
        ports => ports?,
    };
    measure(&network, (gateway.process.0.id(), &ports), codec, speech).context("trgw").map(Some)
}

/// Talks into the `ports` of the daemon `process`, and returns its calls per core.
fn measure(
    network: &Network,
    (process, ports): (u32, &[SocketAddr]),
    codec: Codec,
    speech: &[u8],
) -> Result<f64> {
    let (talker, mirror) = (network.party(Side::A, V4)?, network.party(Side::B, V4)?);
    let is_over = AtomicBool::new(false);
    mirror.0.set_read_timeout(Some(Duration::from_millis(100)))?;
    thread::scope(|scope| {
        let reflected = scope.spawn(|| reflect(&mirror, codec, &is_over));
        let talked = talk(&talker, (process, ports), speech);
        is_over.store(true, Ordering::Relaxed);
        let ((returned, time), sent) = (talked?, ports.len() * MEASURED as usize);
        let reflected = reflected.join().unwrap_or_default();
        ensure!(
            reflected.min(returned) * 100 >= sent * 95,
            "of {sent} packets, {reflected} came as {}, and {returned} came back. Try fewer \
             --transcoded-calls",
            codec.name
        );
        Ok(returned as f64 * 0.02 / time.as_secs_f64())
    })
}

/// Sends each packet back, and returns how many were of `codec`.
fn reflect(mirror: &Peer, codec: Codec, is_over: &AtomicBool) -> usize {
    let (mut packet, mut count) = ([0; 2048], 0);
    while !is_over.load(Ordering::Relaxed) {
        let Ok((length, source)) = mirror.0.recv_from(&mut packet) else { continue };
        let is_it = length == 12 + codec.length && packet[1] & 0x7f != 8;
        packet[8] ^= 0xff;
        count += usize::from(is_it && mirror.send(&packet[..length], source).is_ok());
    }
    count
}

/// The packets of A-law that came back after the warm-up, and the processor time of that stretch.
fn talk(
    talker: &Peer,
    (process, ports): (u32, &[SocketAddr]),
    speech: &[u8],
) -> Result<(usize, Duration)> {
    let (start, mut before, mut returned) = (Instant::now(), Duration::ZERO, 0);
    for (index, samples) in (0..WARM_UP + MEASURED).zip(speech.chunks_exact(160).cycle()) {
        if index == WARM_UP {
            (before, returned) = (processor_time(process)?, 0);
        }
        for (call, &port) in (0u32..).zip(ports) {
            let due = Duration::from_millis(20) * (index * ports.len() as u32 + call)
                / ports.len() as u32;
            thread::sleep(due.saturating_sub(start.elapsed()));
            let numbers = [0x8008_0000 | index, index * 160, call + 1].map(u32::to_be_bytes);
            talker.send(&[numbers.as_flattened(), samples].concat(), port)?;
        }
        returned +=
            talker.drain()?.iter().filter(|it| it.len() == 172 && it[1] & 0x7f == 8).count();
        interrupt::check()?;
    }
    Ok((returned, processor_time(process)? - before))
}

fn processor_time(process: u32) -> Result<Duration> {
    let mut nanoseconds = 0;
    for thread in fs::read_dir(format!("/proc/{process}/task"))? {
        let statistics = fs::read_to_string(thread?.path().join("schedstat"))?;
        nanoseconds += statistics.split(' ').next().unwrap_or_default().parse::<u64>()?;
    }
    Ok(Duration::from_nanos(nanoseconds))
}
