//! The SSRC, sequence numbers and timestamps of what one port sends.

use std::time::Duration;

use trgw_gateway::Checkpoint;
use trgw_xdp::{
    layout::{RtpRewrite, Slot},
    wire::{Be16, Be32, Rtp},
};

use super::position::{Position, Sighting, is_identity};
use crate::time::Time;

/// How long a mixer's first packet waits for the one that it takes the place of.
const HANDOVER: Duration = Duration::from_millis(70);
/// How far a sequence number may be ahead, and still be that of the same run of packets.
const NEAR: u16 = 100;

/// How each source is made to follow on from the one before. The default changes nothing.
#[derive(Clone, Default)]
pub(crate) struct Numbering {
    relayed: RtpRewrite,
    /// Whether generation has stopped, so that the next relayed packet settles `relayed` anew.
    awaits_relay: bool,
    generated: Option<RtpRewrite>,
    /// Known while the source is a mixer, or has stopped.
    position: Option<Position>,
}

impl Numbering {
    /// The rewrite of relayed packets, unless the next of them is yet to settle it.
    pub(crate) fn relayed(&self) -> Option<RtpRewrite> {
        (!self.awaits_relay).then_some(self.relayed)
    }

    /// Leaves relayed packets as they are from now on.
    pub(crate) fn stop_rewriting(&mut self) {
        *self = Self { position: self.position, ..Self::default() };
    }

    /// Notes that `feeder` no longer relays to this port, and would have gone on with `next`.
    pub(crate) fn feeder_stopped(&mut self, feeder: Slot, next: Sighting) {
        if let Some(rewrite) = self.relayed() {
            let feeder = Some((feeder, rewrite));
            self.position = Some(Position { feeder, ..Position::of(next, &rewrite) });
        }
    }

    /// Notes that the mixer is no longer the source. `first_at` gives the first packet that a port
    /// has kept back. If none was generated and none kept back, the remote has missed nothing.
    pub(crate) fn generation_stopped(&mut self, first_at: impl Fn(Slot) -> Option<Sighting>) {
        self.awaits_relay |= self.position.is_some_and(|position| {
            position.feeder.is_none_or(|(feeder, _)| first_at(feeder).is_some())
        });
    }

    /// Settles the rewrite of relayed packets by the first of them.
    pub(crate) fn resume_relay(&mut self, first: Sighting, clock_rate: u32) -> RtpRewrite {
        let rewrite = self.position.take().map(|position| position.resume(first, clock_rate));
        (self.relayed, self.awaits_relay) = (rewrite.unwrap_or_default(), false);
        self.relayed
    }

    /// The header with which a generated `packet` leaves, or `None` if it must wait. It lasts until
    /// the timestamp `end`, and carries the speech of the port `source`, if of only one.
    pub(crate) fn generate(
        &mut self,
        packet: Sighting,
        end: u32,
        clock_rate: u32,
        source: Option<Slot>,
        first_at: impl Fn(Slot) -> Option<Sighting>,
    ) -> Option<Rtp> {
        let ssrc = u32::from_be(packet.rtp.ssrc);
        let rewrite = match self.generated.filter(|rewrite| rewrite.received_ssrc == ssrc) {
            Some(rewrite) => rewrite,
            None => {
                let position = match self.position {
                    Some(position) => Some(sharpen(position, packet.at, first_at)?),
                    // With the SSRC of its source, the RTCP that is relayed beside it still fits.
                    None => source
                        .and_then(first_at)
                        .map(|first| Position::of(first, &RtpRewrite::default())),
                };
                let unchanged =
                    RtpRewrite { received_ssrc: ssrc, sent_ssrc: ssrc, ..RtpRewrite::default() };
                position.map_or(unchanged, |position| position.rewrite_for(packet, clock_rate))
            }
        };
        let sequence = Be16::new(packet.rtp.sequence.get().wrapping_add(1));
        let next = Rtp { sequence, timestamp: Be32::new(end), ..packet.rtp };
        self.position = Some(Position::of(Sighting { rtp: next, at: packet.at }, &rewrite));
        self.generated = Some(rewrite);
        Some(rewrite.apply(packet.rtp))
    }

    /// The same for another port, or in other maps, where the slot of its feeder means nothing.
    pub(crate) fn detached(&self) -> Self {
        Self { position: self.position.filter(|position| position.feeder.is_none()), ..*self }
    }

    /// What must outlast the daemon: the rewrite of relayed packets. The words are those of saved
    /// calls, so their order is fixed, and any more come after them.
    pub(crate) fn checkpoint(&self) -> Checkpoint {
        let RtpRewrite { received_ssrc, sent_ssrc, sequence, timestamp, .. } = self.relayed;
        if is_identity(&self.relayed) {
            return Checkpoint::default();
        }
        Checkpoint(vec![received_ssrc, sent_ssrc, sequence.into(), timestamp])
    }

    pub(crate) fn restore(checkpoint: &Checkpoint) -> Self {
        let [received_ssrc, sent_ssrc, sequence, timestamp] =
            checkpoint.0.first_chunk().copied().unwrap_or_default();
        let sequence = sequence as u16;
        let relayed =
            RtpRewrite { received_ssrc, sent_ssrc, sequence, timestamp, ..RtpRewrite::default() };
        Self { relayed, ..Self::default() }
    }
}

/// `position` as the first packet that was not relayed shows it. `None` while that may yet come.
fn sharpen(
    position: Position,
    now: Time,
    first_at: impl Fn(Slot) -> Option<Sighting>,
) -> Option<Position> {
    let Some((feeder, rewrite)) = position.feeder else { return Some(position) };
    let Some(first) = first_at(feeder) else {
        return (now >= position.at + HANDOVER).then_some(position);
    };
    let exact = Position::of(first, &rewrite);
    let follows = exact.sequence.wrapping_sub(position.sequence) < NEAR;
    Some(if exact.ssrc == position.ssrc && follows { exact } else { position })
}
