//! `cargo xtask bench`: the gateway's packet rate beside a bare XDP redirect's.
//!
//! Each forwarder sits in a closed loop of its own, and the two are run in turn, since rates drift
//! by more between runs than designs differ by.

mod calls;
mod ring;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use trgw_bpf_toolchain::Compiler;
use trgw_tests::{Gateway, Version};

use self::ring::Ring;
use crate::{interrupt, setup, workspace::Workspace};

#[derive(Args)]
pub struct Options {
    /// How many calls to spread the packets over
    #[arg(long, value_delimiter = ',', default_value = "1000,100000", value_parser = clap::value_parser!(u32).range(1..=500_000))]
    calls: Vec<u32>,
    /// What to send, and what it becomes
    #[arg(long, value_delimiter = ',', default_value = "4to6")]
    traffic: Vec<Traffic>,
    /// How many times to run each forwarder
    #[arg(long, default_value_t = 101, value_parser = clap::value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// Measure this build of trgw, in place of the checkout's
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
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
    let binary = options.binary.clone().map_or_else(|| workspace.build_release(), Ok)?;
    let programs = Compiler::find()?.build(
        &workspace.root,
        "trgw-ring",
        &workspace.target.join("bpf-build"),
    )?;
    interrupt::catch()?;

    println!(
        "\nOne core, 172-byte RTP. Mpps: median (lowest-highest) of {} interleaved rounds.\n",
        options.rounds
    );
    println!("{:15}{:>8}  {:20}{:20}Ratio", "Traffic", "Calls", "Bare redirect", "trgw");
    for &traffic in &options.traffic {
        for &count in &options.calls {
            let mut floor = Ring::new(&programs, traffic, count)?;
            floor.insert_bare_redirect(&programs)?;
            let mut ring = Ring::new(&programs, traffic, count)?;
            let command = ring.forwarder.command(&binary);
            let gateway =
                Gateway::start_with(command, &calls::prepare_host(&ring.forwarder, count)?)?;
            calls::create(&gateway, traffic, count)?;

            let (mut floor_rates, mut rates) = (Vec::new(), Vec::new());
            for _ in 0..options.rounds {
                floor_rates.push(floor.measure()?);
                rates.push(ring.measure()?);
            }
            let counted = gateway.statistics()?;
            ensure!(
                counted.packets == ring.frames_seen()? && counted.slow_path_packets == 0,
                "the reflector saw {} frames, and the gateway counted {counted:?}",
                ring.frames_seen()?
            );
            let ((floor, floor_text), (rate, text)) = (summarise(floor_rates), summarise(rates));
            let name = traffic
                .to_possible_value()
                .map(|value| value.get_name().to_owned())
                .unwrap_or_default();
            println!("{name:15}{count:>8}  {floor_text:20}{text:20}{:.2}", rate / floor);
        }
    }
    Ok(())
}

/// The median, and it with the spread as text.
fn summarise(mut rates: Vec<f64>) -> (f64, String) {
    rates.sort_by(f64::total_cmp);
    let [low, median, high] = [0, rates.len() / 2, rates.len() - 1].map(|index| rates[index] / 1e6);
    (median, format!("{median:.2} ({low:.2}-{high:.2})"))
}
