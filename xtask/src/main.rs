//! `cargo xtask`: sets up, demonstrates, tests, measures and packages trgw.

mod bench;
mod demo;
mod interrupt;
mod old_kernel;
mod package;
mod setup;
mod test;
mod upgrade;
mod workspace;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::Parser;

use crate::workspace::Workspace;

/// Sets up, demonstrates, tests, measures and packages trgw. Each task installs what it needs, and says what
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Install the eBPF toolchain, after which `cargo build --release` works
    Setup,
    /// Relay a call between IPv4 and IPv6 in three network namespaces
    Demo {
        /// Play the RTP of this pcap or pcapng file
        #[arg(long, value_name = "FILE")]
        pcap: Option<PathBuf>,
    },
    /// Check formatting and lints, and run every test
    Test {
        /// Run only this part
        part: Option<test::Part>,
    },
    /// Measure the gateway beside a bare XDP redirect and other relays
    Bench(bench::Options),
    /// Make a Debian package of the release build, and print its path
    Package(package::Options),
}

fn main() -> ExitCode {
    forget_own_package();
    match run(Task::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(_) if interrupt::has_come() => {
            eprintln!("\nInterrupted. Everything that was set up is gone again.");
            ExitCode::from(130)
        }
        Err(error) => {
            eprintln!("xtask: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// Keeps the variables of this package from the cargo commands that it runs.
#[expect(unsafe_code, reason = "the shell cannot remove a variable for all of its commands")]
fn forget_own_package() {
    for name in trgw_tests::package_variables() {
        // SAFETY: this is the first step of `main`, so there is no other thread.
        unsafe { std::env::remove_var(name) };
    }
}

fn run(task: Task) -> Result<()> {
    let workspace = Workspace::open()?;
    match task {
        Task::Setup => setup::toolchain(&workspace),
        Task::Demo { pcap } => demo::run(&workspace, pcap.as_deref()),
        Task::Test { part } => test::run(&workspace, part),
        Task::Package(options) => package::run(&workspace, &options),
        Task::Bench(options) => bench::run(&workspace, &options),
    }
}
