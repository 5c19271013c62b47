//! Stands in for `aya-build`, through `[patch]` in the workspace's manifest.
//!
//! The build scripts of aya's eBPF crates call one function of that crate, to learn the
//! architecture. The rest of it drives cargo, which `trgw-bpf-toolchain` does here, and brings in
//! many dependencies that the XDP program's first build would have to compile.

use std::convert::Infallible;

/// What those build scripts return.
pub type Result<T> = std::result::Result<T, Infallible>;

/// Tells the compiler that the program runs on x86-64, the only architecture that trgw has.
pub fn emit_bpf_target_arch_cfg() -> Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(bpf_target_arch, values(any()))");
    println!("cargo::rustc-cfg=bpf_target_arch=\"x86_64\"");
    Ok(())
}
