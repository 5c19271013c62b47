//! Which core things run on, and what they take of it.

use std::{fs, time::Duration};

use anyhow::{Context, Result};
use nix::{
    sched::{CpuSet, sched_getaffinity, sched_setaffinity},
    unistd::Pid,
};

#[derive(Clone, Copy)]
pub enum Core {
    /// The one that what is measured runs on: the last.
    Measured,
    /// The first, for clients.
    Other,
}

impl Core {
    /// Runs `work` there. A process that it starts stays there, with all its threads.
    pub fn run<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (this_thread, mut only) = (Pid::from_raw(0), CpuSet::new());
        let allowed = sched_getaffinity(this_thread)?;
        let mut cores = (0..CpuSet::count()).filter(|&core| allowed.is_set(core) == Ok(true));
        let core = if matches!(self, Self::Measured) { cores.next_back() } else { cores.next() };
        only.set(core.context("there is no core to run on")?)?;
        sched_setaffinity(this_thread, &only)?;
        let outcome = work();
        sched_setaffinity(this_thread, &allowed)?;
        outcome
    }
}

/// What the threads of `process` have taken so far.
pub fn processor_time(process: u32) -> Result<Duration> {
    let mut nanoseconds = 0;
    for thread in fs::read_dir(format!("/proc/{process}/task"))? {
        let statistics = fs::read_to_string(thread?.path().join("schedstat"))?;
        nanoseconds += statistics.split(' ').next().unwrap_or_default().parse::<u64>()?;
    }
    Ok(Duration::from_nanos(nanoseconds))
}
