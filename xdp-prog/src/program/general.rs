//! The way of any packet: fragments, hairpins, missing checksums, and all that is refused.

use aya_ebpf::{
    bindings::{xdp_action::XDP_PASS, xdp_md},
    programs::XdpContext,
};
use trgw_xdp::{
    accounting,
    admission::{self, Claim, MAX_HAIRPINS, Tables},
    checksum::ChecksumOrigin,
    drop_reason::DropReason,
    layout::{Arrival, Flags, Reach, RtpRewrite, Rule, Slot, Stage},
    packet::{LinkHeader, Packet},
    rtp, translation,
    wire::protocol,
};

use crate::{
    buffer::Buffer,
    global::global_steps,
    maps::{self, Maps},
    outcome::{self, Stop},
    rewrite, tap,
};

/// Not an XDP action: the frame now addresses another port of this gateway.
const HAIRPIN: u32 = u32::MAX;
/// Not an XDP action: the packet goes on to the next step.
const ONWARD: u32 = u32::MAX - 1;

/// What the steps have found out. They are global functions, so that the verifier walks each once
/// and not once for every way through those before it.
#[derive(Default)]
#[repr(C)]
pub struct PacketContext {
    packet: Packet,
    arrival: Arrival,
    claim: Claim,
    rule: Rule,
    rtp_rewrite: RtpRewrite,
}

/// Takes a frame through as many bindings as point at each other.
#[inline(always)]
pub fn receive(context: &XdpContext, packet_context: &mut PacketContext) -> u32 {
    packet_context.arrival.device = context.ingress_ifindex() as u32;
    for _ in 0..MAX_HAIRPINS {
        let action = receive_once(context.ctx, packet_context);
        if action != HAIRPIN {
            return action;
        }
        packet_context.arrival.hairpin = packet_context.rule.hairpin;
        packet_context.arrival.generic = packet_context.claim.generic.into();
    }
    outcome::drop(context, packet_context.arrival.hairpin, DropReason::Loop)
}

#[inline(always)]
fn receive_once(context: *mut xdp_md, packet_context: &mut PacketContext) -> u32 {
    let mut action = parse(context, packet_context);
    if action == ONWARD {
        action = claim(context, packet_context);
    }
    if action == ONWARD {
        action = admit(context, packet_context);
    }
    if action == ONWARD {
        action = relay(context, packet_context);
    }
    action
}

global_steps! {
    /// Reads the headers.
    fn parse(frame, packet_context: &mut PacketContext) {
        let Some(link) = LinkHeader::parse(&frame) else { return XDP_PASS };
        let packet = link.family().and_then(|family| Packet::parse(&frame, family, link.length));
        let Some(packet) = packet else { return XDP_PASS };
        (packet_context.packet, packet_context.arrival.vlan) = (packet, link.vlan);
        ONWARD
    }

    /// Finds the binding.
    fn claim(frame, packet_context: &mut PacketContext) {
        let PacketContext { packet, arrival, claim, .. } = packet_context;
        if packet.ip.protocol != protocol::UDP {
            return outcome::not_udp(&frame, packet, *arrival);
        }
        *claim = match admission::claim(&Maps, packet, *arrival) {
            Ok(claim) => claim,
            Err(unclaimed) => return outcome::unclaimed(&frame, packet, *arrival, unclaimed),
        };
        ONWARD
    }

    /// Checks gate and source, and punts what a worker must see.
    fn admit(frame, packet_context: &mut PacketContext) {
        packet_context.admit(&frame).unwrap_or_else(|stop| packet_context.stop(&frame, stop))
    }

    /// Checks size and rate, counts, rewrites and redirects.
    fn relay(mut frame, packet_context: &mut PacketContext) {
        packet_context.relay(&mut frame).unwrap_or_else(|stop| packet_context.stop(&frame, stop))
    }
}

impl PacketContext {
    #[inline(always)]
    fn admit(&mut self, frame: &Buffer) -> Result<u32, Stop> {
        let Self { packet, claim, rule, rtp_rewrite, .. } = self;
        (*rule, _) = admission::binding_for(&Maps, frame, packet, claim)?;
        let verdict = admission::admit(&Maps, frame, packet, rule, claim);
        // Digits are detected behind a closed gate too, and by a termination that is alone.
        if rule.inspects_payload()
            && matches!(verdict, Ok(()) | Err(DropReason::GateClosed | DropReason::NoDestination))
        {
            *rtp_rewrite = rtp::rewrite_at(&Maps, rule, claim.slot)?;
            if rtp::is_punted(&Maps, frame, packet, rule, rtp_rewrite) {
                return Err(Stop::SlowPath);
            }
        }
        verdict?;
        Ok(ONWARD)
    }

    #[inline(always)]
    fn relay(&self, frame: &mut Buffer) -> Result<u32, Stop> {
        let Self { packet, claim, rule, rtp_rewrite, .. } = self;
        let next_hop = admission::next_hop(&Maps, rule)?;
        let mut ip = maps::translation().header(&packet.ip, rule, next_hop.source);
        // In generic mode the kernel remembers that a checksum is unfinished, and would spoil a
        // finished one by finishing it again.
        let is_spoilt = claim.generic
            && translation::checksum_origin(packet, rule) == ChecksumOrigin::Completed;
        if is_spoilt || !rewrite::suffices(frame, packet, rule, claim, &ip, &next_hop) {
            let is_hopeless = next_hop.reach == Reach::NONE && !rule.flags.has(Flags::COPIES);
            return Err(if is_hopeless { DropReason::NoRoute.into() } else { Stop::SlowPath });
        }

        let counters = &Maps.binding(claim.slot).ok_or(DropReason::Unbound)?.counters;
        let now = Maps.now();
        accounting::police(&Maps, packet, rule, claim.slot, now)?;
        accounting::count_relayed(&Maps, frame, packet, rule, claim.slot, counters, now);
        tap::offer(frame, rule, claim.slot, Stage::RECEIVED);

        if translation::needs_identification(&ip) {
            ip.identification = admission::identification(&Maps, packet, rule, claim);
        }
        if packet.ip.fragmentation.is_first() {
            let (mut udp, checksum) =
                translation::udp_header(frame, packet, rule).ok_or(DropReason::Malformed)?;
            if rule.inspects_payload()
                && let Some(rtp) = rtp::rewritten(&Maps, frame, packet, rule, rtp_rewrite, &mut udp)
            {
                rewrite::rtp(frame, packet, rtp).ok_or(DropReason::Malformed)?;
            }
            rewrite::udp(frame, packet, udp).ok_or(DropReason::Malformed)?;
            outcome::count_relayed(packet, checksum);
        }
        rewrite::ip_and_link(frame, packet, &ip, &next_hop).ok_or(DropReason::Transmit)?;
        tap::offer(frame, rule, claim.slot, Stage::SENT);
        Ok(if rule.hairpin == Slot::NONE { frame.redirect(next_hop.device) } else { HAIRPIN })
    }

    #[inline(always)]
    fn stop(&self, frame: &Buffer, stop: Stop) -> u32 {
        outcome::stopped(frame, &self.packet, self.arrival, &self.rule, self.claim.slot, stop)
    }
}
