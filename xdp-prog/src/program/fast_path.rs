//! The way of ordinary media: a whole UDP datagram under a bare IP header, which may pass.
//!
//! These are the steps of [`crate::general`], compiled once for each pair of families with all else
//! left out. `None` means that the packet is another kind, and that nothing has been done to it.

use aya_ebpf::{bindings::xdp_action::XDP_PASS, programs::XdpContext};
use trgw_xdp::{
    accounting,
    address::Family,
    admission::{self, Claim, Tables},
    drop_reason::DropReason,
    ip::{Fragmentation, IpHeader},
    layout::{Arrival, PortCounters, Rule},
    packet::{LinkHeader, Packet},
    translation::{self, ChecksumOrigin},
};

use crate::{
    buffer::Buffer,
    maps::{self, Maps},
    outcome, rewrite,
};

#[inline(always)]
pub fn receive(context: XdpContext) -> Option<u32> {
    let frame = Buffer::new(context);
    let link = LinkHeader::parse(&frame)?;
    if link.is_tagged() {
        parse(frame, link)
    } else {
        parse(frame, LinkHeader::untagged(link.ether_type))
    }
}

#[inline(always)]
fn parse(frame: Buffer, link: LinkHeader) -> Option<u32> {
    if link.family()? == Family::V6 {
        let packet = Packet::parse_plain(&frame, Family::V6, link.length)?;
        return admit(frame, link, packet);
    }
    let packet = Packet::parse_plain(&frame, Family::V4, link.length)?;
    let with = |fragmentation| Packet { ip: IpHeader { fragmentation, ..packet.ip }, ..packet };
    if packet.ip.fragmentation.is_forbidden() {
        admit(frame, link, with(Fragmentation::FORBIDDEN))
    } else {
        admit(frame, link, with(Fragmentation::PERMITTED))
    }
}

/// Finds the binding, and checks gate and source.
#[inline(always)]
fn admit(frame: Buffer, link: LinkHeader, packet: Packet) -> Option<u32> {
    let device = frame.context().ingress_ifindex() as u32;
    let arrival = Arrival { device, vlan: link.vlan, ..Arrival::default() };
    let Ok(mut claim) = admission::claim(&Maps, &packet, arrival) else { return Some(XDP_PASS) };

    // What needs no binding is checked while that is on its way.
    let binding = maps::binding(claim.slot)?;
    binding.fetch();
    if frame.linear_length() != packet.end()
        || !admission::is_well_formed(&frame, &packet)
        || translation::is_unfinished(&packet)
    {
        return None;
    }
    let (rule, counters) = (binding.rule.read_if_still()?, &binding.counters);
    if !rule.is_plain() || admission::is_multiplexed_rtcp(&frame, &packet, &rule) {
        return None;
    }
    admission::admit(&Maps, &frame, &packet, &rule, &mut claim).ok()?;
    match rule.family() {
        Family::V4 => relay(frame, &packet, &claim, &rule.leaving_as(Family::V4), counters),
        Family::V6 => relay(frame, &packet, &claim, &rule.leaving_as(Family::V6), counters),
    }
}

/// Checks size and rate, counts, rewrites and redirects.
#[inline(always)]
fn relay(
    mut frame: Buffer,
    packet: &Packet,
    claim: &Claim,
    rule: &Rule,
    counters: &PortCounters,
) -> Option<u32> {
    let next_hop = Maps.next_hop(rule.next_hop)?.read_if_still()?;
    let mut ip = maps::translation().header(&packet.ip, rule, next_hop.source);
    if !rewrite::suffices(&frame, packet, (rule, claim), &ip, &next_hop)
        || translation::checksum_origin(packet, rule) != ChecksumOrigin::Carried
    {
        return None;
    }
    maps::with_per_cpu(
        #[inline(always)]
        |per_cpu| {
            // A packet that a shared reading of the clock fails is judged again by a fresh one.
            let now = maps::arrival_time(&mut per_cpu.clock);
            accounting::police(&Maps, packet, rule, claim.slot, now).ok()?;
            accounting::count_relayed(&Maps, &frame, packet, (rule, counters, claim.slot), now);
            per_cpu
                .counters
                .count_relayed(accounting::payload_octets(packet), ChecksumOrigin::Carried);
            Some(())
        },
    )??;

    if translation::needs_identification(&ip) {
        ip.identification = admission::identification(&Maps, packet, rule, claim);
    }
    let rewritten = rewrite::udp(&mut frame, packet, translation::carried_udp(packet, rule))
        .and_then(|()| rewrite::ip_and_link(&mut frame, packet, &ip, &next_hop));
    Some(match rewritten {
        Some(()) => frame.redirect(next_hop.device),
        None => outcome::drop(frame.context(), claim.slot, DropReason::Transmit),
    })
}
