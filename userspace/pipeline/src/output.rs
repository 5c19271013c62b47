//! What a pipeline leaves for its worker to send and to tell.

use std::{net::SocketAddr, ops::Range};

use bytemuck::{Pod, Zeroable};
use trgw_gateway::{Checkpoint, ContextId, LegId, LocalPort, Observation};
use trgw_xdp::{
    ip::IpHeader,
    layout::{Counters, NextHop, Slot, Stage},
    wire::Be16,
};

use crate::frame::Handoff;

/// What a pipeline has produced. The worker empties it, and its buffers are used again.
#[derive(Default)]
pub struct Output {
    /// The packets to send.
    pub packets: Packets,
    /// What the model is to be told, in order.
    pub events: Vec<Event>,
    /// The frames of calls that are being captured.
    pub captured: Vec<CapturedFrame>,
    /// Work for other pipelines, each with the index of its worker.
    pub handoffs: Vec<(usize, Handoff)>,
}

/// Something that packets have caused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// A packet came to a port that learns from its sender.
    Source {
        /// The context that has the port.
        context: ContextId,
        /// The port.
        port: LocalPort,
        /// The sender.
        source: SocketAddr,
    },
    /// The first fragment of a datagram had UDP checksum zero (TS 29.162 9.2.2.2).
    ZeroChecksumFragment {
        /// Its sender.
        source: SocketAddr,
        /// The port that it came to.
        destination: LocalPort,
    },
    /// A mixer has noticed something on a stream, such as a digit or the end of a signal.
    Observed(LegId, Observation),
    /// What a stream needs to go on after a restart, to be saved with its call.
    Checkpoint(LegId, Checkpoint),
}

/// A frame of a call that is being captured.
pub struct CapturedFrame {
    /// The port that it came to, or was generated for.
    pub slot: Slot,
    /// Where on its way it was.
    pub stage: Stage,
    /// The frame, from the Ethernet header on.
    pub bytes: Vec<u8>,
}

/// A neighbour on an interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Recipient {
    /// The index of the interface.
    pub interface: u32,
    /// The neighbour's link address.
    pub link_address: [u8; 6],
}

impl From<&NextHop> for Recipient {
    #[inline]
    fn from(next_hop: &NextHop) -> Self {
        let [link_address, _]: [[u8; 6]; 2] = bytemuck::must_cast(next_hop.link_addresses);
        Self { interface: next_hop.interface, link_address }
    }
}

/// Where a packet is to go.
#[derive(Clone, Copy, Debug)]
pub struct Outgoing {
    /// The neighbour.
    pub to: Recipient,
    /// The packet's Ethernet type.
    pub ether_type: Be16,
    /// The port that it counts against if it cannot be sent, if any.
    pub slot: Slot,
}

/// IP packets, one after the other in one buffer.
#[derive(Default)]
pub struct Packets {
    bytes: Vec<u8>,
    index: Vec<(Outgoing, Range<usize>)>,
}

impl Packets {
    /// Each packet in order, from its IP header on.
    pub fn iter(&self) -> impl Iterator<Item = (&Outgoing, &[u8])> {
        self.index.iter().map(|(outgoing, range)| (outgoing, &self.bytes[range.clone()]))
    }

    /// Forgets the packets, and keeps the memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.index.clear();
    }

    #[inline]
    pub(crate) fn push(&mut self, to: Recipient, slot: Slot, ip: &IpHeader, payload: &[u8]) {
        let start = self.bytes.len();
        append_packet(&mut self.bytes, ip, payload);
        let outgoing = Outgoing { to, ether_type: ip.ether_type(), slot };
        self.index.push((outgoing, start..self.bytes.len()));
    }
}

/// Appends the header `ip`, and `payload`, which may be shorter than `ip` says.
#[inline]
pub(crate) fn append_packet(buffer: &mut Vec<u8>, ip: &IpHeader, payload: &[u8]) {
    let start = buffer.len();
    buffer.resize(start + ip.length(), 0);
    ip.write(buffer.as_mut_slice(), start);
    buffer.extend_from_slice(payload);
}

/// What a pipeline has counted.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Totals {
    /// What it has relayed and dropped.
    pub counters: Counters,
    /// The frames that XDP has handed it.
    pub punted: u64,
    /// The ICMP errors that it has raised.
    pub icmp_generated: u64,
    /// The ICMP errors that it has passed back to a sender.
    pub icmp_translated: u64,
}

impl Totals {
    /// Adds `other` to these.
    pub fn absorb(&mut self, other: &Self) {
        self.counters.absorb(&other.counters);
        self.punted += other.punted;
        self.icmp_generated += other.icmp_generated;
        self.icmp_translated += other.icmp_translated;
    }
}
