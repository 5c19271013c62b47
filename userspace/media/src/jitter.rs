//! The jitter buffer: packets in the order of their timestamps, until their turn comes.
//!
//! It keeps to the sender's time and not to the clock. When it runs dry it waits, and when too much
//! has come it asks to be hurried, so neither a late packet nor a fast sender costs any speech.

use std::collections::VecDeque;

use trgw_codec::Voice;

use crate::{
    frame::{NARROW, STEP_TICKS},
    rtp::Header,
};

/// How long the first packet of a run is held, in ticks.
const DEPTH: u32 = 4 * STEP_TICKS;
/// The longest hole that is taken for loss, and not for silence.
const LONGEST_LOSS: u32 = 12 * STEP_TICKS;
/// What may wait behind the next packet.
const MOST_WAITING: u32 = 16 * STEP_TICKS;
/// What has been waiting for so many steps on end, beyond the depth, is only delay.
const REVIEW_STEPS: u32 = 200;
/// A packet that is further from its place starts a new run.
const NEAR: u32 = 60 * NARROW;
const LATEST: u32 = NARROW;
const MOST_PACKETS: usize = 256;
/// How many steps may be taken out of turn, which bounds the work that a flood can cause.
const MOST_HASTE: u32 = 1000;

pub(crate) struct Waiting {
    pub(crate) header: Header,
    pub(crate) voice: Voice,
    pub(crate) payload: Vec<u8>,
    pub(crate) ticks: u32,
}

pub(crate) enum Turn {
    /// A packet, after so many ticks in which nothing was sent.
    Packet(Waiting, u32),
    /// So many ticks that were lost.
    Lost(u32),
}

#[derive(Default)]
pub(crate) struct JitterBuffer {
    packets: VecDeque<Waiting>,
    /// The source, its clock rate, and the timestamp whose turn is next.
    run: Option<(u32, u32)>,
    next: Option<u32>,
    /// How long the first packet has been held. Beyond the depth, they are being played.
    held: u32,
    /// The ticks since the last turn.
    dry: u32,
    /// The steps since the last review, and the least that has been waiting.
    review: (u32, u32),
    excess: u32,
    /// The steps that were taken out of turn, less one for each that has passed since.
    haste: u32,
}

impl JitterBuffer {
    pub(crate) fn push(&mut self, packet: Waiting) {
        let run = (packet.header.ssrc, packet.voice.clock_rate());
        let place = self.next.or(self.packets.front().map(|first| first.header.timestamp));
        let ahead = place.map_or(0, |place| distance(place, &packet));
        if self.run.replace(run) != Some(run) || !(-i64::from(LATEST)..NEAR.into()).contains(&ahead)
        {
            self.packets.clear();
            (self.next, self.held) = (None, 0);
        } else if ahead < 0 && self.next.is_some() || self.packets.len() == MOST_PACKETS {
            return;
        }
        let after = |other: &Waiting| distance(other.header.timestamp, &packet);
        let index = self.packets.partition_point(|other| after(other) > 0);
        if self.packets.get(index).is_none_or(|other| after(other) != 0) {
            self.packets.insert(index, packet);
        }
    }

    /// Lets a step pass.
    pub(crate) fn step(&mut self) {
        self.dry = self.dry.saturating_add(STEP_TICKS);
        self.haste = self.haste.saturating_sub(1);
        if !self.packets.is_empty() {
            self.held = self.held.saturating_add(STEP_TICKS);
        }
        let (steps, least) = (self.review.0 + 1, self.review.1.min(self.waiting()));
        self.review = (steps, least);
        if steps == REVIEW_STEPS {
            (self.excess, self.review) = (least.saturating_sub(DEPTH), (0, u32::MAX));
        }
    }

    /// Whether a step's worth is to be taken out of turn.
    pub(crate) fn hurries(&mut self) -> bool {
        let hurries =
            self.waiting() > MOST_WAITING || self.excess >= STEP_TICKS && self.waiting() > DEPTH;
        let hurries = hurries && self.haste < MOST_HASTE;
        self.haste += u32::from(hurries);
        self.excess = if hurries { self.excess.saturating_sub(STEP_TICKS) } else { 0 };
        self.held = if hurries { u32::MAX } else { self.held };
        hurries
    }

    pub(crate) fn pop(&mut self) -> Option<Turn> {
        let Some(first) = self.packets.front() else {
            self.held = 0;
            return None;
        };
        if self.held <= DEPTH {
            return None;
        }
        let scale = first.voice.clock_rate() / NARROW;
        let gap = self.next.map(|next| distance(next, first).max(0) as u32);
        if let Some(lost @ 1..=LONGEST_LOSS) = gap.filter(|_| !first.header.marker) {
            self.next = Some(first.header.timestamp);
            return Some(Turn::Lost(lost));
        }
        self.next = Some(first.header.timestamp.wrapping_add(first.ticks * scale));
        let dry = std::mem::take(&mut self.dry);
        Some(Turn::Packet(self.packets.pop_front()?, gap.unwrap_or(dry)))
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.packets.is_empty() && self.haste == 0
    }

    fn waiting(&self) -> u32 {
        self.packets.iter().skip(1).map(|packet| packet.ticks).sum()
    }
}

/// The ticks from `timestamp` to `packet`.
fn distance(timestamp: u32, packet: &Waiting) -> i64 {
    let difference = packet.header.timestamp.wrapping_sub(timestamp).cast_signed();
    i64::from(difference) / i64::from(packet.voice.clock_rate() / NARROW)
}
