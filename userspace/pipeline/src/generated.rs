//! The way out for the packets that mixers generate.

use std::{mem, time::Duration};

use fnv::FnvHashSet;
use trgw_media::GeneratedPacket;
use trgw_xdp::{
    admission,
    checksum::{Checksum, Sum},
    drop_reason::DropReason,
    ip::{Fragmentation, IpHeader},
    layout::{Reach, Rule, Slot},
    translation,
    wire::{Be16, Rtp, Udp, protocol},
};

use crate::{
    env::{Env, Route},
    maps::Maps,
    ports::Ports,
    rtp::Sighting,
    time::Time,
};

/// How long a packet waits for its neighbour: the kernel's three questions, a second apart.
pub(crate) const NEIGHBOUR_TIMEOUT: Duration = Duration::from_secs(3);
const MOST_WAITING: usize = 8192;
const HOP_LIMIT: u8 = 64;

/// Generated packets that cannot leave yet, each with when it was generated. They wait for a
/// neighbour, for an update of their port, or for the packet that they take the place of.
#[derive(Default)]
pub(crate) struct GeneratedQueue(Vec<(Time, GeneratedPacket)>);

struct MustWait;

impl GeneratedQueue {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Sends what has waited and then the `fresh` packets, those of each stream in order.
    pub(crate) fn send<M: Maps>(
        &mut self,
        env: &mut Env<M>,
        ports: &mut Ports,
        fresh: impl Iterator<Item = GeneratedPacket>,
    ) {
        let (now, mut blocked) = (env.now(), FnvHashSet::default());
        let waiting = mem::take(&mut self.0).into_iter();
        for (since, packet) in waiting.chain(fresh.map(|packet| (now, packet))) {
            if !blocked.contains(&packet.leg) && send(env, ports, &packet).is_ok() {
                continue;
            }
            if now >= since + NEIGHBOUR_TIMEOUT {
                env.count_dropped(Slot::NONE, DropReason::NoNeighbour);
            } else if self.0.len() >= MOST_WAITING {
                env.count_dropped(Slot::NONE, DropReason::SlowPathFull);
            } else {
                blocked.insert(packet.leg);
                self.0.push((since, packet));
            }
        }
    }
}

/// Sends `packet`, unless its stream has no remote or has gone back to XDP. What cannot be sent is
/// not counted against the port, whose drops are taken for signs of its peer.
fn send<M: Maps>(
    env: &mut Env<M>,
    ports: &mut Ports,
    packet: &GeneratedPacket,
) -> Result<(), MustWait> {
    let Some((slot, port)) = ports.of_stream(packet.leg) else { return Ok(()) };
    env.check_current(slot).map_err(|_| MustWait)?;
    let (Some(rule), Some((head, payload))) =
        (port.generated_rule, packet.rtp.split_at_checked(size_of::<Rtp>()))
    else {
        return Ok(());
    };
    let next_hop = admission::next_hop(&env.tables, &rule).map_err(|_| MustWait)?;
    if next_hop.reach == Reach::UNRESOLVED {
        return Err(MustWait);
    } else if next_hop.reach == Reach::NONE {
        env.count_dropped(Slot::NONE, DropReason::NoRoute);
        return Ok(());
    }
    let generated = Sighting { rtp: bytemuck::pod_read_unaligned(head), at: env.now() };
    let rtp = ports.number_generated(slot, generated, packet.next_timestamp).ok_or(MustWait)?;

    let mut datagram = mem::take(&mut env.scratch);
    write_datagram(&mut datagram, &rule, rtp, payload);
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
    env.count_sent(slot, packet.rtp.len() as u64);
    env.capture_departure(slot, &next_hop, &ip, &datagram);
    env.send(None, &Route { rule: &rule, next_hop: &next_hop, slot: Slot::NONE }, &ip, &datagram);
    env.scratch = datagram;
    Ok(())
}

/// Makes `datagram` the one that carries an RTP packet under `rule`.
fn write_datagram(datagram: &mut Vec<u8>, rule: &Rule, rtp: Rtp, payload: &[u8]) {
    let mut udp = Udp {
        source: rule.source_port,
        destination: rule.destination_port,
        length: Be16::new((size_of::<Udp>() + size_of::<Rtp>() + payload.len()) as u16),
        checksum: Checksum::NONE,
    };
    datagram.clear();
    for part in [bytemuck::bytes_of(&udp), bytemuck::bytes_of(&rtp), payload] {
        datagram.extend_from_slice(part);
    }
    let pseudo_header = translation::pseudo_header(Sum::ZERO.add16(rule.address_sum), &udp);
    udp.checksum = pseudo_header.and(Sum::of(datagram)).udp_checksum();
    datagram[..size_of::<Udp>()].copy_from_slice(bytemuck::bytes_of(&udp));
}
