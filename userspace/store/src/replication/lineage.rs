//! Whose state stands when the two gateways of a pair differ.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

/// How far a state has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    /// When the takeover was that it stems from, in milliseconds since 1970.
    pub epoch: u64,
    /// It grows with each batch.
    pub sequence: u64,
}

impl Position {
    /// One that no earlier daemon of `epoch` has reached, since none has come as far as the clock.
    pub(super) fn fresh(epoch: u64) -> Self {
        Self { epoch, sequence: microseconds() }
    }
}

/// Where the rows of a store come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lineage {
    /// Of its own rows, only the epoch is kept.
    pub position: Position,
    /// Whether this gateway has been the active one with them.
    pub is_own: bool,
    /// What it had copied when it took over, until a command changes a call.
    pub copied: Option<Position>,
}

impl Lineage {
    /// That of calls from before the gateway was one of a pair.
    pub const UNPAIRED: Self =
        Self { position: Position { epoch: 0, sequence: 0 }, is_own: true, copied: None };

    /// What it is once the gateway is active. A state of its own keeps its epoch, so that if it is
    /// stale, Redis will say so.
    pub fn taken_over(self) -> Self {
        if self.is_own {
            return self;
        }
        let epoch = (microseconds() / 1000).max(self.position.epoch + 1);
        Self {
            position: Position { epoch, sequence: 0 },
            is_own: true,
            copied: Some(self.position),
        }
    }

    /// Whether its own state may replace the one at `head`. The later takeover wins, unless nobody
    /// has given it a command: a standby that is cut off takes over too, and knows nothing new.
    pub(super) fn outranks(self, head: Position) -> bool {
        head.epoch == self.position.epoch
            || head.epoch < self.position.epoch && self.copied.is_none_or(|copied| head <= copied)
    }
}

fn microseconds() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}
