//! A throwaway copy of this host, with systemd running in it.
//!
//! It has the host's files under an overlay in memory, and namespaces and a control group of its
//! own. None of the host's units start, and the kernel's settings are read-only to it.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};
use tempfile::TempDir;
use trgw_tests::{Namespace, Process, wait_until};

use crate::run;

const BOOT: &str = include_str!("boot.sh");

pub struct Machine {
    init: Process,
    group: PathBuf,
    folder: TempDir,
}

impl Machine {
    /// Boots it in `network`, with a copy of `package` at `/trgw.deb`.
    pub fn boot(network: &Namespace, package: &Path) -> Result<Self> {
        let folder = TempDir::with_prefix("trgw-")?;
        let group = own_group()?.join(folder.path().file_name().context("no name")?);
        fs::create_dir(&group).context("cannot make a control group")?;
        fs::create_dir(folder.path().join("layers"))?;
        let log = folder.path().join("log");
        let enter = r#"echo $$ > "$0/cgroup.procs"; exec unshare --mount --pid --cgroup --ipc --uts --kill-child sh -ec "$@""#;
        let mut command = network.command("sh");
        command.args(["-ec", enter]).arg(&group).args([BOOT, "boot"]).arg(package);
        command.current_dir(&folder).stderr(File::create(&log)?);
        let mut machine = Self { init: Process(command.spawn()?), group, folder };
        wait_until("systemd runs", || {
            anyhow::ensure!(machine.init.0.try_wait()?.is_none(), "{}", fs::read_to_string(&log)?);
            // Until the root has changed, a command would run on the host's own files.
            let root = format!("/proc/{}/root", machine.init.0.id());
            let has_moved = Path::new(&root).join(machine.mark()).exists();
            Ok(has_moved && machine.shell("systemctl start systemd-journald").is_ok())
        })?;
        Ok(machine)
    }

    /// The file that only its root has.
    fn mark(&self) -> &Path {
        self.folder.path().file_name().map_or(self.folder.path(), Path::new)
    }

    /// Runs a shell script in it, and returns what that printed. Any failing line fails it.
    pub fn shell(&self, script: &str) -> Result<String> {
        let id = self.init.0.id();
        let mut nsenter = Command::new("nsenter");
        nsenter.arg(format!("--target={id}")).arg(format!("--pid=/proc/{id}/ns/pid_for_children"));
        nsenter.args(["--mount", "--net", "--cgroup", "--ipc", "--uts", "sh", "-ec", script]);
        let said = run(nsenter.env_clear().env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin"))?;
        Ok(said.trim().into())
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        // The test harness shows this only for a test that fails.
        eprintln!("{}", self.shell("journalctl --no-pager").unwrap_or_default());
        self.init.0.kill().ok();
        let mut remove = Command::new("find");
        remove.arg(&self.group).args(["-depth", "-type", "d", "-delete"]);
        wait_until("its processes have ended", || Ok(run(&mut remove).is_ok())).ok();
    }
}

/// The folder of this process's control group, of version 2.
fn own_group() -> Result<PathBuf> {
    let mounts = run(Command::new("findmnt").args(["-nt", "cgroup2", "-o", "target"]))?;
    let groups = fs::read_to_string("/proc/self/cgroup")?;
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/"));
    let (mount, own) = mounts.lines().next().zip(own).context("this test needs cgroup2")?;
    Ok(Path::new(mount).join(own))
}
