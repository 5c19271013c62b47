//! The time of a packet's arrival, for less than a reading of the clock costs.
//!
//! Reading the clock takes half as long as all the rest of relaying. So on a busy CPU, where packets are
//! microseconds apart, one reading serves several. It is never used beyond its kernel tick.

use core::hint::cold_path;

use bytemuck::{Pod, Zeroable};

/// So many packets in each tick read the clock themselves.
const EXACT: u64 = 512;
/// After those, one in so many does.
const STRIDE: u64 = 16;

/// One CPU's last reading.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Clock {
    tick: u64,
    /// The packets of that tick.
    packets: u64,
    reading: u64,
}

impl Clock {
    /// The time of a packet that arrives during `tick`.
    #[inline(always)]
    pub fn arrival(&mut self, tick: u64, read: impl FnOnce() -> u64) -> u64 {
        let before = if tick == self.tick { self.packets } else { 0 };
        (self.tick, self.packets) = (tick, before + 1);
        if before < EXACT || before.is_multiple_of(STRIDE) {
            cold_path();
            self.reading = read();
        }
        self.reading
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The oldest reading, in nanoseconds, that steady traffic gets with ticks of 4 ms.
    fn worst_age(gap: u64) -> u64 {
        let mut clock = Clock::default();
        let ages = (0..100_000)
            .map(|turn| turn * gap)
            .map(|now| now - clock.arrival(now / 4_000_000, || now));
        ages.max().unwrap()
    }

    #[test]
    fn steady_traffic_is_timed_to_within_one_g711_sample() {
        assert_eq!([worst_age(20_000_000), worst_age(8000)], [0, 0]);
        assert_eq!(worst_age(250), 15 * 250);
        assert!((250..8000).step_by(250).all(|gap| worst_age(gap) < 125_000));
    }
}
