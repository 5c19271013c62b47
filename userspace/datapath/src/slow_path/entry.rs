//! A frame's way into the slow path: whose it is, and whether it may pass.

use std::{net::SocketAddr, time::Instant};

use trgw_gateway::{Destinations, LocalPort};
use trgw_xdp::{
    accounting,
    admission::{self, Claim, MAX_HAIRPINS, Tables, Unclaimed},
    drop_reason::DropReason,
    layout::{Arrival, DatagramKey, Rule, Slot, Stage},
    packet::Packet,
    wire::protocol,
};

use super::{
    SlowPath,
    job::{Frame, Progress},
    relay::Stop,
};
use crate::{Event, annex::Learning, host::LOOPBACK};

/// Beyond so many bytes the oldest orphans go, since a real first fragment comes within moments.
/// It is half of what XDP may hand up for strangers, so a flood leaves room for others' packets.
const ORPHAN_ROOM: usize = 2 << 20;

impl SlowPath {
    pub(super) fn receive(&mut self, mut frame: Frame) {
        let Some(packet) = Packet::parse_frame(frame.bytes.as_slice()) else { return };
        if frame.hairpins >= MAX_HAIRPINS {
            return self.count_dropped(frame.arrival.hairpin, DropReason::Loop);
        }
        if packet.ip.protocol != protocol::UDP {
            return self.receive_indirect(&frame, &packet);
        }
        let mut claim =
            match (frame.progress, admission::claim(&self.tables, &packet, frame.arrival)) {
                (Progress::Copy(claim), _) | (_, Ok(claim)) => claim,
                // The host has its own copy.
                (_, Err(Unclaimed::Host)) => return,
                (_, Err(Unclaimed::Orphan)) => return self.hold_orphan(frame, &packet),
            };
        let admitted = self.admit(&mut frame, &packet, &mut claim).map_err(Stop::Drop);
        let reason = match admitted
            .and_then(|rule| rule.map_or(Ok(()), |rule| self.relay(&frame, packet, &rule, &claim)))
        {
            Ok(()) => return,
            Err(Stop::Drop(reason)) => reason,
            // The original has been refused for the same fault.
            Err(Stop::Refuse(DropReason::HopLimit | DropReason::SourceRoute, _))
                if matches!(frame.progress, Progress::Copy(_)) =>
            {
                return;
            }
            Err(Stop::Refuse(reason, complaint)) => {
                self.complain(&frame, &packet, &claim, complaint);
                reason
            }
            Err(Stop::Wait(next_hop)) => {
                if !frame.may_wait {
                    self.tap_arrival(&frame, claim.slot, Stage::dropped(DropReason::NoNeighbour));
                }
                // This room has limits of its own, so that dead peers cannot use up the backlog.
                frame.charge = None;
                if !self.unresolved.hold(next_hop, frame, Instant::now()) {
                    self.count_dropped(claim.slot, DropReason::NoNeighbour);
                }
                return;
            }
        };
        if reason == DropReason::ZeroChecksum && admission::is_reportable(&packet) {
            self.report_zero_checksum(&packet, claim.slot);
        }
        self.tap_arrival(&frame, claim.slot, Stage::dropped(reason));
        self.count_dropped(claim.slot, reason);
    }

