//! The counters that ng reports.

use std::ops::Add;

use serde::{Deserialize, Serialize};
use trgw_gateway::PortCounters;

/// What has come to a port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Traffic {
    /// The packets that were relayed.
    pub packets: u64,
    /// The octets of their UDP payloads.
    pub octets: u64,
    /// The packets that were dropped.
    pub dropped: u64,
}

impl From<PortCounters> for Traffic {
    fn from(port: PortCounters) -> Self {
        Self { packets: port.packets_received, octets: port.octets_received, dropped: port.dropped }
    }
}

impl Add for Traffic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            packets: self.packets.saturating_add(other.packets),
            octets: self.octets.saturating_add(other.octets),
            dropped: self.dropped.saturating_add(other.dropped),
        }
    }
}
