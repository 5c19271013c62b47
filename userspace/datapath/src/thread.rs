//! A thread that does a job in turns, and ends when its owner is dropped.

use std::{
    os::fd::BorrowedFd,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::error::Error;

/// Work that is done in turns.
pub(crate) trait Job: Send + 'static {
    /// The name of its thread.
    const NAME: &'static str;

    /// Waits briefly for work, and does it.
    fn turn(&mut self);
}

pub(crate) struct JobThread {
    name: &'static str,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl JobThread {
    pub(crate) fn spawn<J: Job>(mut job: J) -> Result<Self, Error> {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let work = move || {
            while !stopped.load(Ordering::Relaxed) {
                job.turn();
            }
        };
        let thread = thread::Builder::new().name(J::NAME.into()).spawn(work);
        Ok(Self {
            name: J::NAME,
            stop,
            thread: Some(thread.map_err(Error::during("start a thread"))?),
        })
    }

    /// A warning, if the thread has died.
    pub(crate) fn failure(&self) -> Option<String> {
        let died = self.thread.as_ref().is_some_and(JoinHandle::is_finished);
        died.then(|| format!("the {} thread has stopped: restart the gateway", self.name))
    }
}

impl Drop for JobThread {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            // A panic has printed its own message.
            drop(thread.join());
        }
    }
}

/// Waits until one of `sources` can be read, for `timeout` at most.
pub(crate) fn wait_readable<'a>(
    sources: impl IntoIterator<Item = BorrowedFd<'a>>,
    timeout: Duration,
) {
    let readable = |source| PollFd::new(source, PollFlags::POLLIN);
    let mut sources: Vec<_> = sources.into_iter().map(readable).collect();
    // Being woken early, by a signal, only starts the next turn sooner.
    poll(&mut sources, PollTimeout::try_from(timeout).unwrap_or(PollTimeout::MAX)).ok();
}
