//! From the link, address and port that a packet came to, to its slot.
//!
//! This is a hash table inside an array, which costs a fraction of a lookup in a BPF hash map. It
//! changes only when interfaces do. The daemon then fills the idle one of two banks, and switches.

use core::hint::cold_path;

use bytemuck::{Pod, Zeroable};

use super::{SharedWord, Slot};
use crate::{
    address::{Address, Family},
    verifier::unrolled,
};

/// How a packet reached the program.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Arrival {
    /// The device that received it.
    pub device: u32,
    /// The slot that another binding of this gateway sent it to, if one did.
    pub hairpin: Slot,
    /// Its VLAN, or zero.
    pub vlan: u16,
    /// In a hairpin, whether it first came through generic XDP.
    pub generic: u16,
}

/// A range of ports on one address, and the slots that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct PortSpan {
    /// The first of [`Self::slots`] consecutive slots.
    pub first_slot: u32,
    /// The lowest port.
    pub first_port: u16,
    /// The highest port.
    pub last_port: u16,
}

impl PortSpan {
    /// How many slots the range takes.
    #[inline(always)]
    pub const fn slots(self) -> u32 {
        (self.last_port as u32 | 1).wrapping_sub(self.first_port as u32 & !1) + 1
    }

    /// The slot of `port`. The even ports come first, so that the busy RTP bindings lie together
    /// and take half as many pages.
    #[inline(always)]
    pub const fn slot(self, port: u16) -> Slot {
        if port < self.first_port || port > self.last_port {
            return Slot::NONE;
        }
        let even = self.first_slot + (port as u32 >> 1) - (self.first_port as u32 >> 1);
        if port.is_multiple_of(2) {
            return Slot(even);
        }
        cold_path();
        Slot(even + self.slots() / 2)
    }
}

/// A realm's address on one device.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// From [`Entry::link`]. Zero in an empty entry.
    pub link: u64,
    /// The address.
    pub address: Address,
    /// The realm's ports on it.
    pub ports: PortSpan,
    /// The realm's interface, which for a VLAN or a bond is not the receiving device.
    pub interface: u32,
    /// Whether the program runs in generic mode on the device.
    pub generic: u32,
}

impl Entry {
    /// Device, VLAN and family in one word.
    #[inline(always)]
    pub const fn link(device: u32, vlan: u16, family: Family) -> u64 {
        (device as u64) << 32 | (vlan as u64) << 8 | family as u64
    }

    /// The address as the standard library has it.
    pub fn ip_address(&self) -> core::net::IpAddr {
        let is_ipv4 = self.link as u8 == Family::V4 as u8;
        self.address.to_ip(if is_ipv4 { Family::V4 } else { Family::V6 })
    }
}

const BANK_BITS: u32 = 12;
const BANK: usize = 1 << BANK_BITS;
const ENTRY_WORDS: usize = size_of::<Entry>() / size_of::<u64>();

/// The table.
#[repr(C)]
pub struct Directory {
    active_bank: SharedWord,
    entries: [[SharedWord; ENTRY_WORDS]; 2 * BANK],
}

impl Default for Directory {
    fn default() -> Self {
        let entries = core::array::from_fn(|_| Default::default());
        Self { active_bank: SharedWord::default(), entries }
    }
}

impl Directory {
    /// How far an entry may lie from where it hashes to. It also limits the realms that share one
    /// address on one interface.
    pub const PROBES: usize = 16;

    /// An entry for `address`, and the slot of `port`, which is none if no realm has that port.
    /// `None` if the address is no realm's on this link.
    #[inline(always)]
    pub fn find(
        &self,
        arrival: Arrival,
        family: Family,
        address: Address,
        port: u16,
    ) -> Option<(Entry, Slot)> {
        let link = Entry::link(arrival.device, arrival.vlan, family);
        let bank = self.active_bank.get();
        let mut found = None;
        unrolled!(for probe in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] {
            let [key, high, low, ports, rest] = self.words(bank, link, address, probe);
            let key = key.get();
            if key == link && address.equals(Address(high.get(), low.get())) {
                let entry: Entry = bytemuck::must_cast([link, 0, 0, ports.get(), rest.get()]);
                let slot = entry.ports.slot(port);
                found = Some((Entry { address, ..entry }, slot));
                if slot != Slot::NONE {
                    return found;
                }
            } else if key == 0 {
                return found;
            }
            cold_path();
        });
        found
    }

    /// Puts `entries` in force, or returns one that has no room and changes nothing.
    ///
    /// The caller leaves time between calls for packets to finish with the bank before.
    pub fn replace<'a>(&self, entries: &'a [Entry]) -> Result<(), &'a Entry> {
        let bank = self.active_bank.get() ^ 1;
        for [key, ..] in self.entries.iter().skip(Self::start(bank)).take(BANK) {
            key.set(0);
        }
        for entry in entries {
            let free = (0..Self::PROBES)
                .map(|probe| self.words(bank, entry.link, entry.address, probe))
                .find(|[key, ..]| key.get() == 0)
                .ok_or(entry)?;
            let words: [u64; ENTRY_WORDS] = bytemuck::must_cast(*entry);
            for (shared, word) in free.iter().zip(words) {
                shared.set(word);
            }
        }
        self.active_bank.set(bank);
        Ok(())
    }

    #[inline(always)]
    const fn start(bank: u64) -> usize {
        (bank as usize & 1) * BANK
    }

    #[inline(always)]
    fn words(
        &self,
        bank: u64,
        link: u64,
        address: Address,
        probe: usize,
    ) -> &[SharedWord; ENTRY_WORDS] {
        &self.entries[Self::start(bank) + (address.hash(link, BANK_BITS) + probe) % BANK]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_port_of_a_span_has_a_slot_of_its_own() {
        for (first_port, last_port) in [(10, 19), (11, 18), (65_530, 65_535)] {
            let span = PortSpan { first_slot: 100, first_port, last_port };
            let mut taken = [false; 10];
            for port in first_port..=last_port {
                let index = span.slot(port).0 - 100;
                assert!(index < span.slots());
                assert!(!core::mem::replace(&mut taken[index as usize], true));
            }
            assert_eq!(span.slot(first_port - 1), Slot::NONE);
            assert_eq!(span.slot(last_port.wrapping_add(1)), Slot::NONE);
        }
    }
}
