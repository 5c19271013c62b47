//! The two XDP programs that relay packets. The attached one, in `entry.rs`, calls the first.
//!
//! 1. [`fast_path`] relays ordinary media, and passes what is the host's.
//! 2. [`general`] takes all else. It relays, drops, or punts to a worker of the daemon.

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
mod runtime;
mod tap;

use aya_ebpf::{bindings::xdp_action::XDP_PASS, macros::xdp, programs::XdpContext};

/// Where every packet starts.
#[xdp(frags)]
#[inline(always)]
pub fn trgw_fast_path(context: XdpContext) -> u32 {
    fast_path::receive(XdpContext::new(context.ctx)).unwrap_or_else(|| {
        core::hint::cold_path();
        maps::continue_in_general(&context);
        XDP_PASS
    })
}

/// Where the fast path continues with any other packet. It is a program of its own because the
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
