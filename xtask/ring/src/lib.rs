//! What the benchmark and its reflector agree on.
//!
//! The reflector works each call's addresses out from its number. A table of them would cost it
//! the very cache misses that are being measured in the gateway.

#![no_std]

use bytemuck::{Pod, Zeroable};

/// The bytes of UDP payload in each packet.
pub const PAYLOAD: usize = 172;
/// The calls on each of the gateway's addresses.
pub const CALLS_PER_ADDRESS: u32 = 10_000;
/// The gateway's lowest port.
pub const FIRST_PORT: u16 = 10_000;
/// The port that every sender uses.
pub const SENDER_PORT: u16 = 4000;
/// The first 96 bits of every IPv6 address, 2001:db8::. The last 32 are those of the IPv4 one.
pub const IPV6_PREFIX: u128 = 0x2001_0db8 << 96;
/// The type of the extension header that sends a packet to the slow path.
pub const DESTINATION_OPTIONS: u8 = 60;
/// Such a header with nothing in it, before UDP.
pub const PADDING: [u8; 8] = [17, 0, 1, 4, 0, 0, 0, 0];

/// The sender of a call, and the gateway's address and port for it. All lie in 198.18.0.0/15, the
/// range for benchmarks, or in 10.0.0.0/8.
#[inline(always)]
pub const fn flow(call: u32) -> (u32, u32, u16) {
    let port = FIRST_PORT + 2 * (call % CALLS_PER_ADDRESS) as u16;
    (0x0a00_0000 + call, 0xc612_0002 + call / CALLS_PER_ADDRESS, port)
}

/// What sets packets apart from ordinary ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Quirk(u16);

impl Quirk {
    /// Nothing.
    pub const NONE: Self = Self(0);
    /// IPv4 with DF clear.
    pub const DF_CLEAR: Self = Self(1);
    /// IPv4 with UDP checksum 0.
    pub const ZERO_CHECKSUM: Self = Self(2);
    /// IPv6 with a Destination Options header.
    pub const OPTIONS: Self = Self(3);
}

/// What the reflector is to do. Until it has a `stop_at`, it lets frames go to its host.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Plan {
    /// The count at which it starts the clock.
    pub start_at: u64,
    /// The count at which it stops the clock, and starts dropping.
    pub stop_at: u64,
    /// The number of the first call.
    pub first_call: u32,
    /// How many calls to spread packets over.
    pub calls: u32,
    /// Whether to send IPv6.
    pub ipv6: u16,
    /// What else is special about the packets.
    pub quirk: Quirk,
    /// The sum of the payload, in wire order.
    pub payload_sum: u32,
}

/// What the reflector has done.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Progress {
    /// The frames that have come round.
    pub count: u64,
    /// The clock at [`Plan::start_at`], in nanoseconds.
    pub started: u64,
    /// The clock at [`Plan::stop_at`].
    pub stopped: u64,
    /// The state of its random numbers.
    pub random: u64,
}
