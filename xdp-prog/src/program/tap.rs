//! Copying the frames of a call that is being captured.

use aya_ebpf::{bindings::xdp_md, programs::XdpContext};
use trgw_xdp::{
    admission::Tables,
    layout::{Flags, MAX_FRAME, Rule, Slot, Stage, Tapped},
    verifier::bounded,
};

use crate::{
    buffer::Buffer,
    global::global_function,
    maps::{self, Maps, TAP, TAPPED},
};

/// Copies the frame as it now is, if `rule` says so.
#[inline(always)]
pub fn offer(frame: &Buffer, rule: &Rule, slot: Slot, stage: Stage) {
    if rule.flags.has(Flags::TAPPED) {
        core::hint::cold_path();
        copy_tapped(frame.context().ctx, slot.0, stage.0);
    }
}

global_function! {
    /// One if the frame was copied, else zero.
    fn copy_tapped(context: *mut xdp_md, slot: u32, stage: u32) -> u32 {
        let time = Maps.now();
        let Some(tap) = TAP.get(0).filter(|tap| time < tap.until.get()) else { return 0 };
        let copied = maps::with_scratch(|scratch| {
            let frame = Buffer::new(XdpContext::new(context));
            let length = frame.length();
            let (slot, stage) = (Slot(slot), Stage(stage));
            let head = Tapped { time, length: length as u64, slot, stage, padding: 0 };
            scratch.head = bytemuck::must_cast(head);
            let length = bounded(frame.copy(0, length.min(MAX_FRAME), scratch)?, MAX_FRAME + 1)?;
            TAPPED.output::<[u8]>(scratch.record(length), 0).ok()
        });
        if copied.is_none() {
            tap.missed.add(1);
        }
        copied.is_some().into()
    }
}
