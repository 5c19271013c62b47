//! What happens to the packets that arrive at one local address and port (TS 29.162 9.2.1).

use bytemuck::{Pod, Zeroable};

use super::{Reception, SeqLock, SharedWord};
use crate::{
    address::{Address, Family},
    wire::Be16,
};

/// The index of a local address and port in the arrays of [`Binding`] and [`super::ColdState`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Slot(pub u32);

impl Slot {
    /// No port has this slot. Its rule is the spare for one that is being written.
    pub const NONE: Self = Self(0);
}

/// The two cache lines that a relayed packet touches.
#[repr(C)]
pub struct Binding {
    /// Written by the daemon.
    pub rule: SeqLock<Rule>,
    /// Written by packets.
    pub counters: PortCounters,
}

const _: () = assert!(size_of::<Binding>() == 128);

impl Binding {
    /// Starts both lines on their way from memory. With many calls, neither is in a cache.
    #[inline(always)]
    pub fn fetch(&self) {
        self.rule.fetch();
        self.counters.packets.get();
    }
}

/// The switches of a [`Rule`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Flags(u8);

impl Flags {
    /// A stream has this port.
    pub const BOUND: Self = Self(1);
    /// Packets may pass in this direction.
    pub const GATE_OPEN: Self = Self(1 << 1);
    /// There is somewhere to send them.
    pub const DESTINATION: Self = Self(1 << 2);
    /// They leave as IPv6.
    pub const TO_IPV6: Self = Self(1 << 3);
    /// They are held to the limits of the stream.
    pub const POLICED: Self = Self(1 << 4);
    /// They are counted by their ECN field.
    pub const COUNTS_ECN: Self = Self(1 << 5);
    /// RTCP among them belongs to the odd port.
    pub const DEMULTIPLEXES: Self = Self(1 << 6);
    /// A second termination gets a copy of each, which the slow path makes.
    pub const COPIES: Self = Self(1 << 7);

    /// Whether `flag` is set.
    #[inline(always)]
    pub const fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    /// These, with `flag` too if `wanted`.
    pub const fn with(self, flag: Self, wanted: bool) -> Self {
        Self(self.0 | if wanted { flag.0 } else { 0 })
    }
}

/// Whom a port accepts packets from, and how it sends them on. All zeros is an unbound port.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Rule {
    /// The outgoing destination. The outgoing source is the next hop's.
    pub destination: Address,
    /// The network that senders must be in.
    pub filter_network: Address,
    /// The index of the next hop.
    pub next_hop: u32,
    /// The destination's slot, if it is a port of this gateway.
    pub hairpin: Slot,
    /// The outgoing source port.
    pub source_port: Be16,
    /// The outgoing destination port.
    pub destination_port: Be16,
    /// The lowest and the highest port that senders may use.
    pub filter_ports: [u16; 2],
    /// The folded sum of the two outgoing addresses.
    pub address_sum: u16,
    /// The switches.
    pub flags: Flags,
    /// The prefix length of `filter_network`.
    pub filter_length: u8,
    /// The bits of the traffic class that are copied.
    pub class_kept: u8,
    /// The bits of the traffic class that are set.
    pub class_set: u8,
    /// RTP with the first payload type leaves with the second. The top bit of the second, which no
    /// payload type has, marks a port that is being captured. The two then differ, and that alone
    /// keeps its packets off the fast path.
    pub payload_types: [u8; 2],
}

impl Rule {
    /// The family in which packets leave.
    #[inline(always)]
    pub const fn family(&self) -> Family {
        if self.flags.has(Flags::TO_IPV6) { Family::V6 } else { Family::V4 }
    }

    /// Whether what it admits may pass, and has somewhere to go.
    #[inline(always)]
    pub const fn is_open(&self) -> bool {
        let needed = Flags::BOUND.0 | Flags::GATE_OPEN.0 | Flags::DESTINATION.0;
        self.flags.0 & needed == needed
    }

    /// Whether that goes to one remote on another host, with its payload as it is.
    #[inline(always)]
    pub const fn is_plain(&self) -> bool {
        self.is_open()
            && !self.flags.has(Flags::COPIES)
            && self.hairpin.0 == Slot::NONE.0
            && self.payload_types[0] == self.payload_types[1]
    }

    /// Whether its packets are being captured.
    #[inline(always)]
    pub const fn is_tapped(&self) -> bool {
        self.payload_types[1] & 0x80 != 0
    }

    /// The same, with its packets captured or not.
    #[inline(always)]
    pub const fn tapped(self, wanted: bool) -> Self {
        let [from, to] = self.payload_types;
        Self { payload_types: [from, to & 0x7f | (wanted as u8) << 7], ..self }
    }

    /// Whether its port's [`super::Service`] has a say in its packets.
    #[inline(always)]
    pub const fn is_served(&self) -> bool {
        self.payload_types[0] == u8::MAX
    }

    /// The same, served. No packet has this payload type, and the two differ, which keeps the
    /// port off the fast path.
    pub const fn served(self) -> Self {
        Self { payload_types: [u8::MAX, 0], ..self }
    }

    /// The same with its family fixed, for the compiler to leave the other's code out.
    #[inline(always)]
    pub const fn leaving_as(self, family: Family) -> Self {
        let others = Flags(self.flags.0 & !Flags::TO_IPV6.0);
        Self { flags: others.with(Flags::TO_IPV6, matches!(family, Family::V6)), ..self }
    }

    /// Whether the source address filter admits `address`.
    #[inline(always)]
    pub const fn admits_address(&self, address: Address) -> bool {
        address.is_within(self.filter_network, self.filter_length)
    }

    /// Whether the source port filter admits `port`.
    #[inline(always)]
    pub const fn admits_port(&self, port: u16) -> bool {
        self.filter_ports[0] <= port && port <= self.filter_ports[1]
    }
}

/// What a port has relayed.
#[repr(C)]
pub struct PortCounters {
    packets: SharedWord,
    octets: SharedWord,
    /// The loss and jitter of it.
    pub reception: Reception,
    reserved: SharedWord,
}

impl PortCounters {
    /// Counts a datagram with `octets` of payload.
    #[inline(always)]
    pub fn count(&self, octets: u64) {
        self.packets.add(1);
        self.octets.add(octets);
    }

    /// The datagrams, and the octets of their payloads.
    pub fn totals(&self) -> (u64, u64) {
        (self.packets.get(), self.octets.get())
    }

    /// Moves the counts of `earlier` here, and returns its totals.
    pub fn take_counts(&self, earlier: &Self) -> (u64, u64) {
        let (packets, octets) = (earlier.packets.take(), earlier.octets.take());
        self.packets.add(packets);
        self.octets.add(octets);
        self.reception.take_counts(&earlier.reception);
        (packets, octets)
    }

    /// Starts again from nothing. The port must be unbound.
    pub fn clear(&self) {
        self.packets.set(0);
        self.octets.set(0);
        self.reception.clear();
    }
}
