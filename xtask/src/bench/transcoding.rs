//! Transcoded calls per core, beside rtpengine's.
//!
//! One side talks in A-law, in real time, and the other sends back what it gets. The figure is the
//! seconds of such calls for each second of processor time that the daemon takes.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use trgw_proto::v1;
use trgw_tests::{Gateway, Network, Peer, Side, Version::V4, capture, party};

use super::{
    cores::processor_time,
    figures::Sample,
    ng::{self, description, text},
    rtpengine::Rtpengine,
};
use crate::interrupt;

const SPEECH: &str = "/usr/share/sip-tester/g711a.pcap";
/// So few that one slow core keeps up with AMR-WB.
const CALLS: usize = 12;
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

pub fn run(binaries: &[PathBuf]) -> Result<()> {
    let speech = capture::read(Path::new(SPEECH))?;
    let speech: Vec<u8> = speech.iter().flat_map(|it| &it.payload[12..]).copied().collect();
    println!("\n{:27}{:22}{:22}Ratio", "Calls per core, PCMA and", "rtpengine", "trgw");
    for codec in CODECS {
        let (mut theirs, mut ours) = (Vec::new(), vec![Vec::new(); binaries.len()]);
        for _ in 0..ROUNDS {
            theirs.extend(of_rtpengine(codec, &speech)?);
            for (binary, figures) in binaries.iter().zip(&mut ours) {
                figures.extend(of_trgw(binary, codec, &speech)?);
            }
        }
        let (floor, floor_text) = summarise(theirs);
        for (figure, text) in ours.into_iter().map(summarise) {
            let ratio = figure.zip(floor).map(|(own, floor)| format!("{:.2}", own / floor));
            println!("{:27}{floor_text:22}{text:22}{}", codec.name, ratio.unwrap_or_default());
        }
    }
    Ok(())
}

fn summarise(figures: Vec<f64>) -> (Option<f64>, String) {
    let sample = (!figures.is_empty()).then(|| Sample::new(figures));
    sample.map_or((None, "lacks it".into()), |it| (Some(it.median()), it.to_string()))
}

fn of_rtpengine(codec: Codec, speech: &[u8]) -> Result<Option<f64>> {
    let known = Command::new("rtpengine").args(["--config-file=none", "--codecs"]).output()?.stdout;
    let wanted = format!("{}: fully supported", codec.name);
    if String::from_utf8_lossy(&known).lines().all(|line| line.trim() != wanted) {
        return Ok(None);
    }
    let network = Network::new()?;
    let realms = [Side::A, Side::B].map(|side| (side.realm(), side.host(V4, 1)));
    let rtpengine = Rtpengine::start(&network.gateway, realms, &[])?;
    let ports =
        (0..CALLS).map(|it| call(&rtpengine.client, it, codec)).collect::<Result<Vec<_>>>()?;
    measure(&network, (rtpengine.process.0.id(), &ports), codec, speech)
        .context("rtpengine")
        .map(Some)
}

/// Has rtpengine make a call from A-law on side A to `codec`, and returns its port for side A.
fn call(client: &ng::Client, number: usize, codec: Codec) -> Result<SocketAddr> {
    let Codec { name, clock_rate, bit_rate, parameters, .. } = codec;
    let dialogue = format!("7:call-id{}8:from-tag1:a", text(&number.to_string()));
    let wanted = text(&format!("{name}/{clock_rate}/1/{bit_rate}/20/{parameters}"));
    let offered = client.ask(&format!(
        "d7:command5:offer{dialogue}9:directionl4:peer3:imse5:codecd4:maskl3:alle9:transcodel{wanted}ee3:sdp{}e",
        text(&description(Side::A.party(V4), "8\r\n"))
    ))?;
    let (_, formats) = offered.split_once("RTP/AVP ").context("the offer has no media")?;
    let lines = formats.lines().enumerate().filter(|(index, line)| {
        *index == 0 || line.starts_with("a=rtpmap") || line.starts_with("a=fmtp")
    });
    let formats: String = lines.map(|(_, line)| format!("{line}\r\n")).collect();
    let sdp = text(&description(Side::B.party(V4), &formats));
    let answered = client.ask(&format!("d7:command6:answer{dialogue}6:to-tag1:b3:sdp{sdp}e"))?;
    Ok(SocketAddr::new(Side::A.host(V4, 1), ng::port(&answered)?))
}

fn of_trgw(binary: &Path, codec: Codec, speech: &[u8]) -> Result<Option<f64>> {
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
    let ports = (0..CALLS).map(|_| Ok(gateway.connect(parties.clone())?.a));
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
            "of {sent} packets, {reflected} came as {}, and {returned} came back",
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
