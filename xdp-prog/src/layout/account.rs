//! What the daemon keeps of a port in a map, so that its successor finds it. No packet reads this.

use super::{SharedWord, Traffic};

/// The daemon's part of a port's counters.
#[derive(Default)]
#[repr(C)]
pub struct Account {
    /// Which port of which realm it is, or zero if the slot has never been bound.
    pub port: SharedWord,
    /// The slot of the port that sends all that this one relays, if one does.
    pub outlet: SharedWord,
    packets: SharedWord,
    octets: SharedWord,
}

impl Account {
    /// What the port has sent, less all that its present feeders have received.
    pub fn balance(&self) -> Traffic {
        Traffic { packets: self.packets.get(), octets: self.octets.get() }
    }

    /// Adds to the balance.
    pub fn credit(&self, traffic: Traffic) {
        self.packets.add(traffic.packets);
        self.octets.add(traffic.octets);
    }

    /// Returns the balance, and leaves none.
    pub fn take_balance(&self) -> Traffic {
        Traffic { packets: self.packets.take(), octets: self.octets.take() }
    }
}
