//! The slow path's part in media services: it shows packets to the worker, and sends those that the
//! worker makes.

use std::{collections::HashSet, time::Instant};

use trgw_xdp::{
    accounting,
    admission::{self, Tables},
    checksum::{Checksum, ChecksumOrigin, Sum},
    drop_reason::DropReason,
    ip::{Fragmentation, IpHeader},
    layout::{Reach, RtpRewrite, Rule, Slot, Stage, Traffic},
    packet::Packet,
    translation,
    wire::{Be16, Rtp, Udp, protocol},
};

use super::{
    NEIGHBOUR_TIMEOUT, SlowPath,
    job::{Frame, Progress},
    split,
};
use crate::{
    Heard, Made,
    media::{Outbox, Splicing, rtcp},
};

const HOP_LIMIT: u8 = 64;
const CONGESTION_EXPERIENCED: u8 = 0b11;
/// How many made packets may wait for their neighbours.
const MOST_WAITING: usize = 8192;

impl SlowPath {
    /// Shows the worker a packet that the source filter has admitted, and returns whether it wanted
    /// it. One that is relayed too has been `policed`.
    pub(super) fn overhear(
        &self,
        frame: &Frame,
        packet: &Packet,
        (rule, slot): (&Rule, Slot),
        policed: bool,
    ) -> Result<bool, DropReason> {
        let (bytes, maps) = (frame.bytes.as_slice(), self.tables.maps());
        let is_whole = rule.inspects_payload() && !packet.ip.fragmentation.is_fragment();
        let rtp =
            packet.rtp(bytes).filter(|_| is_whole && admission::is_well_formed(bytes, packet));
        let length = usize::from(packet.udp.length.get());
        let datagram = bytes.get(packet.payload_offset..packet.payload_offset + length);
        let (Some(rtp), Some(datagram), Some(link)) = (rtp, datagram, maps.link.get()) else {
            return Ok(false);
        };
        let Some((context, leg)) = maps.media.lock().hear(slot, rtp) else { return Ok(false) };
        if !is_intact(packet, datagram) {
            return if policed { Ok(false) } else { Err(DropReason::Malformed) };
        }
        if !policed {
            accounting::police(&self.tables, packet, rule, slot, self.tables.now())?;
        }
        let congested = packet.ip.class & CONGESTION_EXPERIENCED == CONGESTION_EXPERIENCED;
        link.hear(Heard { context, leg, rtp: datagram[size_of::<Udp>()..].to_vec(), congested });
        Ok(true)
    }

    /// Counts a packet that only the worker gets as received.
    pub(super) fn consume(&self, frame: &Frame, packet: &Packet, (rule, slot): (&Rule, Slot)) {
        self.count_relayed(frame, packet, (rule, slot), ChecksumOrigin::Carried);
        self.tap_arrival(frame, slot, Stage::RECEIVED);
    }

    /// What changes in the RTP header of a packet that a served `slot` relays.
    pub(super) fn rtp_rewrite(
        &self,
        frame: &Frame,
        packet: &Packet,
        slot: Slot,
    ) -> Option<RtpRewrite> {
        let rtp = packet.rtp(frame.bytes.as_slice())?;
        let is_copy = matches!(frame.progress, Progress::Copy(_));
        let splicing = self.tables.maps().media.lock().relay(slot, is_copy, rtp);
        splicing.map(|splicing| self.announce(splicing))
    }

    /// Edits a whole UDP `datagram` that a served `slot` relays, if it is RTCP.
    pub(super) fn translate_rtcp(
        &self,
        frame: &Frame,
        slot: Slot,
        datagram: &mut [u8],
    ) -> Option<()> {
        let is_copy = matches!(frame.progress, Progress::Copy(_));
        let (head, body) = datagram.split_at_mut_checked(size_of::<Udp>())?;
        let udp: &mut Udp = bytemuck::try_from_bytes_mut(head).ok()?;
        let body = body.get_mut(..usize::from(udp.length.get()).checked_sub(size_of::<Udp>())?)?;
        let ((sent, received), before) =
            (self.tables.maps().media.lock().splices(slot, is_copy)?, Sum::of(body));
        rtcp::translate(body, sent, received);
        if { udp.checksum } != Checksum::NONE {
            udp.checksum = udp.checksum.sum().and(Sum::of(body)).without(before).udp_checksum();
        }
        Some(())
    }

