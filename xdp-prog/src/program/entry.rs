//! The entry program: the one that is attached to the interfaces. It only calls the fast path.
//!
//! Some drivers reset the link whenever their XDP program changes. So this one stays, pinned, and a
//! new daemon swaps what it calls. The kernel compiles that call into a direct jump.

#![cfg_attr(target_arch = "bpf", no_std)]
#![no_main]
#![expect(missing_docs, reason = "the `xdp` macro adds a function without any")]

mod runtime;

use aya_ebpf::{
    bindings::xdp_action::XDP_PASS,
    macros::{map, xdp},
    maps::ProgramArray,
    programs::XdpContext,
};

#[map]
static TARGET: ProgramArray = ProgramArray::with_max_entries(1, 0);

/// Goes on in the fast path. While there is none, the host gets the packet.
#[xdp(frags)]
#[inline(always)]
#[expect(unsafe_code, reason = "a tail call does not return")]
pub fn trgw(context: XdpContext) -> u32 {
    // SAFETY: nothing is held that would need to be dropped.
    unsafe { TARGET.tail_call(&context, 0) };
    XDP_PASS
}
