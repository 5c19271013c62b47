//! The limits that hold for the whole gateway, however many workers it has. They are atomic words,
//! so no worker waits for another.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use trgw_xdp::layout::Slot;

use crate::time::Time;

const PORT_BUCKETS: usize = 1024;

#[derive(Clone, Copy)]
struct Rate {
    per_second: u64,
    burst: u64,
}

impl Rate {
    /// When a bucket is full again if a token is taken `now`, unless it has none left.
    fn after_token(self, full_at: u64, Time(now): Time) -> Option<u64> {
        let interval = 1_000_000_000 / self.per_second;
        let full_at = full_at.max(now) + interval;
        (full_at - now <= self.burst * interval).then_some(full_at)
    }

    fn take(self, bucket: &AtomicU64, now: Time) -> bool {
        bucket.try_update(Relaxed, Relaxed, |full_at| self.after_token(full_at, now)).is_ok()
    }
}

/// A rate limit for each port, inside one for the gateway.
pub(crate) struct RateLimit {
    port_rate: Rate,
    total_rate: Rate,
    ports: [AtomicU64; PORT_BUCKETS],
    total: AtomicU64,
}

impl RateLimit {
    /// For ICMP errors, raised or translated (RFC 1812 4.3.2.8, RFC 4443 2.4).
    pub(crate) fn icmp() -> Self {
        Self::new(Rate { per_second: 20, burst: 50 }, Rate { per_second: 2000, burst: 1000 })
    }

    /// For events that a peer can cause.
    pub(crate) fn events() -> Self {
        Self::new(Rate { per_second: 1, burst: 5 }, Rate { per_second: 10, burst: 50 })
    }

    fn new(port_rate: Rate, total_rate: Rate) -> Self {
        let ports = [const { AtomicU64::new(0) }; PORT_BUCKETS];
        Self { port_rate, total_rate, ports, total: AtomicU64::new(0) }
    }

    /// Whether `slot` may have one more. A refusal by one of the two limits costs the other nothing.
    pub(crate) fn allows(&self, slot: Slot, now: Time) -> bool {
        let port = &self.ports[slot.0 as usize % PORT_BUCKETS];
        self.port_rate.after_token(port.load(Relaxed), now).is_some()
            && self.total_rate.take(&self.total, now)
            && self.port_rate.take(port, now)
    }
}

/// The bytes that wait for neighbours. They are bounded apart from the backlog, so that dead peers
/// cannot use that up.
pub(crate) struct NeighbourBacklog {
    next_hops: Box<[AtomicUsize]>,
    total: AtomicUsize,
}

impl NeighbourBacklog {
    const NEXT_HOP_SHARE: usize = 512 << 10;
    const TOTAL: usize = 16 << 20;

    pub(crate) fn new(next_hops: u32) -> Self {
        let next_hops = (0..next_hops).map(|_| AtomicUsize::new(0)).collect();
        Self { next_hops, total: AtomicUsize::new(0) }
    }

    /// Charges `bytes` to `next_hop`, if there is room.
    pub(crate) fn charge(&self, next_hop: u32, bytes: usize) -> bool {
        let Some(share) = self.next_hops.get(next_hop as usize) else { return false };
        let in_share = share.fetch_add(bytes, Relaxed) + bytes;
        let in_all = self.total.fetch_add(bytes, Relaxed) + bytes;
        let fits = in_share <= Self::NEXT_HOP_SHARE && in_all <= Self::TOTAL;
        if !fits {
            self.refund(next_hop, bytes);
        }
        fits
    }

    /// Undoes [`Self::charge`].
    pub(crate) fn refund(&self, next_hop: u32, bytes: usize) {
        if let Some(share) = self.next_hops.get(next_hop as usize) {
            share.fetch_sub(bytes, Relaxed);
            self.total.fetch_sub(bytes, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_gets_its_burst_then_its_rate_and_leaves_others_theirs() {
        let limit = RateLimit::icmp();
        let allowed = |slot, now| (0..5000).filter(|_| limit.allows(Slot(slot), Time(now))).count();
        assert_eq!(allowed(1, 0), 50);
        assert_eq!(allowed(2, 0), 50);
        assert_eq!(allowed(1, 1_000_000_000), 20);
    }

    #[test]
    fn one_next_hop_cannot_fill_the_backlog_and_many_can() {
        let backlog = NeighbourBacklog::new(100);
        let taken = |next_hop| (0..1000).filter(|_| backlog.charge(next_hop, 1024)).count();
        assert_eq!(taken(0), 512);
        assert_eq!((1..100).map(taken).sum::<usize>(), 31 * 512);
        backlog.refund(0, 1024);
        assert_eq!(taken(99), 1);
    }
}
