//! One frame's way through the slow path: TS 29.162 clause 9.2, with its abnormal cases.

use std::{net::SocketAddr, time::Instant};

use trgw_gateway::LocalPort;
use trgw_xdp::{
    address::Family,
    admission::{self, Claim, MAX_HAIRPINS, Tables, Unclaimed},
    drop_reason::DropReason,
    ip::IpHeader,
    layout::{DatagramKey, NextHop, Reach, Rule, Slot},
    packet::Packet,
    translation::{self, ChecksumOrigin},
    wire::protocol,
};

use super::{
    SlowPath,
    icmp::Complaint,
    job::Frame,
    options::{self, SourceRoute},
    split,
};
use crate::Event;

/// Why an admitted packet does not leave now.
enum Stop {
    Drop(DropReason),
    /// It is dropped, and its sender is told.
    Refuse(DropReason, Complaint),
    /// It waits for the neighbour of this next hop.
    Wait(u32),
}

impl From<DropReason> for Stop {
    fn from(reason: DropReason) -> Self {
        Self::Drop(reason)
    }
}

impl SlowPath {
    pub(super) fn receive(&mut self, mut frame: Frame) {
        let Some(packet) = Packet::parse_frame(frame.bytes.as_slice()) else { return };
        if frame.hairpins >= MAX_HAIRPINS {
            return self.count_dropped(frame.arrival.hairpin, DropReason::Loop);
        }
        if packet.ip.protocol != protocol::UDP {
            return self.receive_indirect(&frame, &packet);
        }
        let mut claim = match admission::claim(&self.tables, &packet, frame.arrival) {
            Ok(claim) => claim,
            // The host has its own copy.
            Err(Unclaimed::Host) => return,
            Err(Unclaimed::Orphan) => return self.hold_orphan(frame, &packet),
        };
        let reason = match self.relay(&frame, packet, &mut claim) {
            Ok(()) => return,
            Err(Stop::Drop(reason)) => reason,
            Err(Stop::Refuse(reason, complaint)) => {
                self.complain(&frame, &packet, &claim, complaint);
                reason
            }
            Err(Stop::Wait(next_hop)) => {
                // This room has limits of its own, so that dead peers cannot use up the backlog.
                frame.charge = None;
                if self.unresolved.hold(next_hop, frame, Instant::now()) {
                    return;
                }
                DropReason::NoNeighbour
            }
        };
        if reason == DropReason::ZeroChecksum && admission::is_reportable(&packet) {
            self.report_zero_checksum(&packet, claim.slot);
        }
        self.count_dropped(claim.slot, reason);
    }

    fn relay(&mut self, frame: &Frame, mut packet: Packet, claim: &mut Claim) -> Result<(), Stop> {
        let bytes = frame.bytes.as_slice();
        let rule = admission::rule(&self.tables, claim.slot)?;
        admission::admit(&self.tables, bytes, &packet, &rule, claim)?;
        let next_hop = admission::next_hop(&self.tables, &rule)?;
        let source_route = options::source_route(bytes, &packet)?;
        let (mut ip, limit) = self.plan(&packet, &rule, &next_hop, source_route)?;

        if let Some(SourceRoute::Ipv6 { pointer, final_destination }) = source_route {
            self.complain(frame, &packet, claim, Complaint::SegmentsLeft { pointer });
            packet.ip.destination = final_destination.unwrap_or(packet.ip.destination);
        }
        if translation::needs_identification(&ip) {
            ip.identification = admission::identification(&self.tables, &packet, &rule, claim);
        }
        let mut payload =
            bytes.get(packet.payload_offset..packet.end()).ok_or(DropReason::Malformed)?.to_vec();
        let mut checksum = ChecksumOrigin::Carried;
        if packet.ip.fragmentation.is_first() {
            let udp;
            (udp, checksum) =
                translation::udp_header(bytes, &packet, &rule).ok_or(DropReason::Malformed)?;
            payload.splice(..size_of_val(&udp), bytemuck::bytes_of(&udp).iter().copied());
        }
        for piece in split::pieces(&ip, &payload, limit) {
            self.send(frame, &rule, &next_hop, &ip, &piece)?;
        }
        admission::count_relayed(&self.tables, &packet, claim.slot);
        if packet.ip.fragmentation.is_first() {
            self.totals.lock().counters.count_relayed(admission::payload_octets(&packet), checksum);
        }
        Ok(())
    }

    /// The outgoing header and the size limit, if the packet can leave now.
    fn plan(
        &self,
        packet: &Packet,
        rule: &Rule,
        next_hop: &NextHop,
        source_route: Option<SourceRoute>,
    ) -> Result<(IpHeader, usize), Stop> {
        let received = &packet.ip;
        match source_route {
            Some(SourceRoute::Ipv4) => {
                return Err(Stop::Refuse(DropReason::SourceRoute, Complaint::SourceRouteFailed));
            }
            Some(SourceRoute::Ipv6 { pointer, .. }) if self.translation.is_rfc7915() => {
                return Err(Stop::Refuse(
                    DropReason::SourceRoute,
                    Complaint::SegmentsLeft { pointer },
                ));
            }
            _ => {}
        }
        if received.hop_limit <= 1 {
            return Err(Stop::Refuse(DropReason::HopLimit, Complaint::TimeExceeded));
        }
        if next_hop.reach == Reach::NONE {
            return Err(DropReason::NoRoute.into());
        }
        let mut ip = self.translation.header(received, rule, next_hop.source);
        let limit = self.translation.size_limit(received, ip.family, next_hop.mtu);
        if ip.packet_length() > limit {
            let may_split = match (received.family, ip.family) {
                (Family::V4, _) => !received.fragmentation.is_forbidden(),
                (Family::V6, Family::V4) => !ip.fragmentation.is_forbidden(),
                (Family::V6, Family::V6) => false,
            };
            if !may_split {
                let mtu = (limit + received.length()).saturating_sub(ip.length()) as u32;
                return Err(Stop::Refuse(DropReason::TooBig, Complaint::TooBig { mtu }));
            }
            ip = split::splittable(ip);
        }
        if next_hop.reach == Reach::UNRESOLVED {
            return Err(Stop::Wait(rule.next_hop));
        }
        Ok((ip, limit))
    }

    /// Sends `packet`, which was made from `frame` and starts with `ip`, where `rule` leads.
    pub(super) fn send(
        &mut self,
        frame: &Frame,
        rule: &Rule,
        next_hop: &NextHop,
        ip: &IpHeader,
        packet: &[u8],
    ) -> Result<(), DropReason> {
        if rule.hairpin != Slot::NONE {
            self.ready.push_back(frame.hairpin(rule.hairpin, ip.ether_type(), packet));
            return Ok(());
        }
        self.transmitter
            .send(next_hop.into(), ip.ether_type(), packet)
            .map_err(|_| DropReason::Transmit)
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
