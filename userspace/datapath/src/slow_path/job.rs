//! The records in the ring buffer, and the frames that they become.

use std::sync::{Arc, atomic::AtomicBool};

use trgw_xdp::{
    admission::Claim,
    layout::{Arrival, Cause, DatagramKey, Punt, Slot},
    wire::{Be16, Ethernet},
};

use crate::maps::Maps;

pub(super) enum Record {
    Frame(Frame),
    FirstFragment(DatagramKey),
}

impl Record {
    pub(super) fn read(bytes: &[u8], maps: &Arc<Maps>) -> Option<Self> {
        let (head, body) = bytes.split_at_checked(size_of::<Punt>())?;
        let punt: Punt = bytemuck::try_pod_read_unaligned(head).ok()?;
        let charge = Charge { maps: maps.clone(), punt, length: body.len() };
        if punt.cause == Cause::FIRST_FRAGMENT {
            return bytemuck::try_pod_read_unaligned(body).ok().map(Self::FirstFragment);
        }
        Some(Self::Frame(Frame {
            bytes: body.to_vec(),
            arrival: punt.arrival,
            hairpins: 0,
            may_wait: true,
            progress: Progress::Fresh,
            fork: None,
            charge: Some(charge),
        }))
    }
}

/// What has been done for a frame, and is not to be done again after it has waited.
#[derive(Clone, Copy, Default)]
pub(super) enum Progress {
    #[default]
    Fresh,
    /// It has been policed, and any copy has been made.
    Accepted,
    /// It is the copy of a frame that was accepted with this claim.
    Copy(Claim),
}

/// One of the two ways of a frame. It counts as received once, if it leaves by either.
pub(super) struct Fork {
    pub(super) outlet: Slot,
    pub(super) received: Arc<AtomicBool>,
}

/// An Ethernet frame on its way through the slow path.
pub(super) struct Frame {
    pub(super) bytes: Vec<u8>,
    pub(super) arrival: Arrival,
    /// How many bindings it has crossed here.
    pub(super) hairpins: u32,
    pub(super) may_wait: bool,
    pub(super) progress: Progress,
    /// If it has two destinations, what it shares with its twin.
    pub(super) fork: Option<Fork>,
    /// Its part of the backlog, for as long as it holds one.
    pub(super) charge: Option<Charge>,
}

impl Frame {
    /// A stand-in for the frame that a packet of the gateway's own was made from.
    pub(super) fn own() -> Self {
        let (bytes, arrival, hairpins, progress, fork, charge) = Default::default();
        Self { bytes, arrival, hairpins, may_wait: true, progress, fork, charge }
    }

    /// The frame in which `packet`, made from this one, comes to the gateway's own `slot`.
    pub(super) fn hairpin(&self, slot: Slot, ether_type: Be16, packet: &[u8]) -> Self {
        let ethernet = Ethernet { addresses: [0; 3], ether_type };
        Self {
            bytes: [bytemuck::bytes_of(&ethernet), packet].concat(),
            arrival: Arrival { hairpin: slot, ..self.arrival },
            hairpins: self.hairpins + 1,
            may_wait: true,
            progress: Progress::Fresh,
            fork: None,
            charge: None,
        }
    }

    /// Gives it a twin for a second destination. The two count as sent from `outlets`.
    pub(super) fn fork(&mut self, claim: Claim, outlets: [Slot; 2]) -> Self {
        let received = Arc::new(AtomicBool::new(false));
        let [first, second] =
            outlets.map(|outlet| Some(Fork { outlet, received: received.clone() }));
        self.fork = first;
        Self {
            bytes: self.bytes.clone(),
            progress: Progress::Copy(claim),
            fork: second,
            charge: None,
            ..*self
        }
    }

    pub(super) fn timed_out(self) -> Self {
        Self { may_wait: false, ..self }
    }

    /// The link address of its sender, unless it was sent to a group.
    pub(super) fn unicast_sender(&self) -> Option<[u8; 6]> {
        let (destination, rest) = self.bytes.split_first_chunk::<6>()?;
        let source = *rest.first_chunk::<6>()?;
        ((destination[0] | source[0]) & 1 == 0).then_some(source)
    }
}

/// What the program charged for a record. Dropping it gives that back.
pub(super) struct Charge {
    maps: Arc<Maps>,
    punt: Punt,
    length: usize,
}

impl Drop for Charge {
    fn drop(&mut self) {
        let Punt { slot, sender, .. } = self.punt;
        let port = (slot != Slot::NONE).then(|| self.maps.cold(slot));
        self.maps.backlog().refund(port, sender, self.length);
    }
}
