//! ICMP errors: those that the gateway raises, and those that it passes back to a sender.
//!
//! Either kind is rate-limited, and goes only to a source that the stream's filter admits. None is
//! ever raised about an ICMP message, since only UDP is relayed.

mod codes;
mod message;

use std::net::SocketAddr;

use trgw_gateway::unfit_for_media;
use trgw_xdp::{
    address::Family,
    admission::{self, Claim, Tables},
    drop_reason::DropReason,
    indirect,
    ip::{Fragmentation, IpHeader},
    layout::{Flags, NextHop, Reach, Rule, Slot},
    packet::Packet,
    translation,
};

pub(super) use self::codes::IcmpError;
use self::message::Message;
use super::{SlowPath, entry::endpoints, job::Frame, split, transmit::Recipient};
use crate::host::LOOPBACK;

/// The hop limit of an error that the gateway raises.
const HOP_LIMIT: u8 = 64;

impl SlowPath {
    /// Tells the sender of `packet`, which its stream has admitted, what was wrong with it.
    pub(super) fn complain(
        &mut self,
        frame: &Frame,
        packet: &Packet,
        claim: &Claim,
        complaint: IcmpError,
    ) {
        let family = packet.ip.family;
        let (sender, _) = endpoints(packet);
        // RFC 1812 4.3.2.7, RFC 4443 2.4.
        let is_answerable = unfit_for_media(sender.ip()).is_none()
            && (family == Family::V6 || packet.ip.fragmentation.is_first());
        let (Some(link_address), Some(quote)) =
            (frame.unicast_sender(), frame.bytes.get(packet.ip_offset..packet.end()))
        else {
            return;
        };
        if !is_answerable || !self.icmp_limiter.allows(claim.slot, self.tables.now()) {
            return;
        }
        let ip = IpHeader {
            class: 0,
            flow_label: 0,
            hop_limit: HOP_LIMIT,
            fragmentation: Fragmentation::FORBIDDEN,
            identification: 0,
            source: packet.ip.destination,
            destination: packet.ip.source,
            ..packet.ip
        };
        let message =
            Message { head: complaint.head(family), quote: quote.to_vec(), extension: &[] };
        let error = message.into_packet(ip);
        if frame.arrival.hairpin == Slot::NONE {
            // Back the way that the packet came, which needs no route and suits overlapping realms.
            let interface =
                if frame.arrival.device == LOOPBACK { LOOPBACK } else { claim.interface };
            let sent = self.transmitter.send(
                Recipient { interface, link_address },
                ip.ether_type(),
                &error,
            );
            self.totals.lock().icmp_generated += u64::from(sent.is_ok());
        } else if let Some(realm) = self.slots.realm_of(claim.slot)
            && let Some(slot) = self.slots.reached(realm, sender)
        {
            // The sender is another call on this gateway, which passes the error further back.
            let mut error = frame.hairpin(slot, ip.ether_type(), &error);
            error.hairpins = 0;
            self.ready.push_back(error);
        }
    }

    /// Handles a packet that is not plain UDP, and yet concerns a media port.
    pub(super) fn receive_indirect(&mut self, frame: &Frame, packet: &Packet) {
        let bytes = frame.bytes.as_slice();
        let Some(port) = indirect::local_port(bytes, packet) else { return };
        let Some(claim) = admission::locate(&self.tables, packet, frame.arrival, port) else {
            return;
        };
        let rule = admission::binding(&self.tables, claim.slot).map(|(rule, _)| rule);
        let outcome = rule.and_then(|rule| {
            if !rule.flags.has(Flags::BOUND) {
                return Err(DropReason::Unbound);
            }
            match indirect::quotation(bytes, packet) {
                // Anyone may have sent it, so no other reason is counted: those are signs of the peer.
                Some(quoted) => self
                    .pass_back(frame, packet, &quoted, claim.slot, &rule)
                    .ok_or(DropReason::IcmpRefused),
                None => Err(self.refuse_buried(frame, packet, &claim, &rule)),
            }
        });
        if let Err(reason) = outcome {
            self.count_dropped(claim.slot, reason);
        }
    }

