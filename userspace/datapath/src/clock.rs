//! The clock that the XDP program reads too.

use std::time::Duration;

use nix::time::ClockId;
use trgw_pipeline::Time;

/// The monotonic clock, which cannot fail to be read on Linux.
pub(crate) fn now() -> Time {
    Time(0) + ClockId::CLOCK_MONOTONIC.now().map(Duration::from).unwrap_or_default()
}
