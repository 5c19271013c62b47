//! Refuses an architecture that the maps are not safe on. This needs no other crate, so the build
//! stops before it has compiled much.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default();
    if !["x86_64", "bpf"].contains(&architecture.as_str()) {
        println!(
            "cargo::error=trgw builds only for x86-64, and this target is {architecture}. The \
             seqlocks in its maps rely on x86-64's ordering of loads and stores, since BPF has no \
             acquiring load before Linux 6.15. Elsewhere a packet could see half a rule."
        );
    }
}
