//! A binding in the program's terms.

use trgw_gateway::{Binding, Destination, Policing, Senders};
use trgw_xdp::{
    address::Address,
    layout::{Flags, Policer, Rule},
    wire::Be16,
};

/// The rule for `binding`, with no destination.
pub fn from_binding(binding: &Binding) -> Rule {
    let flags = Flags::BOUND
        .with(Flags::GATE_OPEN, binding.gate_open)
        .with(Flags::POLICED, binding.policing.is_on())
        .with(Flags::COUNTS_ECN, binding.counts_ecn)
        .with(Flags::DEMULTIPLEXES, binding.demultiplexes)
        .with(Flags::PASSES_CONTROL, binding.passes_control)
        .with(Flags::COPIES, binding.copy.is_some());
    // No packet has the unspecified address and a port in this empty range.
    let (filter_network, filter_length) =
        network(binding.senders).unwrap_or((Address::default(), u8::MAX));
    let filter_ports = match binding.senders {
        Senders::Nobody | Senders::Either { .. } => [1, 0],
        Senders::Within { ports, .. } => [ports.first(), ports.last()],
    };
    Rule { flags, filter_network, filter_length, filter_ports, ..Rule::default() }
}

/// `rule` with the addresses, ports and marking of `destination`.
pub fn towards(rule: Rule, destination: &Destination) -> Rule {
    let (from, to) = (destination.from.address, destination.to);
    Rule {
        flags: rule.flags.with(Flags::DESTINATION, true).with(Flags::TO_IPV6, to.is_ipv6()),
        destination: to.ip().into(),
        source_port: Be16::new(from.port()),
        destination_port: Be16::new(to.port()),
        address_sum: Address::from(from.ip()).sum().and(Address::from(to.ip()).sum()).fold(),
        class_kept: destination.marking.kept,
        class_set: destination.marking.set,
        ..rule
    }
}

/// The network that `senders` are in, and its prefix length.
pub fn network(senders: Senders) -> Option<(Address, u8)> {
    let network = senders.network()?;
    Some(network.map(|network| (network.addr().into(), network.prefix_len())).unwrap_or_default())
}

/// Gives `policer` the limits of a stream.
pub fn set_limits(policer: &Policer, Policing { peak, sustainable }: Policing) {
    policer.set(
        peak.map(|peak| (peak.rate, peak.tolerance)),
        sustainable.map(|limit| (limit.rate, limit.burst)),
    );
}
