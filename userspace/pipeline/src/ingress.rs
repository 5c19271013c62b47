//! A frame's way in: whose it is, whether it may pass, and who gets it.
//!
//! It is admitted afresh, by the same rules over the same maps as in XDP.

use trgw_gateway::LocalPort;
use trgw_xdp::{
    accounting,
    admission::{self, Claim, MAX_HAIRPINS, Unclaimed},
    checksum::{Checksum, ChecksumOrigin, Sum},
    drop_reason::DropReason,
    layout::{DatagramKey, Rule, Slot, Stage},
    packet::Packet,
    translation,
    wire::{Udp, protocol},
};

use crate::{
    env::{Env, NotCurrent},
    frame::{Frame, PacketContext, Progress, endpoints},
    icmp,
    maps::Maps,
    mixers::{Mixers, Received},
    output::Event,
    ports::Ports,
    relay::{self, Stop},
};

const CONGESTION_EXPERIENCED: u8 = 0b11;

/// Why a frame is not finished.
pub(crate) enum Unfinished {
    /// It is a fragment whose first has not come.
    Orphan(DatagramKey),
    /// It is for `slot`, and the neighbour of its next hop is not known yet.
    Unresolved { slot: Slot, next_hop: u32 },
    /// It is for a port that this pipeline cannot act for now.
    NotCurrent(Slot, NotCurrent),
}

/// Takes `frame` as far as it can go.
pub(crate) fn receive<M: Maps>(
    env: &mut Env<M>,
    ports: &mut Ports,
    mixers: &mut Mixers,
    frame: &mut Frame,
) -> Result<(), Unfinished> {
    let Some(packet) = Packet::parse_frame(&*frame.bytes) else { return Ok(()) };
    if frame.hairpins >= MAX_HAIRPINS {
        env.count_dropped(frame.arrival.hairpin, DropReason::Loop);
        return Ok(());
    }
    if packet.ip.protocol != protocol::UDP {
        icmp::receive_indirect(env, frame, &packet);
        return Ok(());
    }
    // Without a claim it is the host's, which has its own copy.
    let Some(mut claim) = claim(env, frame, &packet)? else { return Ok(()) };
    let rule = match frame.progress {
        // Only the worker has the rule for a copy, and `admit` takes it.
        Progress::Copy(_) => Ok(Rule::default()),
        _ => admission::binding_for(&env.tables, &*frame.bytes, &packet, &mut claim).map(|it| it.0),
    };
    let slot = claim.slot;
    env.check_current(slot).map_err(|why| Unfinished::NotCurrent(slot, why))?;

    let outcome = rule.map_err(Stop::Drop).and_then(|rule| {
        let mut context = PacketContext { packet, claim, rule };
        if admit(env, ports, mixers, frame, &mut context)? == Admitted::ToRelay {
            relay::relay(env, ports, frame, &mut context)?;
        }
        Ok(())
    });
    match outcome {
        Ok(()) => {}
        Err(Stop::Wait(next_hop)) => return Err(Unfinished::Unresolved { slot, next_hop }),
        // The original has been refused for the same fault.
        Err(Stop::Refuse(DropReason::HopLimit | DropReason::SourceRoute, _)) if frame.is_copy() => {
        }
        Err(Stop::Refuse(reason, error)) => {
            icmp::raise(env, frame, &packet, &claim, error);
            discard(env, frame, &packet, slot, reason);
        }
        Err(Stop::Drop(reason)) => discard(env, frame, &packet, slot, reason),
    }
    Ok(())
}

fn claim<M: Maps>(
    env: &Env<M>,
    frame: &Frame,
    packet: &Packet,
) -> Result<Option<Claim>, Unfinished> {
    if let Progress::Copy(claim) = frame.progress {
        return Ok(Some(claim));
    }
    match admission::claim(&env.tables, packet, frame.arrival) {
        Ok(claim) => Ok(Some(claim)),
        Err(Unclaimed::Host) => Ok(None),
        Err(Unclaimed::Orphan) => {
            let place = admission::locate(&env.tables, packet, frame.arrival, 0);
            let interface = place.map_or(0, |place| place.interface);
            Err(Unfinished::Orphan(DatagramKey::of(&packet.ip, interface)))
        }
    }
}

#[derive(PartialEq, Eq)]
enum Admitted {
    ToRelay,
    /// It has no destination but the mixer, which has had it.
    ToMixerOnly,
}

