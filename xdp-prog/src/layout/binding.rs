//! The part of a port that every relayed packet touches.

use super::{Reception, Rule, SeqLock, SharedWord, Traffic};

/// A port's counters and its rule, in two cache lines.
#[derive(Default)]
#[repr(C)]
pub struct Binding {
    /// Written by packets.
    pub counters: PortCounters,
    /// Written by the control thread, with [`Self::set_rule`].
    pub rule: SeqLock<Rule, 8>,
}

const _: () = assert!(size_of::<Binding>() == 128);

impl Binding {
    /// Starts both lines on their way from memory. With many calls, neither is in a cache.
    #[inline(always)]
    pub fn fetch(&self) {
        self.rule.fetch();
    }

    /// Puts `rule` in force, with its kind settled. `spare` is the binding of
    /// [`Slot::NONE`](super::Slot::NONE), and only one thread may be writing with it.
    pub fn set_rule(&self, rule: Rule, spare: &Self) {
        self.rule.write(rule.with_kind(), &spare.rule);
    }
}

/// What a port has relayed.
///
/// Packets and octets have a whole word each. In one word they would wrap within minutes of a flood,
/// and could not go on counting while no daemon runs.
#[derive(Default)]
#[repr(C)]
pub struct PortCounters {
    packets: SharedWord,
    octets: SharedWord,
    /// The loss and jitter of it.
    pub reception: Reception,
}

impl PortCounters {
    /// Counts a datagram with `octets` of payload.
    #[inline(always)]
    pub fn count(&self, octets: u64) {
        self.packets.add(1);
        self.octets.add(octets);
    }

    /// All that has been counted.
    pub fn totals(&self) -> Traffic {
        Traffic { packets: self.packets.get(), octets: self.octets.get() }
    }

    /// Moves the counts of `earlier` here, and returns its totals.
    pub fn take_counts(&self, earlier: &Self) -> Traffic {
        let (packets, octets) = (earlier.packets.take(), earlier.octets.take());
        self.packets.add(packets);
        self.octets.add(octets);
        self.reception.take_counts(&earlier.reception);
        Traffic { packets, octets }
    }

    /// Starts again from nothing. The port must be unbound.
    pub fn clear(&self) {
        self.packets.set(0);
        self.octets.set(0);
        self.reception.clear();
    }
}
