//! The XDP program: the fast path of the gateway.

#![cfg_attr(target_arch = "bpf", no_std)]
#![no_main]
#![expect(missing_docs, reason = "the `xdp` macro adds a function without any")]

mod buffer;
mod fast_path;
mod general;
mod global;
mod maps;
mod outcome;
mod punt;
mod rewrite;
mod tap;

use aya_ebpf::{bindings::xdp_action::XDP_PASS, macros::xdp, programs::XdpContext};

/// The entry point.
#[xdp(frags)]
#[inline(always)]
pub fn trgw(context: XdpContext) -> u32 {
    fast_path::receive(XdpContext::new(context.ctx)).unwrap_or_else(|| {
        core::hint::cold_path();
        maps::continue_in_general(&context);
        XDP_PASS
    })
}

/// Where the entry point continues with any other packet. It is a program of its own because the
/// two would not fit on one stack, and a function call would cost ordinary media a twentieth.
#[xdp(frags)]
#[inline(always)]
pub fn trgw_general(context: XdpContext) -> u32 {
    maps::with_packet_context(
        #[inline(always)]
        |packet_context| general::receive(&context, packet_context),
    )
    .unwrap_or(XDP_PASS)
}

/// Never reached: the verifier would refuse the loop.
#[cfg(target_arch = "bpf")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

#[expect(unsafe_code, reason = "the loader finds the licence by its section")]
#[unsafe(link_section = "license")]
#[unsafe(no_mangle)]
static LICENSE: [u8; 13] = *b"Dual MIT/GPL\0";
