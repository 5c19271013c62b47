//! What happens to the packets that arrive at one local address and port (TS 29.162 9.2.1).

use bytemuck::{Pod, Zeroable};

use super::{Classes, PayloadTable, Slot};
use crate::{
    address::{Address, Family},
    wire::Be16,
};

/// The switches of a [`Rule`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Flags(u16);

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
    /// A second termination gets a copy of each, which a worker makes.
    pub const COPIES: Self = Self(1 << 7);
    /// They are being captured.
    pub const TAPPED: Self = Self(1 << 8);
    /// Control frames of the Iu user plane pass although the gate is closed.
    pub const PASSES_CONTROL: Self = Self(1 << 9);
    /// The port's [`RtpRewrite`](super::RtpRewrite) is in force.
    pub const REWRITES_RTP: Self = Self(1 << 10);

    /// Whether `flag` is set.
    #[inline(always)]
    pub const fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    /// These, with `flag` too if `wanted`.
    #[inline(always)]
    pub const fn with(self, flag: Self, wanted: bool) -> Self {
        Self(self.0 | if wanted { flag.0 } else { 0 })
    }

    /// These, less `flag`.
    #[inline(always)]
    pub const fn without(self, flag: Self) -> Self {
        Self(self.0 & !flag.0)
    }
}

/// Which code relays a rule's packets. It follows from the rest of the rule, and is settled when
/// that is written, so that a packet finds its way with one comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Kind(u8);

impl Kind {
    /// The general program.
    pub const GENERAL: Self = Self(0);
    /// The fast path, to an IPv4 destination.
    pub const PLAIN_TO_IPV4: Self = Self(1);
    /// The fast path, to an IPv6 destination.
    pub const PLAIN_TO_IPV6: Self = Self(2);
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
    /// Which code relays its packets.
    pub kind: Kind,
    /// The prefix length of `filter_network`.
    pub filter_length: u8,
    /// The bits of the traffic class that are copied.
    pub class_kept: u8,
    /// The bits of the traffic class that are set.
    pub class_set: u8,
    /// The index of the [`PayloadTable`] that maps and punts its RTP by payload type.
    pub payload_table: u16,
    /// The classes of packets that go to a worker.
    pub punts: Classes,
    /// Zero.
    pub spare: [u8; 5],
}

impl Rule {
    /// The family in which packets leave.
    #[inline(always)]
    pub const fn family(&self) -> Family {
        if self.flags.has(Flags::TO_IPV6) { Family::V6 } else { Family::V4 }
    }

    /// Whether what it admits may pass, and has somewhere to go.
    pub const fn is_open(&self) -> bool {
        self.flags.has(Flags::BOUND)
            && self.flags.has(Flags::GATE_OPEN)
            && self.flags.has(Flags::DESTINATION)
    }

    /// Whether a packet's payload can have it punted or rewritten.
    #[inline(always)]
    pub const fn inspects_payload(&self) -> bool {
        self.flags.has(Flags::REWRITES_RTP)
            || self.payload_table != PayloadTable::NONE
            || !self.punts.is_empty()
    }

    /// Whether all that it admits goes to one remote on another host, with its payload as it is.
    pub const fn is_plain(&self) -> bool {
        self.is_open()
            && !self.flags.has(Flags::COPIES)
            && !self.flags.has(Flags::TAPPED)
            && self.hairpin.0 == Slot::NONE.0
            && !self.inspects_payload()
    }

    /// The same with the kind that its other fields call for.
    pub(super) const fn with_kind(self) -> Self {
        let kind = match self.family() {
            _ if !self.is_plain() => Kind::GENERAL,
            Family::V4 => Kind::PLAIN_TO_IPV4,
            Family::V6 => Kind::PLAIN_TO_IPV6,
        };
        Self { kind, ..self }
    }

    /// A plain rule with what its kind implies as constants, for the compiler to leave out the code
    /// that other rules need.
    #[inline(always)]
    pub const fn plain_to(self, family: Family) -> Self {
        let flags = self.flags.without(Flags::COPIES).without(Flags::TO_IPV6);
        Self { flags: flags.with(Flags::TO_IPV6, matches!(family, Family::V6)), ..self }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_rule_that_just_relays_takes_the_fast_path() {
        let flags = Flags::BOUND.with(Flags::GATE_OPEN, true).with(Flags::DESTINATION, true);
        let plain = Rule { flags, ..Rule::default() };
        let with = |flag| Rule { flags: flags.with(flag, true), ..plain };
        assert_eq!(with(Flags::POLICED).with_kind().kind, Kind::PLAIN_TO_IPV4);
        assert_eq!(with(Flags::TO_IPV6).with_kind().kind, Kind::PLAIN_TO_IPV6);
        for rule in [
            Rule { flags: flags.without(Flags::GATE_OPEN), ..plain.with_kind() },
            with(Flags::COPIES),
            with(Flags::TAPPED),
            with(Flags::REWRITES_RTP),
            Rule { hairpin: Slot(7), ..plain },
            Rule { payload_table: 1, ..plain },
            Rule { punts: Classes::STUN, ..plain },
        ] {
            assert_eq!(rule.with_kind().kind, Kind::GENERAL, "{rule:?}");
        }
    }
}
