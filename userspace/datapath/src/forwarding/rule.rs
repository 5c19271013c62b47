//! A binding in the program's terms.

use trgw_gateway::{Binding, Senders};
use trgw_xdp::{
    address::Address,
    layout::{Flags, Rule},
    wire::Be16,
};

/// The rule for `binding`, without its next hop and hairpin.
pub(super) fn from_binding(binding: &Binding) -> Rule {
    let mut rule =
        Rule { flags: Flags::BOUND.with(Flags::GATE_OPEN, binding.gate_open), ..Rule::default() };
    match binding.senders {
        Senders::Nobody => {
            // No packet has the unspecified address and a port in this empty range.
            rule.filter_length = u8::MAX;
            rule.filter_ports = [1, 0];
        }
        Senders::Within { network, ports } => {
            rule.filter_ports = [ports.first(), ports.last()];
            if let Some(network) = network {
                rule.filter_network = network.addr().into();
                rule.filter_length = network.prefix_len();
            }
        }
    }
    if let Some(destination) = binding.destination {
        let (from, to) = (destination.from.address, destination.to);
        rule.flags = rule.flags.with(Flags::DESTINATION, true).with(Flags::TO_IPV6, to.is_ipv6());
        rule.destination = to.ip().into();
        rule.source_port = Be16::new(from.port());
        rule.destination_port = Be16::new(to.port());
        rule.address_sum = Address::from(from.ip()).sum().and(rule.destination.sum()).fold();
        rule.class_kept = destination.marking.kept;
        rule.class_set = destination.marking.set;
    }
    rule
}
