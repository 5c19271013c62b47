//! What every stage works with: the maps, the time, the counters, and the ways out.

use std::{
    borrow::Cow,
    collections::VecDeque,
    sync::{Arc, atomic::Ordering},
};

use trgw_gateway::HostAddresses;
use trgw_xdp::{
    accounting,
    admission::{self, Tables},
    checksum::ChecksumOrigin,
    drop_reason::DropReason,
    ip::IpHeader,
    layout::{Arrival, Flags, NextHop, Rule, Slot, Stage, Traffic},
    wire::Ethernet,
};

use crate::{
    frame::{Charge, Frame, PacketContext},
    maps::{Maps, TimedMaps},
    output::{CapturedFrame, Output, Totals, append_packet},
    shared::Shared,
    time::Time,
};

pub(crate) struct Env<M> {
    pub(crate) tables: TimedMaps<M>,
    pub(crate) shared: Arc<Shared>,
    pub(crate) host: HostAddresses,
    pub(crate) output: Output,
    pub(crate) totals: Totals,
    /// Frames to be looked at next: released ones, copies, and those sent to a port of this gateway.
    pub(crate) ready: VecDeque<Frame<'static>>,
    /// The memory in which an outgoing datagram is put together.
    pub(crate) scratch: Vec<u8>,
    worker: usize,
    /// The serial number of the last update.
    pub(crate) serial: u64,
}

/// Why this pipeline cannot act for a port now.
pub(crate) enum NotCurrent {
    /// The worker with this index owns it.
    Elsewhere(usize),
    /// An update for it is on its way.
    Changing,
}

/// Where the packets of a rule go.
pub(crate) struct Route<'a> {
    pub(crate) rule: &'a Rule,
    pub(crate) next_hop: &'a NextHop,
    /// The port that a packet counts against if it cannot be sent, if any.
    pub(crate) slot: Slot,
}

impl<M: Maps> Env<M> {
    pub(crate) fn new(maps: M, shared: Arc<Shared>, worker: usize) -> Self {
        Self {
            tables: TimedMaps { maps, now: Time::default(), first_fragments: Default::default() },
            shared,
            host: HostAddresses::default(),
            output: Output::default(),
            totals: Totals::default(),
            ready: VecDeque::new(),
            scratch: Vec::new(),
            worker,
            serial: 0,
        }
    }

    pub(crate) const fn now(&self) -> Time {
        self.tables.now
    }

    pub(crate) const fn worker(&self) -> usize {
        self.worker
    }

    /// Fails unless what this pipeline knows of `slot` goes with a rule that was read before.
    pub(crate) fn check_current(&self, slot: Slot) -> Result<(), NotCurrent> {
        let assignment = self.shared.assignments.get(slot);
        if assignment.worker != self.worker {
            Err(NotCurrent::Elsewhere(assignment.worker))
        } else if assignment.serial > self.serial {
            Err(NotCurrent::Changing)
        } else {
            Ok(())
        }
    }

    pub(crate) fn refund(&self, charge: Option<Charge>) {
        match charge {
            Some(Charge::Backlog { slot, sender, length }) => {
                let port = self.tables.cold(slot).filter(|_| slot != Slot::NONE);
                self.tables.maps.backlog().refund(port, sender, length);
            }
            Some(Charge::Neighbour { next_hop, bytes }) => {
                self.shared.neighbour_backlog.refund(next_hop, bytes);
            }
            None => {}
        }
    }

    pub(crate) fn count_dropped(&mut self, slot: Slot, reason: DropReason) {
        self.totals.counters.count_dropped(reason);
        accounting::count_dropped(&self.tables, slot, reason);
    }

    /// Counts a datagram as received. As in XDP, that is before anyone can have it.
    pub(crate) fn count_received(
        &mut self,
        frame: &Frame,
        PacketContext { packet, claim, rule }: &PacketContext,
        checksum: ChecksumOrigin,
    ) {
        let octets = accounting::payload_octets(packet);
        if let Some(fork) = &frame.fork {
            self.count_sent(fork.sent_from, octets);
            if fork.is_counted.swap(true, Ordering::Relaxed) {
                return;
            }
        }
        if let Some(binding) = self.tables.binding(claim.slot) {
            let (bytes, counters, time) = (&*frame.bytes, &binding.counters, frame.arrived.0);
            accounting::count_relayed(
                &self.tables,
                bytes,
                packet,
                rule,
                claim.slot,
                counters,
                time,
            );
        }
        self.totals.counters.count_relayed(octets, checksum);
    }

    /// Counts a datagram as sent from `slot`, where that does not follow from what a port received.
    pub(crate) fn count_sent(&self, slot: Slot, octets: u64) {
        if let Some(account) = self.tables.maps.accounts().get(slot.0 as usize) {
            account.credit(Traffic::datagram(octets));
        }
    }

    /// Sends a packet along `route`. It was made from `frame`, unless the gateway generated it.
    pub(crate) fn send(
        &mut self,
        frame: Option<&Frame>,
        route: &Route,
        ip: &IpHeader,
        payload: &[u8],
    ) {
        if route.rule.hairpin == Slot::NONE {
            return self.output.packets.push(route.next_hop.into(), route.slot, ip, payload);
        }
        let (arrival, hairpins) = frame.map(|it| (it.arrival, it.hairpins)).unwrap_or_default();
        let arrival = Arrival { hairpin: route.rule.hairpin, ..arrival };
        self.hairpin(arrival, hairpins + 1, ip, payload);
    }

    /// Has a packet come to the gateway's own port that `arrival` names.
    pub(crate) fn hairpin(
        &mut self,
        arrival: Arrival,
        hairpins: u32,
        ip: &IpHeader,
        payload: &[u8],
    ) {
        let ethernet = Ethernet { addresses: [0; 3], ether_type: ip.ether_type() };
        let mut bytes = bytemuck::bytes_of(&ethernet).to_vec();
        append_packet(&mut bytes, ip, payload);
        let frame = Frame::new(Cow::Owned(bytes), arrival, self.now());
        self.ready.push_back(Frame { hairpins, ..frame });
    }

    /// Captures `frame` as it came to `slot`, now that its fate is known. XDP does not capture a
    /// frame that it punts.
    pub(crate) fn capture_arrival(&mut self, frame: &Frame, slot: Slot, stage: Stage) {
        if !frame.is_copy() && self.is_captured(slot) {
            self.output.captured.push(CapturedFrame { slot, stage, bytes: frame.bytes.to_vec() });
        }
    }

    /// Captures a packet of `slot`, in the frame that it leaves in.
    pub(crate) fn capture_departure(
        &mut self,
        slot: Slot,
        to: &NextHop,
        ip: &IpHeader,
        payload: &[u8],
    ) {
        if self.is_captured(slot) {
            let mut bytes = vec![0; to.link_header_length()];
            to.write_link_header(bytes.as_mut_slice(), ip.ether_type());
            append_packet(&mut bytes, ip, payload);
            self.output.captured.push(CapturedFrame { slot, stage: Stage::SENT, bytes });
        }
    }

    fn is_captured(&self, slot: Slot) -> bool {
        admission::binding(&self.tables, slot).is_ok_and(|(rule, _)| rule.flags.has(Flags::TAPPED))
    }
}
