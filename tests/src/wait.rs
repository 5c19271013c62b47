//! Waiting for conditions.

use std::{
    env, thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

/// How long to wait for something that should happen. Only a failing test waits this long.
/// `TRGW_TEST_TIMEOUT` or `TRGW_PATIENCE` sets it in seconds, for an emulated machine.
pub fn timeout() -> Duration {
    let setting = env::var("TRGW_TEST_TIMEOUT").or_else(|_| env::var("TRGW_PATIENCE"));
    let seconds = setting.ok().and_then(|text| text.parse().ok());
    Duration::from_secs(seconds.unwrap_or(20))
}

/// Waits until `condition` holds. `what` names it, should it never.
pub fn wait_until(what: &str, mut condition: impl FnMut() -> Result<bool>) -> Result<()> {
    let deadline = Instant::now() + timeout();
    while !condition()? {
        ensure!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(5));
    }
    Ok(())
}
