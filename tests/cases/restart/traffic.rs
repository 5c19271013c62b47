//! Numbered packets through many calls, of which none may be lost.

use std::{
    collections::HashSet,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use trgw_tests::{Call, Peer, rtp};

/// No test sends for longer.
const LONGEST: Duration = Duration::from_secs(900);

/// Sends from `a` to `b` through each of `calls` in turn while `work` runs, and fails unless every
/// packet arrives once, from its call's port. Returns how many went through each.
pub fn during(
    (a, b): (&Peer, &Peer),
    calls: &[Call],
    work: impl FnOnce() -> Result<()>,
) -> Result<u64> {
    let (is_done, end) = (AtomicBool::new(false), Instant::now() + LONGEST);
    let send = || {
        let mut rounds = 0;
        while !is_done.load(Ordering::Relaxed) && Instant::now() < end {
            let packet = rtp(rounds as u16);
            for window in calls.chunks(20) {
                window.iter().try_for_each(|call| a.send(&packet, call.a))?;
                let mut awaited: HashSet<_> = window.iter().map(|call| call.b).collect();
                while !awaited.is_empty() {
                    let (payload, source) = b.receive()?;
                    ensure!(payload == packet && awaited.remove(&source), "a stray from {source}");
                }
                thread::sleep(Duration::from_micros(500));
            }
            rounds += 1;
        }
        Ok(rounds)
    };
    thread::scope(|scope| {
        let sender = scope.spawn(send);
        let outcome = {
            let _done = Done(&is_done);
            work()
        };
        let rounds = sender.join().unwrap();
        outcome.and(rounds)
    })
}

/// Sets a flag when it is dropped, be that by a panic.
pub struct Done<'a>(pub &'a AtomicBool);

impl Drop for Done<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
