//! The way of ordinary media: a whole UDP datagram under a bare IP header, with a plain rule.
//!
//! These are the steps of [`crate::general`], compiled once for each pair of families with all else
//! left out. `None` means that the packet is another kind, and that nothing has been done to it.

use aya_ebpf::{bindings::xdp_action::XDP_PASS, programs::XdpContext};
use trgw_xdp::{
    accounting,
    address::Family,
    admission::{self, Claim, Tables},
    checksum::ChecksumOrigin,
    drop_reason::DropReason,
    ip::{Fragmentation, IpHeader},
    layout::{Arrival, Binding, Kind, NextHop, Rule},
    packet::{LinkHeader, Packet},
    translation,
};

use crate::{
    buffer::Buffer,
    maps::{self, Maps},
    outcome, rewrite,
};

/// Takes a packet whose headers have been read as far as its rule.
#[inline(always)]
fn admit(frame: Buffer, link: LinkHeader, packet: Packet) -> Option<u32> {
    let Some(claim) = find_port(&frame, link, &packet) else { return Some(XDP_PASS) };
    let binding = Maps.binding(claim.slot)?;
    binding.fetch();
    let relay = Relay { frame, packet, claim, binding };
    // What needs no binding is checked while that is on its way from memory.
    relay.check_headers()?;
    let rule = binding.rule.read_if_still()?;
    relay.check_sender(&rule)?;
    match rule.kind {
        Kind::PLAIN_TO_IPV6 => forward(relay, &rule.plain_to(Family::V6)),
        Kind::PLAIN_TO_IPV4 => forward(relay, &rule.plain_to(Family::V4)),
        _ => None,
    }
}

/// Takes an admitted packet from its rule to the wire.
#[inline(always)]
fn forward(relay: Relay, rule: &Rule) -> Option<u32> {
    let next_hop = Maps.next_hop(rule.next_hop)?.read_if_still()?;
    let ip = maps::translation().header(&relay.packet.ip, rule, next_hop.source);
    relay.check_way_out(rule, &ip, &next_hop)?;
    relay.police_and_count(rule)?;
    Some(relay.rewrite_and_redirect(rule, ip, &next_hop))
}

/// Reads the headers. Each branch has its own copy of the steps above, with constant offsets.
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

/// `None` if the packet is the host's.
#[inline(always)]
fn find_port(frame: &Buffer, link: LinkHeader, packet: &Packet) -> Option<Claim> {
    let device = frame.context().ingress_ifindex() as u32;
    let arrival = Arrival { device, vlan: link.vlan, ..Arrival::default() };
    admission::claim(&Maps, packet, arrival).ok()
}

/// A packet that has come to a port of the gateway.
struct Relay {
    frame: Buffer,
    packet: Packet,
    claim: Claim,
    binding: &'static Binding,
}

impl Relay {
    /// The packet must fill its frame, be intact, and have a checksum that its sender finished.
    #[inline(always)]
    fn check_headers(&self) -> Option<()> {
        let Self { frame, packet, .. } = self;
        let is_sound = frame.linear_length() == packet.end()
            && admission::is_well_formed(frame, packet)
            && !translation::is_unfinished(packet);
        is_sound.then_some(())
    }

    /// The source filter must admit the sender, and the packet must not be the odd port's RTCP.
    #[inline(always)]
    fn check_sender(&self, rule: &Rule) -> Option<()> {
        if admission::is_multiplexed_rtcp(&self.frame, &self.packet, rule) {
            return None;
        }
        admission::check_source(&self.packet, rule).ok()?;
        admission::check_checksum(&self.packet, rule).ok()
    }

    /// New headers must be all that the packet needs to leave.
    #[inline(always)]
    fn check_way_out(&self, rule: &Rule, ip: &IpHeader, next_hop: &NextHop) -> Option<()> {
        let Self { frame, packet, claim, .. } = self;
        let is_clear = rewrite::suffices(frame, packet, rule, claim, ip, next_hop)
            && !translation::lacks_checksum(packet, rule);
        is_clear.then_some(())
    }

    /// The clock's reading may be a shared one. If the policer refuses the packet by it, the general
    /// program judges it again by a fresh one.
    #[inline(always)]
    fn police_and_count(&self, rule: &Rule) -> Option<()> {
        let Self { frame, packet, claim, binding } = self;
        maps::with_per_cpu(
            #[inline(always)]
            |per_cpu| {
                let (slot, now) = (claim.slot, maps::arrival_time(&mut per_cpu.clock));
                accounting::police(&Maps, packet, rule, slot, now).ok()?;
                accounting::count_relayed(&Maps, frame, packet, rule, slot, &binding.counters, now);
                let octets = accounting::payload_octets(packet);
                per_cpu.counters.count_relayed(octets, ChecksumOrigin::Carried);
                Some(())
            },
        )?
    }

    #[inline(always)]
    fn rewrite_and_redirect(self, rule: &Rule, mut ip: IpHeader, next_hop: &NextHop) -> u32 {
        let Self { mut frame, packet, claim, .. } = self;
        if translation::needs_identification(&ip) {
            ip.identification = admission::identification(&Maps, &packet, rule, &claim);
        }
        if rewrite::udp(&mut frame, &packet, translation::carried_udp(&packet, rule)).is_some()
            && rewrite::ip_and_link(&mut frame, &packet, &ip, next_hop).is_some()
        {
            frame.redirect(next_hop.device)
        } else {
            outcome::drop(frame.context(), claim.slot, DropReason::Transmit)
        }
    }
}
