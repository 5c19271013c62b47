//! The files of one gateway: configuration, log, socket, state and pins.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, bail};
use nix::mount::{MntFlags, MsFlags, mount, umount2};
use tempfile::TempDir;

use crate::{Process, wait_until};

/// A file system that is unmounted when this is dropped.
pub struct Mount(PathBuf);

impl Mount {
    /// Mounts one of `kind` on the new folder `path`.
    pub fn new(kind: &str, path: &Path, options: &str) -> Result<Self> {
        fs::create_dir_all(path)?;
        mount(Some(kind), path, Some(kind), MsFlags::empty(), Some(options))
            .with_context(|| format!("cannot mount {kind} on {}", path.display()))?;
        Ok(Self(path.into()))
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        // It fails only if it is gone already.
        umount2(&self.0, MntFlags::MNT_DETACH).ok();
    }
}

/// A temporary folder. Its BPF file system goes with it, and so does all that was pinned.
pub struct Home {
    _pins: Mount,
    directory: TempDir,
}

impl Home {
    /// Makes one.
    pub fn new() -> Result<Self> {
        let directory = TempDir::with_prefix("trgw-")?;
        Ok(Self {
            _pins: Mount::new("bpf", &directory.path().join("bpf"), "mode=1777")?,
            directory,
        })
    }

    /// The path of `name` in it. The state is in `state`, and the pins are in `bpf`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// Writes `trgw.toml`: `configuration`, with `state_dir`, `pin_dir` and `[grpc]` added.
    pub fn configure(&self, configuration: &str) -> Result<()> {
        let (state, pins, endpoint) = (self.path("state"), self.path("bpf"), self.endpoint());
        let text = format!(
            "state_dir = {state:?}\npin_dir = {pins:?}\n{configuration}\n[grpc]\nlisten = {endpoint:?}\n"
        );
        Ok(fs::write(self.path("trgw.toml"), text)?)
    }

    /// Starts the daemon with a `command` that runs a `trgw`.
    pub fn spawn(&self, mut command: Command) -> Result<Process> {
        command.arg("run").arg("--config").arg(self.path("trgw.toml"));
        Ok(Process(command.stderr(File::create(self.path("log"))?).spawn()?))
    }

    /// The same, and waits until it is ready. If it ends first, its words are the error.
    pub fn run(&self, command: Command) -> Result<Process> {
        let mut process = self.spawn(command)?;
        wait_until("the gateway is ready", || match process.0.try_wait()? {
            Some(status) => bail!("trgw ended ({status}): {}", self.log()),
            None => Ok(["ready endpoint=", "\"ready\""].iter().any(|it| self.log().contains(it))),
        })?;
        Ok(process)
    }

    /// Where the daemon offers gRPC.
    pub fn endpoint(&self) -> String {
        format!("unix:{}", self.path("trgw.sock").display())
    }

    /// What the last daemon has logged.
    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }
}
