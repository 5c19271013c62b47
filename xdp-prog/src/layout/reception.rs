//! Loss and jitter of the RTP that a port receives (RFC 3550 6.4.1, A.1 and A.8).
//!
//! The words are updated without atomics, since a flow's packets are steered to one CPU. One source
//! is followed at a time, and a change of source starts afresh and counts no loss.

use super::SharedWord;
use crate::wire::Rtp;

const MAX_DROPOUT: u16 = 3000;
const MAX_MISORDER: u16 = 100;
/// Keeps sixteen times the jitter within 32 bits.
const LARGEST_DEVIATION: u32 = 1 << 27;

/// The state of the measurement.
#[derive(Default)]
#[repr(C)]
pub struct Reception {
    /// The ticks of the RTP clock in 2^32 nanoseconds, or zero to measure nothing.
    clock: SharedWord,
    /// The SSRC, a bit that is set once there is one, and the highest sequence number.
    source: SharedWord,
    /// The last relative transit time, and sixteen times the jitter.
    timing: SharedWord,
    lost: SharedWord,
    /// Relayed packets that were not measured. RTP is the rule, so it is they that are counted.
    others: SharedWord,
}

impl Reception {
    /// Takes in a relayed packet, with its header if it is RTP.
    #[inline(always)]
    pub fn record(&self, rtp: Option<Rtp>, now: u64) {
        let clock = self.clock.get();
        let (Some(rtp), 1..) = (rtp, clock) else { return self.others.add(1) };
        let source = u64::from(rtp.ssrc) << 32 | 1 << 16 | u64::from(rtp.sequence.get());
        let transit = ((now.wrapping_mul(clock) >> 32) as u32).wrapping_sub(rtp.timestamp.get());
        let timing = self.timing.get();
        let mut jitter = timing as u32;
        if self.follow(source) {
            let deviation = (transit.wrapping_sub((timing >> 32) as u32) as i32).unsigned_abs();
            jitter = jitter - ((jitter + 8) >> 4) + deviation.min(LARGEST_DEVIATION);
        }
        self.timing.set(u64::from(transit) << 32 | u64::from(jitter));
    }

    /// Counts what the sequence number shows. False if it starts a new sequence.
    #[inline(always)]
    fn follow(&self, source: u64) -> bool {
        let highest = self.source.get();
        if source == highest.wrapping_add(1) {
            self.source.set(source);
            return true;
        }
        let (step, is_same) =
            ((source as u16).wrapping_sub(highest as u16), source >> 16 == highest >> 16);
        if is_same && step.wrapping_neg() <= MAX_MISORDER {
            self.lost.set(self.lost.get().wrapping_sub(1));
            return true;
        }
        self.source.set(source);
        let continues = is_same && step < MAX_DROPOUT;
        if continues {
            self.lost.set(self.lost.get().wrapping_add(u64::from(step) - 1));
        }
        continues
    }

    /// Sets the clock rate in hertz. Another rate makes the timestamps so far meaningless.
    pub fn set_clock_rate(&self, rate: Option<u32>) {
        let clock = (u64::from(rate.unwrap_or(0)) << 32).div_ceil(1_000_000_000);
        if self.clock.get() != clock {
            self.clock.set(clock);
            self.source.set(0);
            self.timing.set(0);
        }
    }

    /// Takes the next packet as the start of a sequence, after a gap that is not the network's.
    pub fn resume(&self) {
        self.source.set(0);
    }

    /// The SSRC and the highest sequence number of the present source, and its timestamp at `now`.
    pub fn position(&self, now: u64) -> Option<(u32, u16, u32)> {
        let (source, transit) = (self.source.get(), (self.timing.get() >> 32) as u32);
        let timestamp = ((now.wrapping_mul(self.clock.get()) >> 32) as u32).wrapping_sub(transit);
        (source != 0).then_some((u32::from_be((source >> 32) as u32), source as u16, timestamp))
    }

    /// The packets that were not RTP.
    pub fn others(&self) -> u64 {
        self.others.get()
    }

    /// The cumulative number of packets lost.
    pub fn lost(&self) -> i64 {
        self.lost.get() as i64
    }

    /// The interarrival jitter, in units of the RTP clock.
    pub fn jitter(&self) -> u32 {
        self.timing.get() as u32 >> 4
    }

    /// Goes on from the jitter of `earlier`. The next packet starts a sequence.
    pub fn follow_on(&self, earlier: &Self) {
        if self.clock.get() == earlier.clock.get() && self.jitter() < earlier.jitter() {
            self.timing.set(earlier.timing.get());
        }
    }

    pub(super) fn take_counts(&self, earlier: &Self) {
        self.lost.add(earlier.lost.take());
        self.others.add(earlier.others.take());
    }

    pub(super) fn clear(&self) {
        for word in [&self.source, &self.timing, &self.lost, &self.others] {
            word.set(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Be16, Be32};

    /// After packets with these sources, sequence numbers and delays in milliseconds.
    fn measured(packets: impl IntoIterator<Item = (u32, u16, u64)>) -> (i64, u32) {
        let reception = Reception::default();
        reception.set_clock_rate(Some(8000));
        for ((ssrc, sequence, delay), turn) in packets.into_iter().zip(0..) {
            let timestamp = Be32::new((turn as u32 * 160).wrapping_sub(999));
            let rtp = Rtp { first: 0x80, kind: 8, sequence: Be16::new(sequence), timestamp, ssrc };
            reception.record(Some(rtp), (u64::MAX / 4) + (turn * 20 + delay) * 1_000_000);
        }
        (reception.lost(), reception.jitter())
    }

    #[test]
    fn loss_is_expected_less_received() {
        let lost = |numbers: &[u16]| measured(numbers.iter().map(|&number| (0, number, 0))).0;
        assert_eq!(lost(&[5, 6, 9, 10]), 2);
        assert_eq!(lost(&[5, 7, 6, 8]), 0);
        assert_eq!(lost(&[5, 6, 6]), -1);
        assert_eq!(lost(&[65_534, 65_535, 0, 2]), 1);
        assert_eq!(lost(&[5, 6, 30_000, 30_002]), 1);
        assert_eq!(measured([(1, 5, 0), (2, 50, 0), (2, 51, 0)]).0, 0);
    }

    #[test]
    fn jitter_settles_at_the_mean_deviation() {
        assert_eq!(measured((0..500).map(|number| (1, number, 7))), (0, 0));
        let (_, jitter) = measured((0..500).map(|number| (1, number, u64::from(number % 2) * 10)));
        assert!((79..=80).contains(&jitter), "{jitter}");
    }
}
