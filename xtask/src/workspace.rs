//! The checkout, and a shell in it.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

pub struct Workspace {
    pub root: PathBuf,
    /// Cargo's target directory.
    pub target: PathBuf,
    pub shell: Shell,
}

impl Workspace {
    pub fn open() -> Result<Self> {
        let shell = Shell::new()?;
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("no workspace")?;
        shell.change_dir(root);
        let metadata = cmd!(shell, "cargo metadata --format-version=1 --no-deps").read()?;
        let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
        let target = metadata["target_directory"].as_str().context("no target directory")?;
        Ok(Self { root: root.into(), target: target.into(), shell })
    }

    /// Builds the fully optimised binary with AMR, and returns its path.
    pub fn build_optimised(&self) -> Result<PathBuf> {
        crate::setup::packages(self, "AMR", crate::setup::AMR_LIBRARIES)?;
        cmd!(self.shell, "cargo build --locked --profile dist --package trgw --features amr")
            .run()?;
        Ok(self.target.join("dist/trgw"))
    }

    /// Builds the binary in the least time, and returns its path.
    pub fn build_unoptimised(&self) -> Result<PathBuf> {
        cmd!(self.shell, "cargo build --locked --package trgw")
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .env("CARGO_PROFILE_DEV_DEBUG_ASSERTIONS", "false")
            .run()?;
        Ok(self.target.join("debug/trgw"))
    }

    /// Builds the tests and the binary that they run, and returns the black-box tests' executable.
    pub fn build_tests(&self) -> Result<PathBuf> {
        crate::setup::packages(self, "AMR", crate::setup::AMR_LIBRARIES)?;
        let format = "--message-format=json-render-diagnostics";
        let messages = cmd!(
            self.shell,
            "cargo build --locked --workspace --features amr --bins --tests {format}"
        )
        .read()?;
        let mut messages =
            messages.lines().filter_map(|line| line.parse::<serde_json::Value>().ok());
        let cases = messages.find(|message| message["target"]["name"] == "cases");
        let executable = cases.as_ref().and_then(|cases| cases["executable"].as_str());
        Ok(executable.context("cargo built no test `cases`")?.into())
    }
}
