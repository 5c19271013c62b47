//! A frame on its way through the pipeline.

use std::{
    borrow::Cow,
    net::SocketAddr,
    sync::{Arc, atomic::AtomicBool},
};

use trgw_xdp::{
    admission::Claim,
    layout::{Arrival, DatagramKey, Punt, Rule, Slot},
    packet::Packet,
};

use crate::time::Time;

/// An Ethernet frame. It is borrowed from the ring buffer, and is copied only if it must wait.
pub(crate) struct Frame<'a> {
    pub(crate) bytes: Cow<'a, [u8]>,
    pub(crate) arrival: Arrival,
    pub(crate) arrived: Time,
    /// How many bindings it has crossed since XDP had it.
    pub(crate) hairpins: u32,
    pub(crate) may_wait: bool,
    pub(crate) progress: Progress,
    /// If it has two destinations, what it shares with its twin.
    pub(crate) fork: Option<Fork>,
    /// What is to be refunded when it is finished.
    pub(crate) charge: Option<Charge>,
}

/// What has been done for a frame, and is not to be done again after it has waited.
#[derive(Clone, Copy)]
pub(crate) enum Progress {
    Fresh,
    /// It has been policed, and any copy has been made.
    Accepted,
    /// It is the copy of a frame that was accepted with this claim.
    Copy(Claim),
}

/// One of the two ways of a frame. It counts as received once, if it leaves by either.
pub(crate) struct Fork {
    pub(crate) sent_from: Slot,
    pub(crate) is_counted: Arc<AtomicBool>,
}

/// The room that a frame takes in one of the bounded pools.
#[derive(Clone, Copy)]
pub(crate) enum Charge {
    /// What the XDP program charged to a port, or else to a sender.
    Backlog { slot: Slot, sender: u32, length: usize },
    /// What it costs while it waits for a neighbour.
    Neighbour { next_hop: u32, bytes: usize },
}

impl Charge {
    pub(crate) const fn of(punt: &Punt, length: usize) -> Self {
        Self::Backlog { slot: punt.slot, sender: punt.sender, length }
    }
}

/// What is known of a frame once its binding has been found.
pub(crate) struct PacketContext {
    pub(crate) packet: Packet,
    pub(crate) claim: Claim,
    pub(crate) rule: Rule,
}

/// Work that one pipeline has for another.
pub struct Handoff(pub(crate) Work);

pub(crate) enum Work {
    /// A frame for a port that the other owns, or an orphan.
    Frame { frame: Box<Frame<'static>>, slot: Slot },
    /// The first fragment of this datagram has come.
    FirstFragment(DatagramKey),
}

impl<'a> Frame<'a> {
    /// What a waiting frame costs beyond its bytes.
    const OVERHEAD: usize = 256;

    #[inline]
    pub(crate) const fn new(bytes: Cow<'a, [u8]>, arrival: Arrival, arrived: Time) -> Self {
        Self {
            bytes,
            arrival,
            arrived,
            hairpins: 0,
            may_wait: true,
            progress: Progress::Fresh,
            fork: None,
            charge: None,
        }
    }

    pub(crate) fn into_owned(self) -> Frame<'static> {
        Frame { bytes: Cow::Owned(self.bytes.into_owned()), ..self }
    }

    pub(crate) fn cost(&self) -> usize {
        self.bytes.len() + Self::OVERHEAD
    }

    pub(crate) const fn is_copy(&self) -> bool {
        matches!(self.progress, Progress::Copy(_))
    }

    /// Gives it a twin for a second destination. The two count as sent from `ports`.
    pub(crate) fn fork(&mut self, claim: Claim, ports: [Slot; 2]) -> Frame<'static> {
        let is_counted = Arc::new(AtomicBool::new(false));
        let [first, second] =
            ports.map(|sent_from| Some(Fork { sent_from, is_counted: is_counted.clone() }));
        self.fork = first;
        Frame {
            bytes: Cow::Owned(self.bytes.to_vec()),
            progress: Progress::Copy(claim),
            fork: second,
            charge: None,
            ..*self
        }
    }

    pub(crate) fn timed_out(self) -> Self {
        Self { may_wait: false, ..self }
    }

    /// The link address of its sender, unless it was sent to a group.
    pub(crate) fn unicast_sender(&self) -> Option<[u8; 6]> {
        let (destination, rest) = self.bytes.split_first_chunk::<6>()?;
        let source = *rest.first_chunk::<6>()?;
        ((destination[0] | source[0]) & 1 == 0).then_some(source)
    }
}

/// The source and the destination of a UDP packet.
pub(crate) fn endpoints(packet: &Packet) -> (SocketAddr, SocketAddr) {
    let Packet { ip, udp, .. } = packet;
    (
        (ip.source.to_ip(ip.family), udp.source.get()).into(),
        (ip.destination.to_ip(ip.family), udp.destination.get()).into(),
    )
}
