//! Replacing a frame's headers in place. The payload does not move.

use core::hint::cold_path;

use trgw_xdp::{
    admission::Claim,
    frame::FrameMut,
    ip::IpHeader,
    layout::{Flags, NextHop, Reach, Rule},
    packet::Packet,
    wire::{Rtp, Udp},
};

use crate::{buffer::Buffer, maps};

/// Whether rewriting is all that `packet` needs to leave with the header `ip`. If not, it makes
/// more packets or must wait.
#[inline(always)]
pub fn suffices(
    frame: &Buffer,
    packet: &Packet,
    rule: &Rule,
    claim: &Claim,
    ip: &IpHeader,
    next_hop: &NextHop,
) -> bool {
    let translation = maps::translation();
    !packet.has_options()
        && !rule.flags.has(Flags::COPIES)
        && packet.ip.hop_limit > 1
        && ip.packet_length() <= translation.size_limit(&packet.ip, ip.family, next_hop.mtu)
        && (next_hop.reach == Reach::NATIVE || next_hop.reach == Reach::GENERIC && claim.generic)
        && frame.linear_length() >= packet.end()
}

/// Gives `packet` the header `udp`.
#[inline(always)]
pub fn udp(frame: &mut Buffer, packet: &Packet, udp: Udp) -> Option<()> {
    *frame.view_mut(packet.payload_offset)? = udp;
    Some(())
}

/// Gives `packet` the header `rtp`.
#[inline(always)]
pub fn rtp(frame: &mut Buffer, packet: &Packet, rtp: Rtp) -> Option<()> {
    *frame.view_mut(packet.payload_offset + size_of::<Udp>())? = rtp;
    Some(())
}

/// Gives `packet` the header `ip` and the link header of `next_hop`, and cuts off any padding.
#[inline(always)]
pub fn ip_and_link(
    frame: &mut Buffer,
    packet: &Packet,
    ip: &IpHeader,
    next_hop: &NextHop,
) -> Option<()> {
    // Compiled twice, so that the usual frame is written at constant offsets.
    if next_hop.vlan == 0 {
        replace_head(frame, packet, ip, &NextHop { vlan: 0, ..*next_hop })
    } else {
        cold_path();
        replace_head(frame, packet, ip, next_hop)
    }
}

#[inline(always)]
fn replace_head(
    frame: &mut Buffer,
    packet: &Packet,
    ip: &IpHeader,
    next_hop: &NextHop,
) -> Option<()> {
    let link = next_hop.link_header_length();
    frame.resize(packet.end(), packet.payload_offset, link + ip.length())?;
    next_hop.write_link_header(frame, ip.ether_type())?;
    ip.write(frame, link)
}
