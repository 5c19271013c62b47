//! Policing by peak and sustainable rate (TS 29.162 10.2.9), each as a virtual schedule.

use core::time::Duration;

use super::SharedWord;

/// One limit. All zeros limits nothing.
#[derive(Default)]
#[repr(C)]
struct Schedule {
    /// The time that one byte takes, in 2^-16 nanoseconds.
    byte_time: SharedWord,
    /// How far the schedule may run ahead of the clock.
    tolerance: SharedWord,
    /// When all that has passed would have been sent at exactly the rate.
    due: SharedWord,
}

impl Schedule {
    #[inline(always)]
    fn cost(&self, bytes: u64) -> u64 {
        bytes.wrapping_mul(self.byte_time.get()) >> 16
    }

    /// Whether the schedule, with `cost` added, is within its tolerance.
    #[inline(always)]
    fn allows(&self, cost: u64, now: u64) -> bool {
        self.due.get().saturating_sub(now).wrapping_add(cost) <= self.tolerance.get()
    }

    #[inline(always)]
    fn charge(&self, cost: u64, now: u64) {
        match self.due.get() {
            _ if cost == 0 => {}
            // Two CPUs that both find it idle lose one charge, which a sender cannot repeat at will.
            due if due < now => self.due.set(now.wrapping_add(cost)),
            _ => self.due.add(cost),
        }
    }

    fn set(&self, limit: Option<(u32, u64)>) {
        let byte_time =
            limit.and_then(|(rate, _)| (1_000_000_000u64 << 16).checked_div(rate.into()));
        let (byte_time, tolerance) = (byte_time.unwrap_or(0), limit.map_or(0, |(_, time)| time));
        if (self.byte_time.get(), self.tolerance.get()) != (byte_time, tolerance) {
            // In this order, no packet in between is held to a mix of the two limits.
            self.tolerance.set(u64::MAX);
            self.byte_time.set(byte_time);
            self.due.set(0);
            self.tolerance.set(if byte_time == 0 { u64::MAX } else { tolerance });
        }
    }
}

/// The limits of one stream.
#[derive(Default)]
#[repr(C)]
pub struct Policer {
    peak: Schedule,
    sustainable: Schedule,
}

impl Policer {
    /// Whether a packet of `bytes` conforms to both limits. Only then is it charged.
    #[inline(always)]
    pub fn admits(&self, bytes: u16, now: u64) -> bool {
        let (peak, sustainable) =
            (self.peak.cost(bytes.into()), self.sustainable.cost(bytes.into()));
        // The peak tolerance is for how early a packet is, and the burst must also hold its bytes.
        let conforms = self.peak.allows(0, now) && self.sustainable.allows(sustainable, now);
        if conforms {
            self.peak.charge(peak, now);
            self.sustainable.charge(sustainable, now);
        }
        conforms
    }

    /// Goes on from what `earlier` has let pass, so that a restart grants no second burst.
    pub fn follow_on(&self, earlier: &Self) {
        for (own, old) in [(&self.peak, &earlier.peak), (&self.sustainable, &earlier.sustainable)] {
            if own.byte_time.get() == old.byte_time.get() {
                own.due.set(own.due.get().max(old.due.get()));
            }
        }
    }

    /// Sets the limits: rates in bytes per second, with the delay variation tolerance and the
    /// burst size. One that stays the same keeps its state.
    pub fn set(&self, peak: Option<(u32, Duration)>, sustainable: Option<(u32, u32)>) {
        self.peak.set(peak.map(|(rate, tolerance)| (rate, tolerance.as_nanos() as u64)));
        let burst_time =
            |rate: u32, burst: u32| (u64::from(burst) * 1_000_000_000).div_ceil(rate.max(1).into());
        self.sustainable.set(sustainable.map(|(rate, burst)| (rate, burst_time(rate, burst))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of `count` packets of 200 bytes pass, `gap` microseconds apart.
    fn passed(
        peak: Option<(u32, Duration)>,
        sustainable: Option<(u32, u32)>,
        count: u64,
        gap: u64,
    ) -> usize {
        let policer = Policer::default();
        policer.set(peak, sustainable);
        (0..count).filter(|turn| policer.admits(200, 1_000_000_007 + turn * gap * 1000)).count()
    }

    #[test]
    fn a_burst_passes_and_then_the_rate() {
        assert_eq!(passed(None, Some((10_000, 1000)), 100, 0), 5);
        assert_eq!(passed(None, Some((10_000, 1000)), 10_001, 1000), 5 + 500);
        assert_eq!(passed(None, Some((10_000, 200)), 500, 20_000), 500);
        assert_eq!(passed(None, Some((1, u32::MAX)), 100, 0), 100);
    }

    #[test]
    fn the_peak_rate_spaces_packets_within_a_burst() {
        let peak = |millis| Some((10_000, Duration::from_millis(millis)));
        assert_eq!(passed(peak(0), None, 500, 20_000), 500);
        assert_eq!(passed(peak(0), Some((10_000, 100_000)), 100, 10_000), 50);
        assert_eq!(passed(peak(40), None, 100, 0), 3);
    }
}
