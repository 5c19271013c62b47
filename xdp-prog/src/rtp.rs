//! What a port does by a packet's payload: punting it, and rewriting its RTP header.

use crate::{
    admission::Tables,
    checksum::{Checksum, Sum},
    drop_reason::DropReason,
    frame::Frame,
    layout::{Classes, Flags, RtpRewrite, Rule, Slot},
    packet::Packet,
    wire::{Rtp, Udp},
};

/// The rewrite that is in force at `slot`, which has `rule`.
#[inline(always)]
pub fn rewrite_at(tables: &impl Tables, rule: &Rule, slot: Slot) -> Result<RtpRewrite, DropReason> {
    if !rule.flags.has(Flags::REWRITES_RTP) {
        return Ok(RtpRewrite::default());
    }
    tables.cold(slot).ok_or(DropReason::Unbound)?.rtp_rewrite.read().ok_or(DropReason::Contended)
}

/// Whether `packet` is for a worker, by its class or by its payload type.
#[inline(always)]
pub fn is_punted<F: Frame + ?Sized>(
    tables: &impl Tables,
    frame: &F,
    packet: &Packet,
    rule: &Rule,
    rewrite: &RtpRewrite,
) -> bool {
    if (rule.punts | rewrite.punts).intersects(Classes::of(frame, packet)) {
        return true;
    }
    match (packet.rtp(frame), tables.payload_table(rule.payload_table)) {
        (Some(rtp), Some(table)) => table.punts(rtp.payload_type()),
        _ => false,
    }
}

/// The header with which `packet` leaves, if it is RTP. It has the payload type that `rule` maps it
/// to, and the source and numbers that `rewrite` gives it. The checksum in `udp` is adjusted to match.
#[inline(always)]
pub fn rewritten<F: Frame + ?Sized>(
    tables: &impl Tables,
    frame: &F,
    packet: &Packet,
    rule: &Rule,
    rewrite: &RtpRewrite,
    udp: &mut Udp,
) -> Option<Rtp> {
    let old = packet.rtp(frame)?;
    let payload_type = tables.payload_table(rule.payload_table)?.map(old.payload_type());
    let new = rewrite.apply(old.with_payload_type(payload_type));
    adjust_checksum(udp, old, new);
    Some(new)
}

/// Makes the checksum in `udp` fit a payload whose header changes from `old` to `new`.
#[inline(always)]
pub fn adjust_checksum(udp: &mut Udp, old: Rtp, new: Rtp) {
    if { udp.checksum } != Checksum::NONE {
        udp.checksum = udp.checksum.sum().and(sum(new)).without(sum(old)).udp_checksum();
    }
}

#[inline(always)]
fn sum(rtp: Rtp) -> Sum {
    let start = Sum::ZERO.add16(u16::from_ne_bytes([rtp.first, rtp.kind])).add16(rtp.sequence.0);
    start.add32(rtp.timestamp.0).add32(rtp.ssrc)
}
