//! What is metered and counted for a packet, on either path.

use core::hint::cold_path;

use crate::{
    admission::Tables,
    drop_reason::DropReason,
    frame::Frame,
    layout::{Flags, PortCounters, Rule, Slot},
    packet::Packet,
    verifier::opaque,
    wire::Udp,
};

/// Holds `packet` to the limits of its stream (TS 29.162 10.2.9).
#[inline(always)]
pub fn police(
    tables: &impl Tables,
    packet: &Packet,
    rule: &Rule,
    slot: Slot,
    now: u64,
) -> Result<(), DropReason> {
    if !rule.flags.has(Flags::POLICED) {
        return Ok(());
    }
    cold_path();
    let stream = tables.cold(slot).and_then(|cold| tables.cold(cold.media_slot()));
    let bytes = (packet.end() - packet.ip_offset) as u16;
    match stream {
        Some(stream) if !stream.policer.admits(bytes, now) => Err(DropReason::Policed),
        _ => Ok(()),
    }
}

/// Counts a packet that is relayed. A datagram counts once, with its first fragment.
#[inline(always)]
pub fn count_relayed<F: Frame + ?Sized>(
    tables: &impl Tables,
    frame: &F,
    packet: &Packet,
    rule: &Rule,
    slot: Slot,
    counters: &PortCounters,
    now: u64,
) {
    if !packet.ip.fragmentation.is_first() {
        return;
    }
    counters.reception.record(packet.rtp(frame), now);
    counters.count(payload_octets(packet));
    if rule.flags.has(Flags::COUNTS_ECN)
        && let Some(cold) = tables.cold(slot)
    {
        cold_path();
        cold.ecn[opaque(packet.ip.class.into()) & 3].add(1);
    }
}

/// The UDP payload of the datagram that `packet` starts.
#[inline(always)]
pub fn payload_octets(packet: &Packet) -> u64 {
    u64::from(packet.udp.length.get()).wrapping_sub(size_of::<Udp>() as u64)
}

/// Counts a dropped packet against its port.
#[inline(always)]
pub fn count_dropped(tables: &impl Tables, slot: Slot, reason: DropReason) {
    if let Some(cold) = tables.cold(slot) {
        cold.dropped.count(reason);
    }
}
