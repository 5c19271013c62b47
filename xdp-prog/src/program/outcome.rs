//! Every way that a packet's path can end, and what is counted for it.

use aya_ebpf::{
    bindings::xdp_action::{XDP_DROP, XDP_PASS},
    programs::XdpContext,
};
use aya_log_ebpf::debug;
use trgw_xdp::{
    accounting,
    admission::{self, Tables, Unclaimed},
    checksum::ChecksumOrigin,
    drop_reason::DropReason,
    indirect,
    layout::{Arrival, Backlog, Rule, Slot, Stage},
    packet::Packet,
};

use crate::{
    buffer::Buffer,
    maps::{self, Maps},
    punt, tap,
};

/// Why XDP does not relay a packet that has a binding.
#[derive(Clone, Copy)]
pub enum Stop {
    /// It may not pass.
    Drop(DropReason),
    /// It makes more packets, or must wait.
    SlowPath,
}

impl From<DropReason> for Stop {
    #[inline(always)]
    fn from(reason: DropReason) -> Self {
        Self::Drop(reason)
    }
}

/// Adds a relayed datagram to the gateway's totals.
#[inline(always)]
pub fn count_relayed(packet: &Packet, checksum: ChecksumOrigin) {
    let octets = accounting::payload_octets(packet);
    maps::with_per_cpu(|per_cpu| per_cpu.counters.count_relayed(octets, checksum));
}

/// Ends the path of a packet that was stopped at `slot`.
#[inline(always)]
pub fn stopped(
    frame: &Buffer,
    packet: &Packet,
    arrival: Arrival,
    rule: &Rule,
    slot: Slot,
    stop: Stop,
) -> u32 {
    let reason = match stop {
        // The slow path has the last word, and counts the drop.
        Stop::Drop(reason) if needs_review(packet, slot, reason) => {
            if punt::frame(frame, arrival, slot, 0) {
                return XDP_DROP;
            }
            reason
        }
        Stop::Drop(reason) => reason,
        Stop::SlowPath if punt::frame(frame, arrival, slot, 0) => return XDP_DROP,
        Stop::SlowPath => DropReason::SlowPathFull,
    };
    tap::offer(frame, rule, slot, Stage::dropped(reason));
    drop(frame.context(), slot, reason)
}

/// Whether a refused packet may be one to latch to, or to raise the event of TS 29.162 9.2.2.2 for.
#[inline(always)]
fn needs_review(packet: &Packet, slot: Slot, reason: DropReason) -> bool {
    match reason {
        DropReason::ZeroChecksum => admission::is_reportable(packet),
        DropReason::SourceAddress | DropReason::SourcePort => {
            Maps.cold(slot).is_some_and(|cold| cold.candidates.include(packet.ip.source))
        }
        _ => false,
    }
}

/// Ends the path of a UDP packet without a binding.
#[inline(always)]
pub fn unclaimed(frame: &Buffer, packet: &Packet, arrival: Arrival, why: Unclaimed) -> u32 {
    if why == Unclaimed::Host {
        return XDP_PASS;
    }
    // Host and slow path each get a copy, and the one whose first fragment comes uses it. Beyond
    // the sender's share the host gets none, or a flood would fill its reassembly queues.
    let sender = Backlog::sender(packet.ip.source);
    if !punt::frame(frame, arrival, Slot::NONE, sender) {
        drop(frame.context(), Slot::NONE, DropReason::OrphanFragment)
    } else if arrival.hairpin == Slot::NONE {
        XDP_PASS
    } else {
        XDP_DROP
    }
}

/// Ends the path of a packet of another protocol: the host's, unless it concerns a media port.
#[inline(always)]
pub fn not_udp(frame: &Buffer, packet: &Packet, arrival: Arrival) -> u32 {
    let port = indirect::local_port(frame, packet);
    let claim = port.and_then(|port| admission::locate(&Maps, packet, arrival, port));
    if claim.is_none_or(|claim| claim.slot == Slot::NONE) {
        XDP_PASS
    } else if punt::frame(frame, arrival, Slot::NONE, Backlog::sender(packet.ip.source)) {
        XDP_DROP
    } else {
        drop(frame.context(), Slot::NONE, DropReason::SlowPathFull)
    }
}

/// Counts and drops a packet. With logging off, the verifier removes the message.
#[inline(always)]
pub fn drop(context: &XdpContext, slot: Slot, reason: DropReason) -> u32 {
    core::hint::cold_path();
    count_dropped(context.ctx, slot, reason);
    XDP_DROP
}

#[inline(never)]
fn count_dropped(context: *mut aya_ebpf::bindings::xdp_md, slot: Slot, reason: DropReason) {
    maps::with_per_cpu(|per_cpu| per_cpu.counters.count_dropped(reason));
    accounting::count_dropped(&Maps, slot, reason);
    let context = XdpContext::new(context);
    let device = context.ingress_ifindex() as u32;
    debug!(&context, "drop: device {} slot {} reason {}", device, slot.0, reason as u8);
}
