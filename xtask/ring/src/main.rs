//! The reflector, and the bare redirect that the gateway is measured against.

#![cfg_attr(target_arch = "bpf", no_std)]
#![no_main]
#![expect(missing_docs, reason = "the `xdp` macro adds a function without any")]
#![expect(unsafe_code, reason = "packets and maps are reached through raw pointers")]

use aya_ebpf::{
    bindings::xdp_action::{XDP_DROP, XDP_PASS},
    helpers::{bpf_ktime_get_ns, bpf_xdp_adjust_head},
    macros::{map, xdp},
    maps::{Array, DevMap},
    programs::XdpContext,
};
use bytemuck::Pod;
use trgw_ring::{
    DESTINATION_OPTIONS, IPV6_PREFIX, PADDING, PAYLOAD, Plan, Progress, Quirk, SENDER_PORT, flow,
};
use trgw_xdp::{
    address::{Address, Family},
    checksum::Checksum,
    frame::FrameMut,
    ip::{Fragmentation, IpHeader},
    translation::address_sum,
    verifier::opaque,
    wire::{Be16, Ethernet, Udp, protocol},
};

const DATAGRAM: usize = size_of::<Udp>() + PAYLOAD;

#[map]
static PLAN: Array<Plan> = Array::with_max_entries(1, 0);
#[map]
static PROGRESS: Array<Progress> = Array::with_max_entries(1, 0);
/// The device that the program sends to.
#[map]
static ONWARD: DevMap = DevMap::with_max_entries(1, 0);

/// The floor: the least that a forwarder can do.
#[xdp]
pub fn redirect(_: XdpContext) -> u32 {
    ONWARD.redirect(0, 0).unwrap_or(XDP_DROP)
}

/// Counts a frame, and sends it round again as a packet of a random call.
#[xdp]
pub fn reflect(context: XdpContext) -> u32 {
    let (Some(plan), Some(progress)) = (PLAN.get(0), PROGRESS.get_ptr_mut(0)) else {
        return XDP_DROP;
    };
    // SAFETY: the whole loop runs on one CPU.
    let progress = unsafe { &mut *progress };
    let length = context.data_end() - context.data();
    // The forwarder's own multicast chatter is not part of the loop.
    let is_multicast = Buffer(XdpContext::new(context.ctx))
        .view_mut(0)
        .is_none_or(|first: &mut u8| *first & 1 == 1);
    if is_multicast || length < size_of::<Ethernet>() + 20 + DATAGRAM || plan.stop_at == 0 {
        return XDP_PASS;
    }
    progress.count += 1;
    if progress.count == plan.start_at || progress.count == plan.stop_at {
        // SAFETY: the helper has no preconditions.
        let now = unsafe { bpf_ktime_get_ns() };
        *(if progress.count == plan.start_at {
            &mut progress.started
        } else {
            &mut progress.stopped
        }) = now;
    }
    if progress.count >= plan.stop_at {
        return XDP_DROP;
    }
    // Knuth's linear congruential generator.
    progress.random = progress.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    let call = plan.first_call + (((progress.random >> 32) * u64::from(plan.calls)) >> 32) as u32;
    let family = if plan.ipv6 == 0 { Family::V4 } else { Family::V6 };
    match rewrite(&mut Buffer(context), length, plan, family, call) {
        Some(()) => ONWARD.redirect(0, 0).unwrap_or(XDP_DROP),
        None => XDP_DROP,
    }
}

#[inline(always)]
fn rewrite(
    frame: &mut Buffer,
    length: usize,
    plan: &Plan,
    family: Family,
    call: u32,
) -> Option<()> {
    let address = |host: u32| match family {
        Family::V4 => Address::from_v4(host.to_be()),
        Family::V6 => Address(((IPV6_PREFIX >> 64) as u64).to_be(), u64::from(host).to_be()),
    };
    let (sender, gateway, port) = flow(call);
    let options = if plan.quirk == Quirk::OPTIONS { size_of_val(&PADDING) } else { 0 };
    let ip = IpHeader {
        family,
        class: 0xb8,
        flow_label: 0,
        hop_limit: 64,
        protocol: if options == 0 { protocol::UDP } else { DESTINATION_OPTIONS },
        fragmentation: if plan.quirk == Quirk::DF_CLEAR {
            Fragmentation::PERMITTED
        } else {
            Fragmentation::FORBIDDEN
        },
        identification: 0,
        payload_length: (options + DATAGRAM) as u16,
        source: address(sender),
        destination: address(gateway),
    };
    let [source, destination, udp_length] = [SENDER_PORT, port, DATAGRAM as u16].map(Be16::new);
    let words = [Be16::new(protocol::UDP.into()), udp_length, source, destination, udp_length];
    let sum = words.iter().fold(address_sum(&ip), |sum, word| sum.add16(word.0));
    let checksum = sum.add32(plan.payload_sum).udp_checksum();
    let checksum = if plan.quirk == Quirk::ZERO_CHECKSUM { Checksum::NONE } else { checksum };

    let headers = size_of::<Ethernet>() + ip.length() + options;
    // SAFETY: no view of the frame is alive.
    unsafe { bpf_xdp_adjust_head(frame.0.ctx, length as i32 - (headers + DATAGRAM) as i32) };
    *frame.view_mut(0)? = Ethernet { addresses: [2; 3], ether_type: ip.ether_type() };
    ip.write(frame, size_of::<Ethernet>())?;
    if options != 0 {
        *frame.view_mut(headers - options)? = PADDING;
    }
    *frame.view_mut(headers)? = Udp { source, destination, length: udp_length, checksum };
    Some(())
}

struct Buffer(XdpContext);

impl FrameMut for Buffer {
    #[inline(always)]
    fn view_mut<T: Pod>(&mut self, offset: usize) -> Option<&mut T> {
        let start = opaque(self.0.data() + offset);
        // SAFETY: it lies within the frame, and is a packed header that any bytes are valid for.
        (start + size_of::<T>() <= self.0.data_end()).then(|| unsafe { &mut *(start as *mut T) })
    }
}

/// Never reached: the verifier would refuse the loop.
#[cfg(target_arch = "bpf")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}
