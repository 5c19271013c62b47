//! Installing what a task needs, on Debian. What is already there is left alone.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::{Context, Result, bail};
use nix::unistd::Uid;
use trgw_bpf_toolchain::{Compiler, find_linker};
use xshell::cmd;

use crate::workspace::Workspace;

const BPF_LINKER: &str = "bpf-linker@0.13.0";
/// What the namespaces of the demo, the tests and the benchmark are wired with.
pub const NETWORK_TOOLS: &[&str] = &["iproute2", "ethtool"];

/// What the feature `amr` links.
pub const AMR_LIBRARIES: &[&str] =
    &["libopencore-amrnb-dev", "libopencore-amrwb-dev", "libvo-amrwbenc-dev"];

/// Makes sure of a compiler and a linker for BPF.
pub fn toolchain(workspace: &Workspace) -> Result<()> {
    if Compiler::find().is_err() {
        packages(workspace, "a Rust compiler for BPF", &["rustc-web", "libstd-rust-web-dev-bpf"])?;
    }
    // The linker reads the compiler's bitcode, so it is built against the same LLVM.
    let llvm = Compiler::find()?.llvm.to_string();
    if find_linker().is_err() {
        packages(
            workspace,
            "building bpf-linker",
            &[&format!("llvm-{llvm}-dev"), "build-essential"],
        )?;
        println!("Installing {BPF_LINKER} with cargo");
        let shell = &workspace.shell;
        let prefix = cmd!(shell, "llvm-config-{llvm} --prefix").read()?;
        cmd!(
            shell,
            "cargo install {BPF_LINKER} --locked --no-default-features --features llvm-{llvm}"
        )
        .env("LLVM_PREFIX", prefix)
        .run()?;
    }
    println!("The eBPF toolchain is ready (LLVM {llvm}).");
    Ok(())
}

/// Makes sure of the Debian packages `wanted`, which are needed for `purpose`.
pub fn packages(workspace: &Workspace, purpose: &str, wanted: &[&str]) -> Result<()> {
    let shell = &workspace.shell;
    if cmd!(shell, "apt-get --version").quiet().ignore_stdout().run().is_err() {
        println!("This is not Debian. For {purpose}, have the equivalent of: {}", wanted.join(" "));
        return Ok(());
    }
    let is_missing = |package: &&str| {
        let format = "${db:Status-Status}";
        let query = cmd!(shell, "dpkg-query --show --showformat={format} {package}");
        !query.ignore_stderr().read().is_ok_and(|status| status == "installed")
    };
    let missing: BTreeSet<_> = wanted.iter().copied().filter(is_missing).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let list = Vec::from_iter(missing.iter().copied()).join(" ");
    if !Uid::effective().is_root() {
        bail!(
            "{purpose} needs Debian packages. Run `sudo apt-get install {list}`, then this again"
        );
    }
    println!("Installing with apt, for {purpose}: {list}");
    update_package_lists(workspace)?;
    cmd!(shell, "apt-get install --yes -qq --no-install-recommends {missing...}")
        .env("DEBIAN_FRONTEND", "noninteractive")
        .ignore_stdout()
        .run()
        .with_context(|| format!("cannot install {list}"))
}

pub fn update_package_lists(workspace: &Workspace) -> Result<()> {
    Ok(cmd!(workspace.shell, "apt-get update -qq").run()?)
}

/// Makes sure of the Python environment of the tests, and returns its `bin` directory.
pub fn python(workspace: &Workspace) -> Result<PathBuf> {
    let (shell, environment) = (&workspace.shell, workspace.target.join("python"));
    let wanted = workspace.root.join("tests/python/requirements.txt");
    let (bin, installed) = (environment.join("bin"), environment.join("requirements.txt"));
    if shell.read_file(&installed).ok() != Some(shell.read_file(&wanted)?) {
        packages(workspace, "the Python tests", &["python3-venv"])?;
        println!("Installing {} into {}", wanted.display(), environment.display());
        cmd!(shell, "python3 -m venv {environment}").run()?;
        cmd!(shell, "{bin}/pip install --quiet --requirement {wanted}").run()?;
        shell.copy_file(&wanted, &installed)?;
    }
    Ok(bin)
}