    /// The rule that `packet` leaves under, if it may pass. None, if only the media worker gets it.
    fn admit(
        &mut self,
        frame: &mut Frame,
        packet: &Packet,
        claim: &mut Claim,
    ) -> Result<Option<Rule>, DropReason> {
        let (tables, bytes) = (&self.tables, frame.bytes.as_slice());
        let mut annexes = tables.maps().annexes.lock();
        if let Progress::Copy(_) = frame.progress {
            let rule = annexes
                .get(&claim.slot)
                .and_then(|annex| annex.copy)
                .ok_or(DropReason::GateClosed)?;
            return admission::check_checksum(packet, &rule).map(|()| Some(rule));
        }
        let (mut rule, _) = admission::binding_for(tables, bytes, packet, claim)?;
        let annex = annexes.get_mut(&claim.slot);
        let outlets = annex.as_ref().and_then(|annex| annex.copy.and(Some(annex.outlets)));
        if let Some(learning) = annex.and_then(|annex| annex.learning.as_mut())
            && admission::is_well_formed(bytes, packet)
            && self.learns(learning, packet, claim, frame.arrival)
        {
            (rule.filter_length, rule.filter_ports) = (0, [0, u16::MAX]);
        }
        drop(annexes);

        let verdict = admission::admit(tables, bytes, packet, &rule, claim);
        if let (Err(reason @ (DropReason::GateClosed | DropReason::NoDestination)), Progress::Fresh) =
            (verdict, frame.progress)
            && self.overhear(frame, packet, (&rule, claim.slot), false)?
            && reason == DropReason::NoDestination
        {
            self.consume(frame, packet, (&rule, claim.slot));
            return Ok(None);
        }
        verdict?;
        if let Progress::Fresh = frame.progress {
            accounting::police(tables, packet, &rule, claim.slot, tables.now())?;
            self.overhear(frame, packet, (&rule, claim.slot), true)?;
            self.ready.extend(outlets.map(|outlets| frame.fork(*claim, outlets)));
            frame.progress = Progress::Accepted;
        }
        Ok(Some(rule))
    }

    /// Whether the sender of `packet` is one to latch to. The model is told so once.
    fn learns(&self, learning: &mut Learning, packet: &Packet, claim: &Claim, by: Arrival) -> bool {
        if !packet.ip.fragmentation.is_first() {
            return claim.datagram.verdict().is_ok();
        }
        let (source, address) = endpoints(packet);
        let Some(realm) = self.slots.realm_of(claim.slot) else { return false };
        let host = self.tables.maps().host.lock();
        let allowed = Destinations { realms: &self.slots.realms, realm, host: &host };
        // From the network, a local server's address is forged.
        let is_forged = by.device != LOOPBACK
            && self.slots.realms[realm.0].remotes.is_local_server(source)
            && (source.ip().is_loopback() || host.own.contains(&source.ip()));
        let learns = learning.senders.admits(source)
            && source.port() != 0
            && !is_forged
            && allowed.check(source).is_ok();
        if learns && learning.reports(source, self.tables.now()) {
            (self.events)(Event::Source {
                context: learning.context,
                port: LocalPort { realm, address },
                source,
            });
        }
        learns
    }

    fn hold_orphan(&mut self, frame: Frame, packet: &Packet) {
        let found = admission::locate(&self.tables, packet, frame.arrival, 0);
        let key = DatagramKey::of(&packet.ip, found.map_or(0, |claim| claim.interface));
        // A VLAN's fragment passes the program twice, on the parent and on the VLAN interface.
        let is_twin = |other: &Frame| {
            let same_place = |other: Packet| other.ip.fragmentation == packet.ip.fragmentation;
            other.arrival.device != frame.arrival.device
                && Packet::parse_frame(other.bytes.as_slice()).is_some_and(same_place)
        };
        if !self.orphans.waiting(&key).any(is_twin)
            && !self.orphans.hold(key, frame, Instant::now())
        {
            self.count_dropped(Slot::NONE, DropReason::OrphanFragment);
        }
        self.ready.extend(self.orphans.shrink_to(ORPHAN_ROOM).into_iter().map(Frame::timed_out));
    }

    fn report_zero_checksum(&mut self, packet: &Packet, slot: Slot) {
        if let Some(realm) = self.slots.realm_of(slot)
            && self.event_limiter.allows(slot, self.tables.now())
        {
            let (source, address) = endpoints(packet);
            let destination = LocalPort { realm, address };
            (self.events)(Event::ZeroChecksumFragment { source, destination });
        }
    }
}

/// The source and the destination of a UDP packet.
pub(super) fn endpoints(packet: &Packet) -> (SocketAddr, SocketAddr) {
    let Packet { ip, udp, .. } = packet;
    (
        SocketAddr::new(ip.source.to_ip(ip.family), udp.source.get()),
        SocketAddr::new(ip.destination.to_ip(ip.family), udp.destination.get()),
    )
}
