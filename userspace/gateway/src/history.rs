//! What a call remembers of the terminations that have ended in it, for its record when it ends.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use crate::saved::Moment;

/// How many terminations are remembered one by one. The total has them all.
const MAX_LEAVERS: usize = 8;

/// The final counters of the media of one termination, or of several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    /// Packets that came and were relayed.
    pub received: u64,
    /// Their payload.
    pub octets: u64,
    /// Packets that were sent.
    pub sent: u64,
    /// Packets that came and were dropped, RTCP among them.
    pub dropped: u64,
    /// The RTP that the sequence numbers say should have come.
    pub expected: u64,
    /// What of that did not.
    pub lost: u64,
    /// The highest jitter of any stream.
    pub jitter_microseconds: u64,
}

/// A termination that has ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Leaver {
    /// The name of its realm.
    pub realm: String,
    /// Where its media last went.
    pub remote: Option<SocketAddr>,
    /// When it was made.
    pub created: Moment,
    /// Its counters.
    pub usage: Usage,
}

/// The terminations that have ended in a context.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct History {
    /// When the oldest was made.
    began: Moment,
    /// The SIP Call-ID, if the call was made by an offer.
    #[serde(default)]
    pub call_id: Option<String>,
    /// The counters of all.
    pub total: Usage,
    /// The last few, in the order that they ended.
    pub leavers: Vec<Leaver>,
}

impl History {
    /// Adds `leaver` to `history`, which it may be the first of.
    pub fn add(history: &mut Option<Box<Self>>, leaver: Leaver) {
        let (began, usage) = (leaver.created, leaver.usage);
        let first = || {
            Box::new(Self { began, call_id: None, total: Usage::default(), leavers: Vec::new() })
        };
        let Self { began: oldest, total, leavers, .. } = &mut **history.get_or_insert_with(first);
        *oldest = began.min(*oldest);
        *total = Usage {
            received: total.received.saturating_add(usage.received),
            octets: total.octets.saturating_add(usage.octets),
            sent: total.sent.saturating_add(usage.sent),
            dropped: total.dropped.saturating_add(usage.dropped),
            expected: total.expected.saturating_add(usage.expected),
            lost: total.lost.saturating_add(usage.lost),
            jitter_microseconds: total.jitter_microseconds.max(usage.jitter_microseconds),
        };
        if leavers.len() >= MAX_LEAVERS {
            leavers.remove(0);
        }
        leavers.push(leaver);
    }

    /// How long before `now` the oldest was made.
    pub fn duration(&self, now: Instant) -> Duration {
        now.saturating_duration_since(self.began.0)
    }
}