    /// Refuses UDP that lies under extension headers after a Fragment header.
    fn refuse_buried(
        &mut self,
        frame: &Frame,
        packet: &Packet,
        claim: &Claim,
        rule: &Rule,
    ) -> DropReason {
        let udp = indirect::buried_udp(frame.bytes.as_slice(), packet).unwrap_or_default();
        if let Err(reason) = admission::check_gate(&Packet { udp, ..*packet }, rule) {
            return reason;
        }
        self.complain(frame, packet, claim, IcmpError::Prohibited);
        DropReason::UnsupportedHeader
    }

    /// Passes an error about `quoted`, which left from `slot`, to the party that sent it. That is
    /// where the port's own packets go, so `rule` gives the addresses (RFC 7915 4.2, 4.3, 5.2, 5.3).
    fn pass_back(
        &mut self,
        frame: &Frame,
        packet: &Packet,
        quoted: &Packet,
        slot: Slot,
        rule: &Rule,
    ) -> Option<()> {
        let received = Message::parse(&frame.bytes, packet)?;
        let next_hop = admission::next_hop(&self.tables, rule).ok()?;
        let outward = self.outward_hop(quoted, rule, &next_hop)?;
        if !rule.flags.has(Flags::DESTINATION)
            || packet.ip.hop_limit <= 1
            || next_hop.reach <= Reach::UNRESOLVED
        {
            return None;
        }

        let family = rule.family();
        let (original, quote) = self.restore(&received, packet, quoted, rule, &next_hop)?;
        let sizes = codes::Sizes {
            quoted: &quoted.ip,
            original: &original,
            outward_mtu: outward.mtu,
            inward_mtu: next_hop.mtu,
        };
        let message = Message {
            head: received.head.translate(&sizes)?,
            quote,
            extension: received.extension,
        };
        if !self.icmp_limiter.allows(slot, self.tables.now()) {
            return None;
        }
        let mut ip = self.translation.header(&packet.ip, rule, next_hop.source);
        (ip.fragmentation, ip.identification) = (Fragmentation::FORBIDDEN, 0);
        if family == Family::V4 && self.translation.is_rfc7915() {
            ip.fragmentation = Fragmentation::PERMITTED;
            ip.identification = self.tables.maps().identifications().next(rule.address_sum);
        }
        self.send(frame, rule, &next_hop, &ip, &message.into_packet(ip)).ok()?;
        self.totals.lock().icmp_translated += 1;
        Some(())
    }

    /// The next hop that `quoted` took, if the other side of the call did relay it and admits the
    /// party that `rule` sends to.
    fn outward_hop(&self, quoted: &Packet, rule: &Rule, next_hop: &NextHop) -> Option<NextHop> {
        let other_side =
            SocketAddr::new(next_hop.source.to_ip(rule.family()), rule.source_port.get());
        self.slots.all_at(other_side).find_map(|(_, slot)| {
            let (outward, _) = admission::binding(&self.tables, slot).ok()?;
            let hop = admission::next_hop(&self.tables, &outward).ok()?;
            let relayed_it = outward.flags.has(Flags::GATE_OPEN)
                && outward.flags.has(Flags::DESTINATION)
                && hop.source.equals(quoted.ip.source)
                && outward.destination.equals(quoted.ip.destination)
                && (outward.source_port, outward.destination_port)
                    == (quoted.udp.source, quoted.udp.destination);
            let admitted = outward.admits_address(rule.destination)
                && outward.admits_port(rule.destination_port.get());
            (relayed_it && admitted).then_some(hop)
        })
    }

    /// The quoted packet as its sender made it, as far as that can be known: its header and bytes.
    fn restore(
        &self,
        received: &Message,
        packet: &Packet,
        quoted: &Packet,
        rule: &Rule,
        next_hop: &NextHop,
    ) -> Option<(IpHeader, Vec<u8>)> {
        let family = rule.family();
        let ip = IpHeader {
            family,
            flow_label: if family == packet.ip.family { quoted.ip.flow_label } else { 0 },
            fragmentation: self.translation.fragmentation(&quoted.ip, family),
            source: rule.destination,
            destination: next_hop.source,
            ..quoted.ip
        };
        let addresses = translation::address_sum(&ip);
        let udp =
            translation::adjusted_udp(quoted, rule.destination_port, rule.source_port, addresses);
        let data =
            received.quote.get(quoted.payload_offset - quoted.ip_offset + size_of_val(&udp)..)?;
        Some((ip, split::assemble(&ip, &[bytemuck::bytes_of(&udp), data].concat())))
    }
}
