//! `cargo xtask bench`: the gateway's packet rate beside a bare XDP redirect's, and its
//! [`transcoding`] beside rtpengine's.
//!
//! Each forwarder sits in a closed loop of its own, and the two are run in turn, since rates drift
//! by more between runs than designs differ by.

mod calls;
mod ring;
mod rtpengine;
mod transcoding;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use trgw_bpf_toolchain::Compiler;
use trgw_tests::{Gateway, Version};

use self::ring::Ring;
use crate::{interrupt, setup, workspace::Workspace};

#[derive(Args)]
pub struct Options {
    /// Run only this part
    part: Option<Part>,
    /// How many calls to spread the packets over
    #[arg(long, value_delimiter = ',', default_value = "1000,100000", value_parser = clap::value_parser!(u32).range(1..=500_000))]
    calls: Vec<u32>,
    /// What to send, and what it becomes
    #[arg(long, value_delimiter = ',', default_value = "4to6")]
    traffic: Vec<Traffic>,
    /// How many times to run each forwarder
    #[arg(long, default_value_t = 101, value_parser = clap::value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// How many calls to transcode at once
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u8).range(1..=100))]
    transcoded_calls: u8,
    /// Measure these builds of trgw, a row each, in place of the checkout's
    #[arg(long, value_name = "FILE", value_delimiter = ',')]
    binaries: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// Packets a second, beside a bare XDP redirect
    Rate,
    /// Transcoded calls per core, beside rtpengine
    Transcoding,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Traffic {
    #[value(name = "4to4")]
    FourToFour,
    #[value(name = "4to6")]
    FourToSix,
    #[value(name = "6to4")]
    SixToFour,
    #[value(name = "6to6")]
    SixToSix,
    /// IPv4 with DF clear, which gains a Fragment header
    #[value(name = "4to6-df-clear")]
    FourToSixDfClear,
}

impl Traffic {
    fn versions(self) -> (Version, Version) {
        match self {
            Self::FourToFour => (Version::V4, Version::V4),
            Self::FourToSix | Self::FourToSixDfClear => (Version::V4, Version::V6),
            Self::SixToFour => (Version::V6, Version::V4),
            Self::SixToSix => (Version::V6, Version::V6),
        }
    }
}

pub fn run(workspace: &Workspace, options: &Options) -> Result<()> {
    trgw_tests::require_root()?;
    setup::toolchain(workspace)?;
    setup::packages(workspace, "the benchmark", setup::NETWORK_TOOLS)?;
    let binaries = match &options.binaries[..] {
        [] => vec![workspace.build_release()?],
        given => given.to_vec(),
    };
    interrupt::catch()?;
    if options.part != Some(Part::Transcoding) {
        packet_rate(workspace, options, &binaries)?;
    }
    if options.part != Some(Part::Rate) {
        // The second gives rtpengine its encoders of AMR.
        let peers = ["rtpengine-daemon", "libavcodec-extra", "sip-tester"];
        setup::packages(workspace, "the benchmark of transcoding", &peers)?;
        transcoding::run(&binaries, options.transcoded_calls.into())?;
    }
    Ok(())
}

fn packet_rate(workspace: &Workspace, options: &Options, binaries: &[PathBuf]) -> Result<()> {
    let programs = Compiler::find()?.build(
        &workspace.root,
        "trgw-ring",
        &workspace.target.join("bpf-build"),
    )?;
    println!(
        "\nOne core, 172-byte RTP. Mpps: median (lowest-highest) of {} interleaved rounds.\n",
        options.rounds
    );
    println!("{:15}{:>8}  {:20}{:20}Ratio", "Traffic", "Calls", "Bare redirect", "trgw");
    for &traffic in &options.traffic {
        for &count in &options.calls {
            let name = traffic.to_possible_value().unwrap_or_else(|| "".into());
            let rates = measure(&programs, binaries, (traffic, count), options.rounds)?;
            let summaries: Vec<_> = rates.into_iter().map(summarise).collect();
            let (floor, floor_text) = &summaries[0];
            for (rate, text) in &summaries[1..] {
                println!(
                    "{:15}{count:>8}  {floor_text:20}{text:20}{:.2}",
                    name.get_name(),
                    rate / floor
                );
            }
        }
    }
    Ok(())
}

/// The rates of the bare redirect, and then those of each of `binaries`.
fn measure(
    programs: &Path,
    binaries: &[PathBuf],
    (traffic, count): (Traffic, u32),
    rounds: u32,
) -> Result<Vec<Vec<f64>>> {
    let (mut rings, mut gateways) = (vec![Ring::new(programs, traffic, count)?], Vec::new());
    rings[0].insert_bare_redirect(programs)?;
    for binary in binaries {
        let ring = Ring::new(programs, traffic, count)?;
        let configuration = calls::prepare_host(&ring.forwarder, count)?;
        let gateway = Gateway::start_with(ring.forwarder.command(binary), &configuration)?;
        calls::create(&gateway, traffic, count)?;
        gateways.push(gateway);
        rings.push(ring);
    }
    let mut rates = vec![Vec::new(); rings.len()];
    for _ in 0..rounds {
        for (ring, rates) in rings.iter_mut().zip(&mut rates) {
            rates.push(ring.measure()?);
        }
    }
    for (ring, gateway) in rings[1..].iter().zip(&gateways) {
        let (seen, counted) = (ring.frames_seen()?, gateway.statistics()?);
        ensure!(
            counted.packets == seen && counted.slow_path_packets == 0,
            "the reflector saw {seen} frames, and the gateway counted {counted:?}"
        );
    }
    Ok(rates)
}

/// The median, and it with the spread as text.
fn summarise(mut rates: Vec<f64>) -> (f64, String) {
    rates.sort_by(f64::total_cmp);
    let [low, median, high] = [0, rates.len() / 2, rates.len() - 1].map(|index| rates[index] / 1e6);
    (median, format!("{median:.2} ({low:.2}-{high:.2})"))
}