    /// Sends what the worker has made, and what had to wait.
    pub(super) fn send_made(&mut self) {
        let Some(link) = self.tables.maps().link.get() else { return };
        let (Outbox { packets: fresh, sequels }, now) = (link.take(!self.busy), Instant::now());
        let waiting = std::mem::take(&mut self.made);
        let mut held = HashSet::new();
        for (since, made) in waiting.into_iter().chain(fresh.into_iter().map(|made| (now, made))) {
            let must_wait = held.contains(&made.leg) || self.emit(&made, now).is_none();
            if must_wait && now < since + NEIGHBOUR_TIMEOUT && self.made.len() < MOST_WAITING {
                held.insert(made.leg);
                self.made.push((since, made));
            }
        }
        sequels.into_iter().for_each(|sequel| sequel());
    }

    /// `None` if it must wait. One whose stream has gone back to XDP, or has no remote, is lost.
    fn emit(&mut self, made: &Made, now: Instant) -> Option<()> {
        let maps = self.tables.maps().clone();
        let slot = maps.media.lock().outlet(made.leg);
        let rule = slot.and_then(|slot| maps.annexes.lock().get(&slot)?.own);
        let (Some(slot), Some(rule), Some((head, body))) =
            (slot, rule, made.rtp.split_at_checked(size_of::<Rtp>()))
        else {
            return Some(());
        };
        let next_hop = admission::next_hop(&self.tables, &rule).ok()?;
        if next_hop.reach == Reach::UNRESOLVED {
            return None;
        } else if next_hop.reach == Reach::NONE {
            self.totals.lock().counters.count_dropped(DropReason::NoRoute);
            return Some(());
        }
        let rtp = bytemuck::pod_read_unaligned(head);
        let splicing = maps.media.lock().make(slot, rtp, made.next_timestamp, now)?;
        let rtp = self.announce(splicing).apply(rtp);
        let datagram = datagram(&rule, &[bytemuck::bytes_of(&rtp), body]);
        let ip = IpHeader {
            family: rule.family(),
            class: rule.class_set,
            hop_limit: HOP_LIMIT,
            protocol: protocol::UDP,
            fragmentation: Fragmentation::FORBIDDEN,
            payload_length: datagram.len() as u16,
            source: next_hop.source,
            destination: rule.destination,
            ..IpHeader::default()
        };
        maps.account(slot).credit(Traffic::datagram(made.rtp.len() as u64));
        let packet = split::assemble(&ip, &datagram);
        self.tap_departure(slot, &next_hop, ip.ether_type(), &packet);
        if let Err(reason) = self.send(&Frame::own(), &rule, &next_hop, &ip, &packet) {
            self.totals.lock().counters.count_dropped(reason);
        }
        Some(())
    }

    fn announce(&self, (rtp_rewrite, event): Splicing) -> RtpRewrite {
        event.into_iter().for_each(|event| (self.events)(event));
        rtp_rewrite
    }
}

/// Relayed packets are judged by their receiver. These end here.
fn is_intact(packet: &Packet, datagram: &[u8]) -> bool {
    let pseudo_header =
        translation::pseudo_header(translation::address_sum(&packet.ip), &packet.udp);
    ({ packet.udp.checksum } == Checksum::NONE)
        || translation::is_unfinished(packet)
        || pseudo_header.and(Sum::of(datagram)).fold() == 0xffff
}

/// The UDP datagram that carries `parts` under `rule`.
fn datagram(rule: &Rule, parts: &[&[u8]; 2]) -> Vec<u8> {
    let length = size_of::<Udp>() + parts[0].len() + parts[1].len();
    let mut udp = Udp {
        source: rule.source_port,
        destination: rule.destination_port,
        length: Be16::new(length as u16),
        checksum: Checksum::NONE,
    };
    let mut datagram = [bytemuck::bytes_of(&udp), parts[0], parts[1]].concat();
    let pseudo_header = translation::pseudo_header(Sum::ZERO.add16(rule.address_sum), &udp);
    udp.checksum = pseudo_header.and(Sum::of(&datagram)).udp_checksum();
    datagram[..size_of::<Udp>()].copy_from_slice(bytemuck::bytes_of(&udp));
    datagram
}
