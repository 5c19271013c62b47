//! The gateway's totals.

use bytemuck::{Pod, Zeroable};

use super::Clock;
use crate::{
    checksum::ChecksumOrigin,
    drop_reason::{DROP_COUNTERS, DropReason},
    verifier::opaque,
};

/// What each CPU keeps for itself.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct PerCpu {
    /// Its last reading of the clock.
    pub clock: Clock,
    /// Its part of the totals.
    pub counters: Counters,
}

/// The gateway's totals. Each CPU has its own, and so has the slow path.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Counters {
    /// Datagrams relayed.
    pub packets: u64,
    /// The octets of their payloads.
    pub octets: u64,
    /// UDP checksums computed for senders that gave none (TS 29.162 9.2.2.2).
    pub checksums_generated: u64,
    /// UDP checksums computed for senders that left them to an offload.
    pub checksums_completed: u64,
    /// Dropped packets, by reason.
    pub dropped: [u64; DROP_COUNTERS],
}

impl Counters {
    /// Counts a relayed datagram.
    #[inline(always)]
    pub fn count_relayed(&mut self, octets: u64, checksum: ChecksumOrigin) {
        self.packets += 1;
        self.octets += octets;
        match checksum {
            ChecksumOrigin::Carried => {}
            ChecksumOrigin::Generated => self.checksums_generated += 1,
            ChecksumOrigin::Completed => self.checksums_completed += 1,
        }
    }

    /// Counts a dropped packet.
    #[inline(always)]
    pub fn count_dropped(&mut self, reason: DropReason) {
        if let Some(counter) = self.dropped.get_mut(opaque(reason as usize)) {
            *counter += 1;
        }
    }

    /// Adds `other` to these.
    pub fn absorb(&mut self, other: &Self) {
        let totals: &mut [u64] = bytemuck::cast_slice_mut(core::slice::from_mut(self));
        let others: &[u64] = bytemuck::cast_slice(core::slice::from_ref(other));
        for (total, other) in totals.iter_mut().zip(others) {
            *total += other;
        }
    }
}
