//! Passing an error about a relayed packet back to its sender (RFC 7915 4.2, 4.3, 5.2, 5.3).

use std::net::SocketAddr;

use trgw_xdp::{
    address::Family,
    admission,
    ip::{Fragmentation, IpHeader},
    layout::{Flags, NextHop, Reach, Rule, Slot},
    packet::Packet,
    translation::{self, Translation},
};

use super::{codes::Sizes, message::Message};
use crate::{
    env::{Env, Route},
    frame::Frame,
    maps::Maps,
    output::append_packet,
};

/// Passes an error about `quoted`, which left from `slot`, to the party that sent it. That is where
/// the port's own packets go, so `rule` gives the addresses.
pub(super) fn pass_back<M: Maps>(
    env: &mut Env<M>,
    frame: &Frame,
    packet: &Packet,
    quoted: &Packet,
    slot: Slot,
    rule: &Rule,
) -> Option<()> {
    let received = Message::parse(&frame.bytes, packet)?;
    let next_hop = admission::next_hop(&env.tables, rule).ok()?;
    let outward = outward_hop(env, quoted, rule, &next_hop)?;
    if !rule.flags.has(Flags::DESTINATION)
        || packet.ip.hop_limit <= 1
        || next_hop.reach <= Reach::UNRESOLVED
    {
        return None;
    }

    let translation = env.shared.translation;
    let (original, quote) = restore(translation, &received, quoted, rule, &next_hop)?;
    let sizes = Sizes {
        quoted: &quoted.ip,
        original: &original,
        outward_mtu: outward.mtu,
        inward_mtu: next_hop.mtu,
    };
    let message =
        Message { head: received.head.translate(&sizes)?, quote, extension: received.extension };
    if !env.shared.icmp_limit.allows(slot, env.now()) {
        return None;
    }
    let mut ip = translation.header(&packet.ip, rule, next_hop.source);
    (ip.fragmentation, ip.identification) = (Fragmentation::FORBIDDEN, 0);
    if rule.family() == Family::V4 && translation.is_rfc7915() {
        ip.fragmentation = Fragmentation::PERMITTED;
        ip.identification = env.tables.maps.identifications().next(rule.address_sum);
    }
    let payload = message.into_payload(&mut ip);
    env.send(Some(frame), &Route { rule, next_hop: &next_hop, slot: Slot::NONE }, &ip, &payload);
    env.totals.icmp_translated += 1;
    Some(())
}

/// The next hop that `quoted` took, if the other side of the call did relay it and admits the party
/// that `rule` sends to.
fn outward_hop<M: Maps>(
    env: &Env<M>,
    quoted: &Packet,
    rule: &Rule,
    next_hop: &NextHop,
) -> Option<NextHop> {
    let other_side = SocketAddr::new(next_hop.source.to_ip(rule.family()), rule.source_port.get());
    env.shared.slots.all_at(other_side).find_map(|(_, slot)| {
        let (outward, _) = admission::binding(&env.tables, slot).ok()?;
        let hop = admission::next_hop(&env.tables, &outward).ok()?;
        let relayed_it = outward.flags.has(Flags::GATE_OPEN)
            && outward.flags.has(Flags::DESTINATION)
            && hop.source.equals(quoted.ip.source)
            && outward.destination.equals(quoted.ip.destination)
            && (outward.source_port, outward.destination_port)
                == (quoted.udp.source, quoted.udp.destination);
        let admitted = outward.admits_address(rule.destination)
            && outward.admits_port(rule.destination_port.get());
        (relayed_it && admitted).then_some(hop)
    })
}

/// The quoted packet as its sender made it, as far as that can be known: its header and bytes.
fn restore(
    translation: Translation,
    received: &Message,
    quoted: &Packet,
    rule: &Rule,
    next_hop: &NextHop,
) -> Option<(IpHeader, Vec<u8>)> {
    let family = rule.family();
    let ip = IpHeader {
        family,
        flow_label: if family == quoted.ip.family { quoted.ip.flow_label } else { 0 },
        fragmentation: translation.fragmentation(&quoted.ip, family),
        source: rule.destination,
        destination: next_hop.source,
        ..quoted.ip
    };
    let addresses = translation::address_sum(&ip);
    let udp = translation::adjusted_udp(quoted, rule.destination_port, rule.source_port, addresses);
    let data =
        received.quote.get(quoted.payload_offset - quoted.ip_offset + size_of_val(&udp)..)?;
    let mut quote = Vec::new();
    append_packet(&mut quote, &ip, bytemuck::bytes_of(&udp));
    quote.extend_from_slice(data);
    Some((ip, quote))
}
