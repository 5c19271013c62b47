//! The counters of a stream, as H.248 reports them.

use serde::{Deserialize, Serialize};
use trgw_gateway::{Commands, Flow, Leg, Termination};

/// What a stream has counted. Only `filtered` includes its RTCP port.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Usage {
    /// Packets that left from it.
    pub packets_sent: u64,
    /// The octets of their UDP payloads.
    pub octets_sent: u64,
    /// Packets that arrived at it and were relayed.
    pub packets_received: u64,
    /// The octets of their UDP payloads.
    pub octets_received: u64,
    /// Packets that the source filter dropped.
    pub filtered: u64,
    /// The packets that RTP's sequence numbers say were sent to it.
    pub expected: u64,
    /// Those less the ones that came.
    pub lost: i64,
    /// The interarrival jitter, in units of the RTP clock.
    pub jitter: u32,
}

impl Usage {
    /// That of each stream of `termination`, in their order.
    pub(crate) fn of(core: &dyn Commands, termination: &Termination) -> Vec<Self> {
        let usage = |leg: Leg| {
            let [media, rtcp] = [Flow::Media, Flow::Rtcp].map(|flow| core.counters(leg.port(flow)));
            Self {
                packets_sent: media.packets_sent,
                octets_sent: media.octets_sent,
                packets_received: media.packets_received,
                octets_received: media.octets_received,
                filtered: media.filtered + rtcp.filtered,
                expected: media.expected,
                lost: media.lost,
                jitter: media.jitter,
            }
        };
        termination.legs().map(usage).collect()
    }

    /// These and `other` together, without jitter.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            packets_sent: self.packets_sent + other.packets_sent,
            octets_sent: self.octets_sent + other.octets_sent,
            packets_received: self.packets_received + other.packets_received,
            octets_received: self.octets_received + other.octets_received,
            filtered: self.filtered + other.filtered,
            expected: self.expected + other.expected,
            lost: self.lost + other.lost,
            jitter: 0,
        }
    }
}
