//! An admitted packet's way out: TS 29.162 clause 9.2, with its abnormal cases.

use std::mem;

use trgw_xdp::{
    address::Family,
    admission,
    checksum::{Checksum, Sum},
    drop_reason::DropReason,
    ip::IpHeader,
    layout::{NextHop, Reach, Stage},
    translation::{self, Translation},
    wire::Udp,
};

use crate::{
    env::{Env, Route},
    frame::{Frame, PacketContext},
    icmp::{self, IcmpError},
    maps::Maps,
    options::{self, SourceRoute},
    ports::Ports,
    rtp::{Rewrites, rtcp},
    split,
};

/// Why an admitted packet does not leave now.
pub(crate) enum Stop {
    Drop(DropReason),
    /// It is dropped, and its sender is told.
    Refuse(DropReason, IcmpError),
    /// It waits for the neighbour of this next hop.
    Wait(u32),
}

impl From<DropReason> for Stop {
    fn from(reason: DropReason) -> Self {
        Self::Drop(reason)
    }
}

/// Translates the packet in `frame`, counts it, and sends it, in pieces if need be.
pub(crate) fn relay<M: Maps>(
    env: &mut Env<M>,
    ports: &mut Ports,
    frame: &Frame,
    context: &mut PacketContext,
) -> Result<(), Stop> {
    let next_hop = admission::next_hop(&env.tables, &context.rule)?;
    let source_route = options::source_route(&frame.bytes, &context.packet)?;
    let (mut ip, limit) = plan(env.shared.translation, context, &next_hop, source_route)?;
    if let Some(SourceRoute::Ipv6 { pointer, final_destination }) = source_route {
        let PacketContext { packet, claim, .. } = context;
        icmp::raise(env, frame, packet, claim, IcmpError::SegmentsLeft { pointer });
        packet.ip.destination = final_destination.unwrap_or(packet.ip.destination);
    }

    let PacketContext { packet, claim, rule } = &*context;
    if translation::needs_identification(&ip) {
        ip.identification = admission::identification(&env.tables, packet, rule, claim);
    }
    let received = frame.bytes.get(packet.payload_offset..packet.end());
    let mut payload = mem::take(&mut env.scratch);
    payload.clear();
    payload.extend_from_slice(received.ok_or(DropReason::Malformed)?);
    if packet.ip.fragmentation.is_first() {
        rewrite_datagram(env, ports, frame, context, &mut payload).ok_or(DropReason::Malformed)?;
    }

    env.capture_arrival(frame, claim.slot, Stage::RECEIVED);
    let route = Route { rule, next_hop: &next_hop, slot: claim.slot };
    let mut send = |ip: &IpHeader, payload: &[u8]| {
        env.capture_departure(claim.slot, &next_hop, ip, payload);
        env.send(Some(frame), &route, ip, payload);
    };
    if ip.packet_length() <= limit {
        send(&ip, &payload);
    } else {
        for (ip, piece) in split::pieces(ip, &payload, limit) {
            send(&ip, piece);
        }
    }
    env.scratch = payload;
    Ok(())
}

/// The outgoing header and the size limit, if the packet can leave now.
#[inline]
fn plan(
    translation: Translation,
    PacketContext { packet, rule, .. }: &PacketContext,
    next_hop: &NextHop,
    source_route: Option<SourceRoute>,
) -> Result<(IpHeader, usize), Stop> {
    let received = &packet.ip;
    match source_route {
        Some(SourceRoute::Ipv4) => {
            return Err(Stop::Refuse(DropReason::SourceRoute, IcmpError::SourceRouteFailed));
        }
        Some(SourceRoute::Ipv6 { pointer, .. }) if translation.is_rfc7915() => {
            return Err(Stop::Refuse(DropReason::SourceRoute, IcmpError::SegmentsLeft { pointer }));
        }
        _ => {}
    }
    if received.hop_limit <= 1 {
        return Err(Stop::Refuse(DropReason::HopLimit, IcmpError::TimeExceeded));
    }
    if next_hop.reach == Reach::NONE {
        return Err(DropReason::NoRoute.into());
    }
    let mut ip = translation.header(received, rule, next_hop.source);
    let limit = translation.size_limit(received, ip.family, next_hop.mtu);
    if ip.packet_length() > limit {
        let may_split = match (received.family, ip.family) {
            (Family::V4, _) => !received.fragmentation.is_forbidden(),
            (Family::V6, Family::V4) => !ip.fragmentation.is_forbidden(),
            (Family::V6, Family::V6) => false,
        };
        if !may_split {
            let mtu = (limit + received.length()).saturating_sub(ip.length()) as u32;
            return Err(Stop::Refuse(DropReason::TooBig, IcmpError::TooBig { mtu }));
        }
        ip = split::splittable(ip);
    }
    if next_hop.reach == Reach::UNRESOLVED {
        return Err(Stop::Wait(rule.next_hop));
    }
    Ok((ip, limit))
}

/// Edits the start of a UDP `datagram` for its way out, and counts it. This is the one place where
/// a relayed payload changes.
fn rewrite_datagram<M: Maps>(
    env: &mut Env<M>,
    ports: &mut Ports,
    frame: &Frame,
    context: &PacketContext,
    datagram: &mut [u8],
) -> Option<()> {
    let (PacketContext { packet, claim, rule }, bytes) = (context, &*frame.bytes);
    let (head, body) = datagram.split_at_mut_checked(size_of::<Udp>())?;
    let (mut udp, checksum) = translation::udp_header(bytes, packet, rule)?;
    let rewrites = ports.rewrites(env, claim.slot, frame.is_copy(), packet.rtp(bytes));
    let rewrite = rewrites.map(|rewrites| rewrites.sent).unwrap_or_default();
    if let Some(rtp) =
        trgw_xdp::rtp::rewritten(&env.tables, bytes, packet, rule, &rewrite, &mut udp)
    {
        body.get_mut(..size_of_val(&rtp))?.copy_from_slice(bytemuck::bytes_of(&rtp));
    } else if let Some(rewrites) = rewrites
        && !packet.ip.fragmentation.is_fragment()
    {
        let length = usize::from(udp.length.get()).checked_sub(size_of::<Udp>())?;
        translate_rtcp(body.get_mut(..length)?, &rewrites, &mut udp);
    }
    head.copy_from_slice(bytemuck::bytes_of(&udp));
    env.count_received(frame, context, checksum);
    Some(())
}

/// Edits `payload` if it is RTCP, and adjusts the checksum in `udp` to match.
fn translate_rtcp(payload: &mut [u8], rewrites: &Rewrites, udp: &mut Udp) {
    let before = Sum::of(payload);
    rtcp::translate(payload, rewrites);
    if { udp.checksum } != Checksum::NONE {
        udp.checksum = udp.checksum.sum().and(Sum::of(payload)).without(before).udp_checksum();
    }
}
