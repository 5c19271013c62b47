//! How far the RTP has come that a remote is getting.

use std::time::Duration;

use trgw_xdp::{
    layout::{RtpRewrite, Slot},
    wire::Rtp,
};

use crate::time::Time;

/// A new source that starts within this time follows without a gap. After it, the silence shows in
/// the timestamps, as it must (RFC 3550 5.1).
const SEAMLESS: Duration = Duration::from_millis(160);

/// An RTP header, and when it came or would have come.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    pub(crate) rtp: Rtp,
    pub(crate) at: Time,
}

/// The header that the remote's next packet would have had at some moment.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) ssrc: u32,
    pub(super) sequence: u16,
    pub(super) timestamp: u32,
    pub(super) at: Time,
    /// If the last packet was relayed, the port that it came to and its rewrite. The timestamp is
    /// then an estimate, and that port's next packet has the true one.
    pub(super) feeder: Option<(Slot, RtpRewrite)>,
}

impl Position {
    /// That of the packet itself, after `rewrite`.
    pub(super) fn of(Sighting { rtp, at }: Sighting, rewrite: &RtpRewrite) -> Self {
        let rtp = rewrite.apply(rtp);
        let (sequence, timestamp) = (rtp.sequence.get(), rtp.timestamp.get());
        Self { ssrc: u32::from_be(rtp.ssrc), sequence, timestamp, at, feeder: None }
    }

    /// The rewrite for `next`, with which relaying goes on. If no packet has been generated or kept
    /// back meanwhile, the last rewrite still holds.
    pub(super) fn resume(&self, next: Sighting, clock_rate: u32) -> RtpRewrite {
        let holds = |rewrite: &RtpRewrite| {
            let next = Self::of(next, rewrite);
            next.ssrc != self.ssrc || next.sequence == self.sequence
        };
        let last = self.feeder.map(|(_, rewrite)| rewrite);
        last.filter(holds).unwrap_or_else(|| self.rewrite_for(next, clock_rate))
    }

    /// The rewrite that puts a packet in this place.
    pub(super) fn rewrite_for(
        &self,
        Sighting { rtp, at }: Sighting,
        clock_rate: u32,
    ) -> RtpRewrite {
        let silence = at.since(self.at);
        let is_seamless = silence < SEAMLESS && self.feeder.is_none();
        let ticks =
            if is_seamless { 0 } else { silence.as_millis() * u128::from(clock_rate) / 1000 };
        RtpRewrite {
            received_ssrc: u32::from_be(rtp.ssrc),
            sent_ssrc: self.ssrc,
            sequence: self.sequence.wrapping_sub(rtp.sequence.get()),
            timestamp: self.timestamp.wrapping_add(ticks as u32).wrapping_sub(rtp.timestamp.get()),
            ..RtpRewrite::default()
        }
    }
}

/// Whether `rewrite` changes no packet.
pub(crate) const fn is_identity(rewrite: &RtpRewrite) -> bool {
    rewrite.received_ssrc == rewrite.sent_ssrc && rewrite.sequence == 0 && rewrite.timestamp == 0
}
