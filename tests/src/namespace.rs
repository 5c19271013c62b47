//! A network namespace, and processes in it.

use std::{
    ffi::OsStr,
    fs::File,
    os::{fd::AsRawFd, unix::process::CommandExt},
    panic,
    process::{self, Child, Command, ExitStatus},
    sync::Arc,
    thread,
};

use anyhow::{Context, Result, ensure};
use nix::{
    sched::{CloneFlags, setns, unshare},
    sys::{
        prctl,
        signal::{Signal, kill},
        wait::{WaitPidFlag, waitpid},
    },
    unistd::{Pid, Uid},
};

/// Fails with advice unless this process is root.
pub fn require_root() -> Result<()> {
    ensure!(
        Uid::effective().is_root(),
        "this makes network namespaces and loads an XDP program, which needs root. Run it with \
         `sudo -E env \"PATH=$PATH\" cargo xtask ...`"
    );
    Ok(())
}

/// A network namespace with its loopback up, and with IPv6 addresses usable at once.
pub struct Namespace(Arc<File>);

impl Namespace {
    /// Makes one.
    pub fn new() -> Result<Self> {
        require_root()?;
        let namespace = Self(Arc::new(on_own_thread(|| {
            unshare(CloneFlags::CLONE_NEWNET).context("cannot make a network namespace")?;
            anyhow::Ok(File::open("/proc/thread-self/ns/net")?)
        })?));
        namespace.shell(
            "echo 0 > /proc/sys/net/ipv6/conf/all/accept_dad
             echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad
             ip link set lo up",
        )?;
        Ok(namespace)
    }

    /// What `ip link ... netns` calls it.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", process::id(), self.0.as_raw_fd())
    }

    /// Runs `work` inside it. A socket made there stays there.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_own_thread(|| {
            setns(&self.0, CloneFlags::CLONE_NEWNET)?;
            work()
        })
    }

    /// A command that runs inside it, and is killed if the thread that starts it ends first.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let namespace = self.0.clone();
        let prepare = move || {
            setns(&namespace, CloneFlags::CLONE_NEWNET)?;
            Ok(prctl::set_pdeathsig(Signal::SIGKILL)?)
        };
        let mut command = Command::new(program);
        #[expect(unsafe_code, reason = "the child must change namespace before it runs")]
        // SAFETY: the closure makes two system calls, and neither allocates nor locks.
        unsafe {
            command.pre_exec(prepare);
        }
        command
    }

    /// Runs a shell script inside it, and returns what it printed. Any failing line fails it.
    pub fn shell(&self, script: &str) -> Result<String> {
        let output = self.command("sh").args(["-ec", script]).output()?;
        let error = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "`{script}` failed: {}", error.trim());
        Ok(String::from_utf8_lossy(&output.stdout).into())
    }

    /// Joins its new interface `own` to the new interface `theirs` of `other`, both up. The far
    /// end is prepared to receive frames that XDP redirects.
    pub fn connect(&self, own: &str, other: &Self, theirs: &str) -> Result<()> {
        let far = other.path();
        self.shell(&format!("ip link add {own} up type veth peer name {theirs} netns {far}"))?;
        other.shell(&format!("ip link set {theirs} up; ethtool -K {theirs} gro on")).map(drop)
    }
}

fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| {
        scope.spawn(work).join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
}

/// A child process that is killed when this is dropped.
pub struct Process(pub Child);

impl Process {
    /// Sends it `signal`.
    pub fn signal(&self, signal: Signal) -> Result<()> {
        let id = Pid::from_raw(self.0.id() as i32);
        kill(id, signal)?;
        // Its threads go on for a moment after SIGSTOP is sent.
        if signal == Signal::SIGSTOP {
            waitpid(id, Some(WaitPidFlag::WUNTRACED))?;
        }
        Ok(())
    }

    /// Sends it `signal`, and waits for it to end.
    pub fn end(&mut self, signal: Signal) -> Result<ExitStatus> {
        self.signal(signal)?;
        Ok(self.0.wait()?)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if it has already ended and been waited for.
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
