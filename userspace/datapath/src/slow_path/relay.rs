//! An admitted packet's way out of the slow path: TS 29.162 clause 9.2, with its abnormal cases.

use std::sync::atomic::Ordering;

use trgw_xdp::{
    accounting,
    address::Family,
    admission::{self, Claim, Tables},
    checksum::ChecksumOrigin,
    drop_reason::DropReason,
    ip::IpHeader,
    layout::{NextHop, Reach, Rule, Slot, Stage, Traffic},
    packet::Packet,
    rtp, translation,
};

use super::{
    SlowPath,
    icmp::IcmpError,
    job::Frame,
    options::{self, SourceRoute},
    split,
};

/// Why an admitted packet does not leave now.
pub(super) enum Stop {
    Drop(DropReason),
    /// It is dropped, and its sender is told.
    Refuse(DropReason, IcmpError),
    /// It waits for the neighbour of this next hop.
    Wait(u32),
}

impl From<DropReason> for Stop {
    fn from(reason: DropReason) -> Self {
        Self::Drop(reason)
    }
}

impl SlowPath {
    pub(super) fn relay(
        &mut self,
        frame: &Frame,
        mut packet: Packet,
        rule: &Rule,
        claim: &Claim,
    ) -> Result<(), Stop> {
        let bytes = frame.bytes.as_slice();
        let next_hop = admission::next_hop(&self.tables, rule)?;
        let source_route = options::source_route(bytes, &packet)?;
        let (mut ip, limit) = self.plan(&packet, rule, &next_hop, source_route)?;

        if let Some(SourceRoute::Ipv6 { pointer, final_destination }) = source_route {
            self.complain(frame, &packet, claim, IcmpError::SegmentsLeft { pointer });
            packet.ip.destination = final_destination.unwrap_or(packet.ip.destination);
        }
        if translation::needs_identification(&ip) {
            ip.identification = admission::identification(&self.tables, &packet, rule, claim);
        }
        let mut payload =
            bytes.get(packet.payload_offset..packet.end()).ok_or(DropReason::Malformed)?.to_vec();
        if packet.ip.fragmentation.is_first() {
            let (mut udp, checksum) =
                translation::udp_header(bytes, &packet, rule).ok_or(DropReason::Malformed)?;
            let mut rtp = None;
            if rule.inspects_payload() {
                let rewrite = self.rtp_rewrite(frame, &packet, claim.slot).unwrap_or_default();
                rtp = rtp::rewritten(&self.tables, bytes, &packet, rule, &rewrite, &mut udp);
            }
            let head = [bytemuck::bytes_of(&udp), bytemuck::cast_slice(rtp.as_slice())].concat();
            payload.splice(..head.len(), head);
            if rule.inspects_payload() && rtp.is_none() && !packet.ip.fragmentation.is_fragment() {
                self.translate_rtcp(frame, claim.slot, &mut payload);
            }
            // As in XDP, it is counted before anyone can have received it.
            self.count_relayed(frame, &packet, (rule, claim.slot), checksum);
        }
        self.tap_arrival(frame, claim.slot, Stage::RECEIVED);
        for piece in split::pieces(&ip, &payload, limit) {
            self.tap_departure(claim.slot, &next_hop, ip.ether_type(), &piece);
            self.send(frame, rule, &next_hop, &ip, &piece)?;
        }
        Ok(())
    }

    pub(super) fn count_relayed(
        &self,
        frame: &Frame,
        packet: &Packet,
        (rule, slot): (&Rule, Slot),
        checksum: ChecksumOrigin,
    ) {
        let (maps, octets) = (self.tables.maps(), accounting::payload_octets(packet));
        if let Some(fork) = &frame.fork {
            maps.account(fork.outlet).credit(Traffic::datagram(octets));
            if fork.received.swap(true, Ordering::Relaxed) {
                return;
            }
        }
        let (counters, now) = (&maps.binding(slot).counters, self.tables.now());
        accounting::count_relayed(
            &self.tables,
            frame.bytes.as_slice(),
            packet,
            rule,
            slot,
            counters,
            now,
        );
        self.totals.lock().counters.count_relayed(octets, checksum);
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
                return Err(Stop::Refuse(DropReason::SourceRoute, IcmpError::SourceRouteFailed));
            }
            Some(SourceRoute::Ipv6 { pointer, .. }) if self.translation.is_rfc7915() => {
                return Err(Stop::Refuse(
                    DropReason::SourceRoute,
                    IcmpError::SegmentsLeft { pointer },
                ));
            }
            _ => {}
        }
        if received.hop_limit <= 1 {
            return Err(Stop::Refuse(DropReason::HopLimit, IcmpError::TimeExceeded));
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
                return Err(Stop::Refuse(DropReason::TooBig, IcmpError::TooBig { mtu }));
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
}
