//! `cargo xtask test`.

use std::env;

use anyhow::Result;
use clap::ValueEnum;
use trgw_bpf_toolchain::Compiler;
use xshell::cmd;

use crate::{old_kernel, setup, upgrade, workspace::Workspace};

/// A part of the whole.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Part {
    /// rustfmt, clippy and ruff
    Lints,
    /// The tests, on the running kernel
    Host,
    /// The tests that replace an earlier release with this one
    Upgrade,
    /// The tests that boot Debian's kernel in QEMU
    OldKernel,
}

pub fn run(workspace: &Workspace, only: Option<Part>) -> Result<()> {
    let wanted = |part| only.is_none_or(|only| only == part);
    if only != Some(Part::Lints) {
        trgw_tests::require_root()?;
    }
    setup::toolchain(workspace)?;
    if wanted(Part::Lints) {
        lints(workspace)?;
    }
    if wanted(Part::Host) {
        host(workspace)?;
    }
    if wanted(Part::Upgrade) {
        upgrade::run(workspace)?;
    }
    if wanted(Part::OldKernel) {
        old_kernel::run(workspace)?;
    }
    println!("All passed.");
    Ok(())
}

fn lints(workspace: &Workspace) -> Result<()> {
    let (shell, python) = (&workspace.shell, setup::python(workspace)?);
    if cmd!(shell, "cargo clippy --version")
        .read()
        .and(cmd!(shell, "cargo fmt --version").read())
        .is_err()
    {
        cmd!(shell, "rustup component add clippy rustfmt").run()?;
    }
    cmd!(shell, "cargo fmt --all --check").run()?;
    // All features bring in the XDP programs. Clippy runs the compiler's type check too.
    cmd!(
        shell,
        "cargo clippy --locked --workspace --all-features --lib --bins --tests -- --deny warnings"
    )
    .run()?;
    cmd!(shell, "{python}/ruff format --check tests").run()?;
    Ok(cmd!(shell, "{python}/ruff check tests").run()?)
}

fn host(workspace: &Workspace) -> Result<()> {
    let (shell, python) = (&workspace.shell, setup::python(workspace)?);
    let assembler = format!("llvm-{}", Compiler::find()?.llvm);
    let peers = ["tshark", "sip-tester", "erlang-megaco", "util-linux", "openssl", &assembler];
    setup::packages(workspace, "the tests", &[setup::NETWORK_TOOLS, &peers].concat())?;
    setup::packages(workspace, "the test of SIP calls", &["kamailio"])?;
    setup::packages(workspace, "the tests of monitoring", &["prometheus", "tmux"])?;
    setup::packages(workspace, "the failover tests", &["redis-server", "keepalived"])?;
    let installers = ["adduser", "dpkg-dev", "git", "lintian", "procps", "systemd"];
    setup::packages(workspace, "the tests of installation", &installers)?;
    setup::packages(workspace, "the tests of media", &["sox", "ffmpeg", "multimon-ng"])?;
    let mut selection: Vec<_> = upgrade::TESTS.iter().flat_map(|tests| ["--skip", tests]).collect();
    if env::var_os("TRGW_VECTORS").is_some() {
        selection.extend(["--include-ignored", "--skip", old_kernel::ONLY_THERE]);
    } else {
        println!(
            "TRGW_VECTORS is not set, so the tests that read other people's vectors are skipped."
        );
    }
    workspace.build_tests()?;
    cmd!(shell, "cargo test --locked --workspace --features amr --no-fail-fast -- {selection...}")
        .env("TRGW_PYTHON", python.join("python"))
        .env("RUST_BACKTRACE", "1")
        .run()?;
    Ok(())
}
