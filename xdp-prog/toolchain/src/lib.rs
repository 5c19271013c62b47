//! Finds a Rust toolchain for BPF, and builds programs with it.
//!
//! There are two routes. A rustup nightly with `rust-src` builds `core` for BPF itself. Debian's
//! `rustc-web` comes with that built, and is what `cargo xtask setup` installs. Either needs a
//! `bpf-linker` whose LLVM is at least as new as the compiler's.

use std::{
    env,
    ffi::OsStr,
    io,
    path::{Path, PathBuf},
    process::Command,
};

const TARGET: &str = "bpfel-unknown-none";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
/// The first LLVM that can be told that packet fields need no alignment.
const OLDEST_LLVM: u32 = 22;
const FLAGS: &[&str] = &[
    "--cfg=bpf_target_arch=\"x86_64\"",
    "-Cdebuginfo=2",
    "-Clink-arg=--btf",
    "-Ctarget-cpu=v3",
    "-Ctarget-feature=+allows-misaligned-mem-access",
];

/// Why a program could not be built.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No compiler can target BPF.
    #[error(
        "no Rust compiler for BPF was found. Run `cargo xtask setup` as root on Debian. Elsewhere, \
         run `rustup toolchain install nightly --component rust-src` and install bpf-linker"
    )]
    NoCompiler,
    /// The linker is missing.
    #[error("bpf-linker was not found. Run `cargo xtask setup`, or `cargo install bpf-linker`")]
    NoLinker,
    /// Cargo could not be started.
    #[error("cannot run cargo: {0}")]
    Cargo(#[from] io::Error),
    /// The compiler's own message.
    #[error("the BPF build failed:\n{0}")]
    Build(String),
}

/// A compiler that can target BPF.
#[derive(Debug)]
pub struct Compiler {
    rustc: PathBuf,
    builds_core: bool,
    /// The major version of its LLVM.
    pub llvm: u32,
}

impl Compiler {
    /// The one that `TRGW_BPF_RUSTC` names, else rustup's nightly, else Debian's.
    pub fn find() -> Result<Self, Error> {
        let named = env::var_os("TRGW_BPF_RUSTC").map(PathBuf::from);
        let candidates = match named {
            Some(rustc) => vec![rustc],
            None => rustup_nightly().into_iter().chain([DEBIAN_RUSTC.into()]).collect(),
        };
        candidates.into_iter().find_map(Self::examine).ok_or(Error::NoCompiler)
    }

    fn examine(rustc: PathBuf) -> Option<Self> {
        let version = output(&rustc, &["-vV"])?;
        let (_, llvm) = version.split_once("LLVM version: ")?;
        let llvm = llvm.split('.').next()?.parse().ok()?;
        let libraries = Path::new(&output(&rustc, &["--print", "sysroot"])?).join("lib/rustlib");
        let has_core = libraries.join(TARGET).is_dir();
        let has_source = libraries.join("src/rust/library/Cargo.toml").is_file();
        (llvm >= OLDEST_LLVM && (has_core || has_source)).then_some(Self {
            rustc,
            builds_core: !has_core,
            llvm,
        })
    }

    /// Builds the binaries of the package `name` in `workspace`, with its feature `program`, under
    /// `target_dir`. Returns the object file called `name`. Any others lie beside it.
    pub fn build(&self, workspace: &Path, name: &str, target_dir: &Path) -> Result<PathBuf, Error> {
        let linker = format!("-Clinker={}", find_linker()?.display());
        let mut cargo = Command::new(self.cargo());
        cargo
            .current_dir(workspace)
            .args(["build", "--locked", "--profile=bpf", "--features=program"])
            .args(["--package", name, "--bins", "--target", TARGET])
            .arg("--target-dir")
            .arg(target_dir)
            .args(self.builds_core.then_some("-Zbuild-std=core"))
            .env("RUSTC", &self.rustc)
            .env("RUSTC_BOOTSTRAP", "1")
            .env("CARGO_ENCODED_RUSTFLAGS", [FLAGS, &[&linker]].concat().join("\x1f"));
        // What an outer cargo or clippy set up for the host must not reach this build.
        for variable in ["RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER", "LD_LIBRARY_PATH"] {
            cargo.env_remove(variable);
        }
        let result = cargo.output()?;
        if !result.status.success() {
            return Err(Error::Build(String::from_utf8_lossy(&result.stderr).into()));
        }
        Ok(target_dir.join(TARGET).join("bpf").join(name))
    }

    /// Building `core` takes the cargo of the same release.
    fn cargo(&self) -> PathBuf {
        let own = self.rustc.with_file_name("cargo");
        if self.builds_core && own.is_file() {
            return own;
        }
        env::var_os("CARGO").map_or_else(|| "cargo".into(), PathBuf::from)
    }
}

/// The `bpf-linker` on the path, or where `cargo install` puts it.
pub fn find_linker() -> Result<PathBuf, Error> {
    let cargo_home = env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".cargo")));
    env::split_paths(&env::var_os("PATH").unwrap_or_default())
        .chain(cargo_home.map(|home| home.join("bin")))
        .map(|directory| directory.join("bpf-linker"))
        .find(|linker| linker.is_file())
        .ok_or(Error::NoLinker)
}

fn rustup_nightly() -> Option<PathBuf> {
    let installed = output("rustup", &["toolchain", "list"])?;
    let nightly = installed.split_whitespace().find(|name| name.starts_with("nightly"))?;
    output("rustup", &["which", "--toolchain", nightly, "rustc"]).map(PathBuf::from)
}

fn output(program: impl AsRef<OsStr>, arguments: &[&str]) -> Option<String> {
    let mut command = Command::new(program);
    let result = command.args(arguments).env_remove("LD_LIBRARY_PATH").output().ok()?;
    let text = String::from_utf8_lossy(&result.stdout);
    result.status.success().then(|| text.trim().to_owned())
}
