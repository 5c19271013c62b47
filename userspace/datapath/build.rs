//! Builds the XDP program, for the library to embed.

use std::{env, error::Error, fs, path::PathBuf};

use trgw_bpf_toolchain::Compiler;

fn main() {
    if let Err(error) = build() {
        for line in error.to_string().lines() {
            println!("cargo::error={line}");
        }
    }
}

fn build() -> Result<(), Box<dyn Error>> {
    let workspace = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("../..");
    for input in ["xdp-prog/src", "xdp-prog/Cargo.toml"] {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
    println!("cargo::rerun-if-env-changed=TRGW_BPF_RUSTC");

    // OUT_DIR is `<target>/<profile>/build/<package>/out`. All profiles share one BPF build.
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let target = out.ancestors().nth(4).unwrap_or(&out).join("bpf-build");
    let object = Compiler::find()?.build(&workspace, "trgw-xdp", &target)?;
    fs::copy(object.with_file_name("trgw-entry"), out.join("trgw-entry.o"))?;
    fs::copy(object, out.join("trgw-xdp.o"))?;
    Ok(())
}
