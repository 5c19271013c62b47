//! A rate limit for each port, inside one for the whole gateway.

use trgw_xdp::layout::Slot;

const PORT_BUCKETS: usize = 1024;

#[derive(Clone, Copy)]
struct Rate {
    per_second: u64,
    burst: u64,
}

impl Rate {
    /// When the bucket is full again if a token is taken `now`, unless it has none left.
    fn take(self, full_at: u64, now: u64) -> Option<u64> {
        let interval = 1_000_000_000 / self.per_second;
        let full_at = full_at.max(now) + interval;
        (full_at - now <= self.burst * interval).then_some(full_at)
    }
}

pub(super) struct Limiter {
    port_rate: Rate,
    total_rate: Rate,
    ports: [u64; PORT_BUCKETS],
    total: u64,
}

impl Limiter {
    /// For ICMP errors, raised or translated (RFC 1812 4.3.2.8, RFC 4443 2.4).
    pub(super) const ICMP: Self =
        Self::new(Rate { per_second: 20, burst: 50 }, Rate { per_second: 2000, burst: 1000 });
    /// For events that a peer can cause.
    pub(super) const EVENTS: Self =
        Self::new(Rate { per_second: 1, burst: 5 }, Rate { per_second: 10, burst: 50 });

    const fn new(port_rate: Rate, total_rate: Rate) -> Self {
        Self { port_rate, total_rate, ports: [0; PORT_BUCKETS], total: 0 }
    }

    /// Whether `slot` may have one more, `now` being in nanoseconds.
    pub(super) fn allows(&mut self, slot: Slot, now: u64) -> bool {
        let port = &mut self.ports[slot.0 as usize % PORT_BUCKETS];
        let taken = self.port_rate.take(*port, now).zip(self.total_rate.take(self.total, now));
        taken.map(|times| (*port, self.total) = times).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_gets_its_burst_then_its_rate_and_leaves_others_theirs() {
        let mut limiter = Limiter::ICMP;
        let mut allowed = |slot, now| (0..5000).filter(|_| limiter.allows(Slot(slot), now)).count();
        assert_eq!(allowed(1, 0), 50);
        assert_eq!(allowed(2, 0), 50);
        assert_eq!(allowed(1, 1_000_000_000), 20);
    }
}
