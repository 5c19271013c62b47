//! Replacing a frame's headers in place. The payload does not move.

use trgw_xdp::{
    drop_reason::DropReason,
    frame::FrameMut,
    ip::IpHeader,
    layout::{NextHop, Rule},
    packet::Packet,
    translation::{self, ChecksumOrigin},
};

use crate::buffer::Buffer;

/// Gives `packet` the ports of `rule`, the header `ip`, and the link header of `next_hop`, and
/// cuts off any padding.
#[inline(always)]
pub fn headers(
    frame: &mut Buffer,
    packet: &Packet,
    rule: &Rule,
    ip: &IpHeader,
    next_hop: &NextHop,
) -> Result<ChecksumOrigin, DropReason> {
    let mut origin = ChecksumOrigin::Carried;
    if packet.ip.fragmentation.is_first() {
        let udp;
        (udp, origin) =
            translation::udp_header(frame, packet, rule).ok_or(DropReason::Malformed)?;
        *frame.view_mut(packet.payload_offset).ok_or(DropReason::Malformed)? = udp;
    }
    let link = next_hop.link_header_length();
    frame
        .resize(packet.end(), packet.payload_offset, link + ip.length())
        .and_then(|()| next_hop.write_link_header(frame, ip.ether_type()))
        .and_then(|()| ip.write(frame, link))
        .ok_or(DropReason::Transmit)?;
    Ok(origin)
}