/// Decides whether the packet may pass, latches, polices, feeds the mixer, and makes any copy.
fn admit<M: Maps>(
    env: &mut Env<M>,
    ports: &mut Ports,
    mixers: &mut Mixers,
    frame: &mut Frame,
    context: &mut PacketContext,
) -> Result<Admitted, DropReason> {
    let (PacketContext { packet, claim, rule }, bytes) = (&mut *context, &*frame.bytes);
    let mut port = ports.get_mut(claim.slot);
    if frame.is_copy() {
        *rule = port.and_then(|port| port.copy_rule).ok_or(DropReason::GateClosed)?;
        return admission::check_checksum(packet, rule).map(|()| Admitted::ToRelay);
    }
    if let Some(latch) = port.as_mut().and_then(|port| port.latch.as_mut())
        && admission::is_well_formed(bytes, packet)
        && latch.learns(env, packet, claim, frame.arrival)
    {
        (rule.filter_length, rule.filter_ports) = (0, [0, u16::MAX]);
    }
    let verdict = admission::admit(&env.tables, bytes, packet, rule, claim);
    if let Progress::Accepted = frame.progress {
        return verdict.map(|()| Admitted::ToRelay);
    }

    // Digits are detected through a closed gate, and by a termination that is alone.
    let is_from_peer =
        matches!(verdict, Ok(()) | Err(DropReason::GateClosed | DropReason::NoDestination));
    let is_wanted = is_from_peer
        && port.as_ref().is_some_and(|port| port.wants(bytes, packet))
        && admission::is_well_formed(bytes, packet);
    let for_mixer = if is_wanted { intact_payload(bytes, packet) } else { None };
    if let (Err(reason), None) = (verdict, for_mixer) {
        return Err(if is_wanted { DropReason::Malformed } else { reason });
    }
    accounting::police(&env.tables, packet, rule, claim.slot, env.now().0)?;

    let mut is_taken = true;
    if let (Some(port), Some(rtp)) = (&mut port, for_mixer) {
        port.note_received(packet.rtp(bytes), frame.arrived);
        let congested = packet.ip.class & CONGESTION_EXPERIENCED == CONGESTION_EXPERIENCED;
        let received = Received { context: port.context, leg: port.leg, congested };
        is_taken = mixers.receive(received, rtp, frame.arrived);
    }
    match verdict {
        Ok(()) => {}
        Err(DropReason::NoDestination) if is_taken => {
            env.count_received(frame, context, ChecksumOrigin::Carried);
            env.capture_arrival(frame, context.claim.slot, Stage::RECEIVED);
            return Ok(Admitted::ToMixerOnly);
        }
        Err(reason) => return Err(if is_taken { reason } else { DropReason::SlowPathFull }),
    }
    if !is_taken {
        // It is still relayed, so only the gateway's total shows the mixer's loss.
        env.count_dropped(Slot::NONE, DropReason::SlowPathFull);
    }
    if let Some(senders) = port.and_then(|port| port.fork_ports()) {
        env.ready.push_back(frame.fork(*claim, senders));
    }
    frame.progress = Progress::Accepted;
    Ok(Admitted::ToRelay)
}

/// The UDP payload of a whole datagram, unless its checksum is wrong. A relayed packet is judged by
/// its receiver, but what goes to a mixer ends here.
fn intact_payload<'a>(frame: &'a [u8], packet: &Packet) -> Option<&'a [u8]> {
    let datagram = frame.get(packet.payload_offset..)?.get(..packet.udp.length.get().into())?;
    let pseudo_header =
        translation::pseudo_header(translation::address_sum(&packet.ip), &packet.udp);
    let is_intact = ({ packet.udp.checksum } == Checksum::NONE)
        || translation::is_unfinished(packet)
        || pseudo_header.and(Sum::of(datagram)).fold() == 0xffff;
    datagram.get(size_of::<Udp>()..).filter(|_| is_intact)
}

fn discard<M: Maps>(
    env: &mut Env<M>,
    frame: &Frame,
    packet: &Packet,
    slot: Slot,
    reason: DropReason,
) {
    if reason == DropReason::ZeroChecksum
        && admission::is_reportable(packet)
        && let Some(realm) = env.shared.slots.realm_of(slot)
        && env.shared.event_limit.allows(slot, env.now())
    {
        let (source, address) = endpoints(packet);
        let destination = LocalPort { realm, address };
        env.output.events.push(Event::ZeroChecksumFragment { source, destination });
    }
    env.capture_arrival(frame, slot, Stage::dropped(reason));
    env.count_dropped(slot, reason);
}
