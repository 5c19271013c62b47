//! The XDP program: the fast path of the gateway.

#![cfg_attr(target_arch = "bpf", no_std)]
#![no_main]
#![expect(missing_docs, reason = "the `xdp` macro adds a function without any")]

mod buffer;
mod global;
mod maps;
mod outcome;
mod referral;
mod rewrite;

use aya_ebpf::{
    bindings::{xdp_action::XDP_PASS, xdp_md},
    macros::xdp,
    programs::XdpContext,
};
use trgw_xdp::{
    accounting,
    address::Family,
    admission::{self, Claim, MAX_HAIRPINS, Tables},
    drop_reason::DropReason,
    layout::{Arrival, Flags, Reach, Slot},
    packet::{LinkHeader, Packet},
    translation,
    wire::protocol,
};

use crate::{buffer::Buffer, global::global_function, maps::Maps, outcome::Stop};

/// Not an XDP action: the frame now addresses another port of this gateway.
const HAIRPIN: u32 = u32::MAX;
/// Not an XDP action: the frame is more than a whole UDP datagram under a bare IP header.
const UNCOMMON: u32 = u32::MAX - 1;

/// The entry point.
#[xdp(frags)]
pub fn trgw(context: XdpContext) -> u32 {
    let mut arrival = Arrival { device: context.ingress_ifindex() as u32, ..Arrival::default() };
    for _ in 0..MAX_HAIRPINS {
        let mut action = receive_common(context.ctx, &mut arrival);
        if action == UNCOMMON {
            action = receive_any(context.ctx, &mut arrival);
        }
        if action != HAIRPIN {
            return action;
        }
    }
    outcome::drop(&context, arrival.hairpin, DropReason::Loop)
}

global_function! {
    /// [`receive`], compiled once for each family with all that ordinary media never needs left out.
    fn receive_common(context: *mut xdp_md, arrival: *mut Arrival) -> u32 {
        let frame = Buffer::new(XdpContext::new(context));
        // SAFETY: it is the caller's own, and is lent for this call.
        let arrival = unsafe { arrival.as_mut() };
        let (Some(link), Some(arrival)) = (LinkHeader::parse(&frame), arrival) else {
            return XDP_PASS;
        };
        arrival.vlan = link.vlan;
        match link.family() {
            Some(Family::V4) => receive_if_plain(frame, Family::V4, link.length, arrival),
            Some(Family::V6) => receive_if_plain(frame, Family::V6, link.length, arrival),
            None => XDP_PASS,
        }
    }

    /// [`receive`] for fragments, options, extension headers and other protocols.
    fn receive_any(context: *mut xdp_md, arrival: *mut Arrival) -> u32 {
        let frame = Buffer::new(XdpContext::new(context));
        // SAFETY: it is the caller's own, and is lent for this call.
        let arrival = unsafe { arrival.as_mut() };
        match (Packet::parse_frame(&frame), arrival) {
            (Some(packet), Some(arrival)) if packet.ip.protocol == protocol::UDP => {
                receive(frame, &packet, arrival)
            }
            (Some(packet), Some(arrival)) => outcome::not_udp(&frame, &packet, *arrival),
            _ => XDP_PASS,
        }
    }
}

#[inline(always)]
fn receive_if_plain(frame: Buffer, family: Family, offset: usize, arrival: &mut Arrival) -> u32 {
    match Packet::parse_plain(&frame, family, offset) {
        Some(packet) => receive(frame, &packet, arrival),
        None => UNCOMMON,
    }
}

/// Takes a UDP packet through one binding.
#[inline(always)]
fn receive(mut frame: Buffer, packet: &Packet, arrival: &mut Arrival) -> u32 {
    let mut claim = match admission::claim(&Maps, packet, *arrival) {
        Ok(claim) => claim,
        Err(unclaimed) => return outcome::unclaimed(&frame, packet, *arrival, unclaimed),
    };
    match relay(&mut frame, packet, &mut claim, arrival) {
        Ok(action) => action,
        Err(stop) => outcome::stopped(&frame, packet, *arrival, claim.slot, stop),
    }
}

/// Relays a packet whose binding is known (TS 29.162 9.2.1).
#[inline(always)]
fn relay(
    frame: &mut Buffer,
    packet: &Packet,
    claim: &mut Claim,
    arrival: &mut Arrival,
) -> Result<u32, Stop> {
    let (rule, tally) = admission::binding_for(&Maps, frame, packet, claim)?;
    admission::admit(&Maps, frame, packet, &rule, claim)?;

    let next_hop = admission::next_hop(&Maps, &rule)?;
    let mode = maps::translation();
    let mut ip = mode.header(&packet.ip, &rule, next_hop.source);
    let needed = if claim.generic { Reach::GENERIC } else { Reach::NATIVE };
    if packet.has_options()
        || rule.flags.has(Flags::COPIES)
        || packet.ip.hop_limit <= 1
        || ip.packet_length() > mode.size_limit(&packet.ip, ip.family, next_hop.mtu)
        || next_hop.reach < needed
        || frame.linear_length() < packet.end()
    {
        let is_hopeless = next_hop.reach == Reach::NONE && !rule.flags.has(Flags::COPIES);
        return Err(if is_hopeless { DropReason::NoRoute.into() } else { Stop::SlowPath });
    }

    let now = Maps.now();
    accounting::police(&Maps, packet, &rule, claim.slot, now)?;
    accounting::count_relayed(&Maps, frame, packet, (&rule, tally, claim.slot), now);

    if translation::needs_identification(&ip) {
        ip.identification = admission::identification(&Maps, packet, &rule, claim);
    }
    let checksum = rewrite::headers(frame, packet, &rule, &ip, &next_hop)?;
    outcome::count_relayed(packet, checksum);

    if rule.hairpin != Slot::NONE {
        arrival.hairpin = rule.hairpin;
        arrival.generic = claim.generic.into();
        return Ok(HAIRPIN);
    }
    Ok(frame.redirect(next_hop.device))
}

/// Never reached: the verifier would refuse the loop.
#[cfg(target_arch = "bpf")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

#[expect(unsafe_code, reason = "the loader finds the licence by its section")]
#[unsafe(link_section = "license")]
#[unsafe(no_mangle)]
static LICENSE: [u8; 13] = *b"Dual MIT/GPL\0";
