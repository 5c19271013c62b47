//! How far the RTP has come that a remote is getting.

use std::time::{Duration, Instant};

use trgw_gateway::Splice;
use trgw_xdp::{layout::Slot, wire::Rtp};

/// A new source that starts within this time follows without a gap. After it, the silence shows in
/// the timestamps, as it must (RFC 3550 5.1).
const SEAMLESS: Duration = Duration::from_millis(160);

/// The header that the next packet would have had at some moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    pub(super) ssrc: u32,
    pub(super) sequence: u16,
    pub(super) timestamp: u32,
    pub(super) at: Instant,
    /// If XDP relayed the last packet, the port that it came to and its splice. The timestamp is
    /// then an estimate, and that port's next packet has the true one.
    pub(super) feeder: Option<(Slot, Splice)>,
}

impl Position {
    /// That of `rtp` itself, once it is spliced.
    pub(super) fn of(rtp: Rtp, splice: Splice, at: Instant) -> Self {
        let ssrc = u32::from_be(rtp.ssrc);
        let splice = if splice.ssrcs[0] == ssrc { splice } else { unchanged(ssrc) };
        Self {
            ssrc: splice.ssrcs[1],
            sequence: rtp.sequence.get().wrapping_add(splice.sequence),
            timestamp: rtp.timestamp.get().wrapping_add(splice.timestamp),
            at,
            feeder: None,
        }
    }

    /// The splice for `rtp`, with which relaying goes on at `now`. If no packet has been made or
    /// kept back meanwhile, there is no seam, and the last splice still holds.
    pub(super) fn rejoin(&self, rtp: Rtp, clock_rate: u32, now: Instant) -> Splice {
        let holds = |splice: &Splice| {
            let next = Self::of(rtp, *splice, now);
            next.ssrc != self.ssrc || next.sequence == self.sequence
        };
        let last = self.feeder.map(|(_, splice)| splice);
        last.filter(holds).unwrap_or_else(|| self.splice(rtp, clock_rate, now))
    }

    /// What puts `rtp` in this place at `now`.
    pub(super) fn splice(&self, rtp: Rtp, clock_rate: u32, now: Instant) -> Splice {
        let silence = now.saturating_duration_since(self.at);
        let is_seamless = silence < SEAMLESS && self.feeder.is_none();
        let ticks =
            if is_seamless { 0 } else { silence.as_millis() * u128::from(clock_rate) / 1000 };
        Splice {
            ssrcs: [u32::from_be(rtp.ssrc), self.ssrc],
            sequence: self.sequence.wrapping_sub(rtp.sequence.get()),
            timestamp: self.timestamp.wrapping_add(ticks as u32).wrapping_sub(rtp.timestamp.get()),
        }
    }
}

pub(super) fn unchanged(ssrc: u32) -> Splice {
    Splice { ssrcs: [ssrc; 2], ..Splice::default() }
}
