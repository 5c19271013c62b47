//! Handing work up to the worker that owns a port. What has no port goes to the first worker.

use aya_ebpf::{bindings::xdp_md, macros::map, maps::RingBuf, programs::XdpContext};
use trgw_xdp::{
    admission::Tables,
    layout::{Arrival, Cause, DatagramKey, MAX_FRAME, MAX_WORKERS, Punt, Slot},
    verifier::bounded,
};

use crate::{
    buffer::Buffer,
    global::global_function,
    maps::{self, BACKLOG, Maps},
};

/// Defines a ring buffer for each worker. The daemon gives those that it uses their size.
macro_rules! rings {
    ($($worker:literal $ring:ident)*) => {
        $(
            #[map]
            static $ring: RingBuf = RingBuf::with_byte_size(4096, 0);
        )*

        const _: () = assert!([$($worker),*].len() == MAX_WORKERS);

        #[inline(always)]
        fn output(worker: u64, record: &[u8]) -> bool {
            match worker {
                $($worker => $ring.output::<[u8]>(record, 0).is_ok(),)*
                _ => false,
            }
        }
    };
}

rings! {
    0 PUNTS_0 1 PUNTS_1 2 PUNTS_2 3 PUNTS_3 4 PUNTS_4 5 PUNTS_5 6 PUNTS_6 7 PUNTS_7
    8 PUNTS_8 9 PUNTS_9 10 PUNTS_10 11 PUNTS_11 12 PUNTS_12 13 PUNTS_13 14 PUNTS_14 15 PUNTS_15
}

/// Copies the frame up, against the share of `slot` or else of `sender`. False if that is full.
#[inline(always)]
pub fn frame(frame: &Buffer, arrival: Arrival, slot: Slot, sender: u32) -> bool {
    let described = maps::with_scratch(|scratch| {
        scratch.head = Punt { time: 0, cause: Cause::FRAME, arrival, slot, sender };
        Some(())
    });
    described.is_some() && punt_frame(frame.context().ctx) != 0
}

/// Tells the first worker that the first fragment of `key` has come, if it holds any fragments.
#[inline(always)]
pub fn first_fragment(key: &DatagramKey) {
    if !BACKLOG.get(0).is_some_and(|backlog| backlog.has_strangers()) {
        return;
    }
    let described = maps::with_scratch(|scratch| {
        scratch.head.cause = Cause::FIRST_FRAGMENT;
        scratch.head.slot = Slot::NONE;
        scratch.head.sender = key.sender();
        scratch.body[..size_of::<DatagramKey>()].copy_from_slice(bytemuck::bytes_of(key));
        Some(())
    });
    if described.is_some() {
        // If there is no room, the worker looks again before it gives the fragments up.
        punt_record(size_of::<DatagramKey>() as u32);
    }
}

global_function! {
    /// Sends the frame under the head that is in the scratch space. One if it was sent, else zero.
    fn punt_frame(context: *mut xdp_md) -> u32 {
        let frame = Buffer::new(XdpContext::new(context));
        let length = maps::with_scratch(|scratch| frame.copy(0, frame.length(), scratch));
        length.map_or(0, |length| punt_record(length as u32))
    }

    /// Sends the record that is in the scratch space, with `length` bytes of its body. One if it
    /// was sent, else zero.
    fn punt_record(length: u32) -> u32 {
        let sent = maps::with_scratch(|scratch| {
            let Punt { slot, sender, .. } = scratch.head;
            let port = Maps.cold(slot).filter(|_| slot != Slot::NONE);
            let (backlog, length) = (BACKLOG.get(0)?, bounded(length as usize, MAX_FRAME + 1)?);
            if !backlog.charge(port, sender, length) {
                return None;
            }
            scratch.head.time = Maps.now();
            if !output(port.map_or(0, |port| port.worker.get()), scratch.record(length)) {
                backlog.refund(port, sender, length);
                return None;
            }
            Some(())
        });
        sent.is_some().into()
    }
}
