//! `cargo xtask bench`: the gateway beside a bare XDP redirect, and beside other relays.
//!
//! What is compared is run in turn, since rates drift by more between runs than designs differ by.

mod calls;
mod chart;
mod cores;
mod decoding;
mod figures;
mod latency;
mod ng;
mod peers;
mod rate;
mod ring;
mod rtpengine;
mod scale;
mod set_ups;
mod traffic;
mod transcoding;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use trgw_bpf_toolchain::Compiler;

use self::{
    figures::{Goal, Sample},
    traffic::Traffic,
};
use crate::{interrupt, setup, workspace::Workspace};

#[derive(Args)]
pub struct Options {
    /// Run only these parts
    parts: Vec<Part>,
    /// For `rate`: how many calls to spread the packets over
    #[arg(long, value_delimiter = ',', default_value = "1000,100000", value_parser = value_parser!(u32).range(1..=500_000))]
    calls: Vec<u32>,
    /// For `rate`: what to send, and what it becomes
    #[arg(long, value_delimiter = ',', default_value = "4to4,4to6,6to4,6to6")]
    traffic: Vec<Traffic>,
    /// How many times to run each forwarder
    #[arg(long, default_value_t = 101, value_parser = value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// Measure these builds of trgw in place of the checkout's. `rate`, `set-ups` and `transcoding` give each a row
    #[arg(long, value_name = "FILE", value_delimiter = ',')]
    binaries: Vec<PathBuf>,
    /// Draw each figure against its goal, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// Packets a second, beside a bare XDP redirect
    Rate,
    /// Policing, DF clear, checksum 0 and the slow path, beside the default call
    Paths,
    /// The time of the XDP program alone
    Program,
    /// Two cores beside one
    Cores,
    /// Packets a second, beside nftables, tayga and rtpengine
    Peers,
    /// The latency that it adds, beside rtpengine's
    Latency,
    /// Call set-ups a second over ng, beside rtpengine
    SetUps,
    /// Set-up time, memory, restart and idling with 100,000 calls
    Scale,
    /// Decoding H.248 text, beside Erlang's megaco
    Decoding,
    /// Transcoded calls per core, beside rtpengine
    Transcoding,
}

impl Part {
    fn packages(self) -> &'static [&'static str] {
        match self {
            Self::Rate | Self::Paths | Self::Program | Self::Cores | Self::Scale => &[],
            Self::Peers => &["nftables", "tayga", "rtpengine-daemon"],
            Self::Latency | Self::SetUps => &["rtpengine-daemon"],
            Self::Decoding => &["erlang-megaco"],
            // The second gives rtpengine its encoders of AMR.
            Self::Transcoding => &["rtpengine-daemon", "libavcodec-extra", "sip-tester"],
        }
    }
}

/// What the parts share.
struct Bench {
    /// The object with the reflector and the bare redirect.
    programs: PathBuf,
    binaries: Vec<PathBuf>,
    rounds: u32,
}

impl Bench {
    /// How the binary at `index` compares with the first, given the `rates` of all.
    fn gain(&self, rates: &[Sample], index: usize) -> String {
        if index == 0 {
            return String::new();
        }
        let (binary, gain) = (self.binaries[index].display(), rates[index].against(&rates[0]));
        format!("  {binary}: {:.3} of the first, round by round", gain.median())
    }
}

pub fn run(workspace: &Workspace, options: &Options) -> Result<()> {
    trgw_tests::require_root()?;
    setup::toolchain(workspace)?;
    let parts = if options.parts.is_empty() { Part::value_variants() } else { &options.parts };
    let packages = parts.iter().flat_map(|part| part.packages()).chain(setup::NETWORK_TOOLS);
    setup::packages(workspace, "the benchmark", &Vec::from_iter(packages.copied()))?;
    let (root, build) = (&workspace.root, workspace.target.join("bpf-build"));
    let bench = Bench {
        programs: Compiler::find()?.build(root, "trgw-ring", &build)?,
        binaries: match &options.binaries[..] {
            [] => vec![workspace.build_optimised()?],
            given => given.to_vec(),
        },
        rounds: options.rounds,
    };
    interrupt::catch()?;

    println!("\nEach figure is the median (lowest-highest) of interleaved rounds.");
    let mut goals: Vec<Goal> = Vec::new();
    for part in parts {
        goals.extend(match part {
            Part::Rate => rate::beside_redirect(&bench, &options.traffic, &options.calls)?,
            Part::Paths => rate::of_paths(&bench)?,
            Part::Program => rate::of_program(&bench)?,
            Part::Cores => rate::on_two_cores(&bench)?,
            Part::Peers => peers::run(&bench)?,
            Part::Latency => latency::run(&bench)?,
            Part::SetUps => set_ups::run(&bench)?,
            Part::Scale => scale::run(&bench)?,
            Part::Decoding => decoding::run(workspace)?,
            Part::Transcoding => transcoding::run(&bench.binaries).map(|()| Vec::new())?,
        });
    }
    println!();
    goals.iter().for_each(|goal| println!("{goal}"));
    options
        .chart
        .iter()
        .try_for_each(|file| Ok(workspace.shell.write_file(file, chart::draw(&goals))?))
}
