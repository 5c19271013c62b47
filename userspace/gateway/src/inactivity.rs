//! What counts as a silent termination.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Media inactivity detection (TS 29.162 10.2.6). RTP and RTCP both count as media.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inactivity {
    /// How long all streams must be silent. The report is repeated at this interval.
    pub time: Duration,
    /// Which packets count.
    pub direction: Watched,
}

/// The packets whose absence is inactivity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Watched {
    /// Those from the remote.
    Incoming,
    /// Those to the remote.
    Outgoing,
    /// Both: either is a sign of life.
    #[default]
    Both,
}
