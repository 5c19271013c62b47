//! Handing work up to the slow path.

use aya_ebpf::{bindings::xdp_md, programs::XdpContext};
use trgw_xdp::{
    admission::Tables,
    layout::{Arrival, Cause, DatagramKey, MAX_FRAME, Punt, Slot},
    verifier::bounded,
};

use crate::{
    buffer::Buffer,
    maps::{self, BACKLOG, Maps, REFERRALS, Scratch},
};

/// Copies the frame up, against the share of `slot` or else of `sender`. False if that is full.
#[inline(always)]
pub fn frame(frame: &Buffer, arrival: Arrival, slot: Slot, sender: u32) -> bool {
    let punted = maps::with_scratch(|scratch| {
        scratch.head = Punt { cause: Cause::FRAME, arrival, slot, sender };
        send_frame(frame.context().ctx, scratch).then_some(())
    });
    punted.is_some()
}

/// Tells the slow path that the first fragment of `key` has come, if it holds any fragments.
#[inline(always)]
pub fn first_fragment(key: &DatagramKey) {
    if !BACKLOG.get(0).is_some_and(|backlog| backlog.has_strangers()) {
        return;
    }
    maps::with_scratch(|scratch| {
        scratch.head.cause = Cause::FIRST_FRAGMENT;
        scratch.head.slot = Slot::NONE;
        scratch.head.sender = key.sender();
        scratch.body[..size_of::<DatagramKey>()].copy_from_slice(bytemuck::bytes_of(key));
        // If there is no room, the slow path looks again before it gives the fragments up.
        send(scratch, size_of::<DatagramKey>()).then_some(())
    });
}

#[inline(never)]
fn send_frame(context: *mut xdp_md, scratch: &mut Scratch) -> bool {
    let frame = Buffer::new(XdpContext::new(context));
    frame.copy(0, frame.length(), scratch).is_some_and(|length| send(scratch, length))
}

#[inline(never)]
fn send(scratch: &Scratch, length: usize) -> bool {
    let Punt { slot, sender, .. } = scratch.head;
    let port = Maps.cold(slot).filter(|_| slot != Slot::NONE);
    let (Some(backlog), Some(length)) = (BACKLOG.get(0), bounded(length, MAX_FRAME + 1)) else {
        return false;
    };
    if !backlog.charge(port, sender, length) {
        return false;
    }
    let sent = REFERRALS.output::<[u8]>(scratch.record(length), 0).is_ok();
    if !sent {
        backlog.refund(port, sender, length);
    }
    sent
}
