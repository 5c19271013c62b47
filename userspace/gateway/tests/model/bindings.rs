//! What the ports of a context are told to do.

use std::collections::HashMap;

use trgw_gateway::{Binding, Change, Mode, PortFilter, PortRange, Senders};

use super::*;

/// The bindings of a call between `first` and `second`, by local port.
fn bindings(first: StreamRequest, second: StreamRequest) -> HashMap<u16, Binding> {
    let mut gateway = gateway();
    let parties = [party("peer", first), party("ims", second)];
    gateway.add(None, &PLAIN, &parties, Instant::now()).unwrap();
    let bound = gateway.take_changes().into_iter().filter_map(|change| match change {
        Change::Bind(binding) => Some((binding.port.address.port(), *binding)),
        _ => None,
    });
    bound.collect()
}

#[test]
fn a_mode_closes_media_and_leaves_rtcp_open() {
    for (mode, from_first, to_first) in [
        (Mode::SendReceive, true, true),
        (Mode::SendOnly, false, true),
        (Mode::ReceiveOnly, true, false),
        (Mode::Inactive, false, false),
    ] {
        let mut first = towards(A);
        first.mode = Some(mode);
        let ports = bindings(first, towards(B));
        let open = [10000, 20000, 10001, 20001].map(|port| ports[&port].gate_open);
        assert_eq!(open, [from_first, to_first, true, true], "{mode:?}");
    }
}

#[test]
fn rtcp_goes_to_the_next_port_unless_another_is_signalled() {
    let mut second = towards(B);
    second.remote_rtcp = Some(address("[2001:db8::7]:7777"));
    let ports = bindings(towards(A), second);
    let to = |port| ports[&port].destination.unwrap().to;
    assert_eq!(to(20001), address("192.0.2.2:4001"));
    assert_eq!(to(10001), address("[2001:db8::7]:7777"));

    let ports = bindings(towards("192.0.2.2:65535"), towards(B));
    assert_eq!(ports[&20001].destination, None);
}

#[test]
fn a_port_filter_admits_the_senders_rtcp_too() {
    let mut first = towards(A);
    first.port_filter = Some(PortFilter::Range(PortRange::only(6000)));
    let ports = bindings(first, towards(B));
    let admitted =
        |last| Senders::Within { network: None, ports: PortRange::new(6000, last).unwrap() };
    assert_eq!(ports[&10000].senders, admitted(6000));
    assert_eq!(ports[&10001].senders, admitted(6001));
}
