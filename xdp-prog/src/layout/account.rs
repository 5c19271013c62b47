//! What the daemon keeps of a port in a map, so that its successor finds it. No packet reads this.

use super::SharedWord;

/// The daemon's part of a port's counters.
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
    /// The datagrams and octets that the port has sent, less all that its present feeders have
    /// received. They wrap.
    pub fn balance(&self) -> (u64, u64) {
        (self.packets.get(), self.octets.get())
    }

    /// Adds to the balance.
    pub fn credit(&self, (packets, octets): (u64, u64)) {
        self.packets.add(packets);
        self.octets.add(octets);
    }

    /// Returns the balance, and leaves none.
    pub fn take_balance(&self) -> (u64, u64) {
        (self.packets.take(), self.octets.take())
    }
}
