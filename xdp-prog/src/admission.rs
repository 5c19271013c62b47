//! Whose a packet is, and whether it may pass. The XDP program and the slow path both ask here.

use crate::{
    address::Family,
    checksum::Checksum,
    drop_reason::DropReason,
    frame::Frame,
    layout::{
        Arrival, Binding, ColdState, Datagram, DatagramKey, Directory, Flags, Identifications,
        NextHop, PayloadTable, PortCounters, Rule, SharedNextHop, Slot,
    },
    packet::Packet,
    verifier::non_null,
    wire::{self, Ipv4, Rtp, Udp},
};

/// How many bindings a packet may cross when calls on this gateway point at each other.
pub const MAX_HAIRPINS: u32 = 4;

/// The maps, as the XDP program or the daemon reaches them.
pub trait Tables {
    /// The realms' addresses.
    fn directory(&self) -> Option<&Directory>;
    /// A port's rule, and the counters of what it relayed. [`Slot::NONE`] has the spare rule.
    fn binding(&self, slot: Slot) -> Option<&Binding>;
    /// The state of a port that few packets touch.
    fn cold(&self, slot: Slot) -> Option<&ColdState>;
    /// A next hop. Index 0 is the spare for one that is being written.
    fn next_hop(&self, index: u32) -> Option<&SharedNextHop>;
    /// The table that a rule names.
    fn payload_table(&self, index: u16) -> Option<&PayloadTable>;
    /// The counters that outgoing identifications are drawn from.
    fn identifications(&self) -> Option<&Identifications>;
    /// What the first fragment of a datagram decided, however long ago.
    fn datagram(&self, key: &DatagramKey) -> Option<Datagram>;
    /// Records that, and lets any fragments that wait for it go on.
    fn remember(&self, key: &DatagramKey, datagram: &Datagram);
    /// Nanoseconds of the monotonic clock.
    fn now(&self) -> u64;
}

/// Why a packet has no binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unclaimed {
    /// It is the host's.
    Host,
    /// It is a fragment whose first has not come, so it could be anyone's.
    Orphan,
}

/// A packet's place in the gateway.
#[derive(Clone, Copy, Default)]
pub struct Claim {
    /// The binding of its destination port.
    pub slot: Slot,
    /// The interface of the realm, which tells datagrams of overlapping networks apart.
    pub interface: u32,
    /// Whether it came through generic XDP, and so can leave through any device.
    pub generic: bool,
    /// For a later fragment, what its first decided.
    pub datagram: Datagram,
}

/// The place of `port` at the destination address of `packet`, if that is a realm's. Its slot is
/// none if the port is the host's.
#[inline(always)]
pub fn locate(tables: &impl Tables, packet: &Packet, arrival: Arrival, port: u16) -> Option<Claim> {
    let mut claim =
        Claim { slot: arrival.hairpin, generic: arrival.generic != 0, ..Claim::default() };
    if claim.slot == Slot::NONE {
        let (family, address) = (packet.ip.family, packet.ip.destination);
        let (entry, slot) = tables.directory()?.find(arrival, family, address, port)?;
        claim.slot = slot;
        claim.interface = entry.interface;
        claim.generic = entry.generic != 0;
    }
    Some(claim)
}

/// Finds the binding of a UDP packet.
#[inline(always)]
pub fn claim(tables: &impl Tables, packet: &Packet, arrival: Arrival) -> Result<Claim, Unclaimed> {
    let port = packet.udp.destination.get();
    let mut claim = locate(tables, packet, arrival, port).ok_or(Unclaimed::Host)?;
    let (ip, fragmentation) = (&packet.ip, packet.ip.fragmentation);
    if !fragmentation.is_first() {
        claim.datagram = tables
            .datagram(&DatagramKey::of(ip, claim.interface))
            .filter(|datagram| datagram.expires > tables.now())
            .ok_or(Unclaimed::Orphan)?;
        claim.slot = claim.datagram.slot;
    } else if fragmentation.is_fragment() && claim.slot == Slot::NONE {
        let key = DatagramKey::of(ip, claim.interface);
        tables.remember(&key, &Datagram::HOSTS.from(tables.now()));
    }
    if claim.slot == Slot::NONE {
        return Err(Unclaimed::Host);
    }
    Ok(claim)
}

/// The rule in force for `slot`, and its counters.
#[inline(always)]
pub fn binding(tables: &impl Tables, slot: Slot) -> Result<(Rule, &PortCounters), DropReason> {
    let Binding { rule, counters } = tables.binding(slot).ok_or(DropReason::Unbound)?;
    let rule = rule.read(|| Some(&non_null(tables.binding(Slot::NONE)?).rule));
    Ok((rule.ok_or(DropReason::Contended)?, counters))
}

/// The same for a claimed packet. RTCP that came multiplexed (RFC 5761) is the odd port's, and
/// `claim` is changed to say so. For a control frame of an Nb bearer, the gate is open.
#[inline(always)]
pub fn binding_for<'a, F: Frame + ?Sized>(
    tables: &'a impl Tables,
    frame: &F,
    packet: &Packet,
    claim: &mut Claim,
) -> Result<(Rule, &'a PortCounters), DropReason> {
    let (rule, counters) = binding(tables, claim.slot)?;
    if is_multiplexed_rtcp(frame, packet, &rule) {
        claim.slot = tables.cold(claim.slot).ok_or(DropReason::Unbound)?.rtcp_slot();
        return binding(tables, claim.slot);
    }
    if rule.flags.has(Flags::PASSES_CONTROL) && is_user_plane_control(frame, packet) {
        return Ok((Rule { flags: rule.flags.with(Flags::GATE_OPEN, true), ..rule }, counters));
    }
    Ok((rule, counters))
}

/// Whether `packet` is RTCP on a port that carries both flows.
#[inline(always)]
pub fn is_multiplexed_rtcp<F: Frame + ?Sized>(frame: &F, packet: &Packet, rule: &Rule) -> bool {
    rule.flags.has(Flags::DEMULTIPLEXES)
        && usize::from(packet.udp.length.get()) >= size_of::<Udp>() + 2
        && frame.view(packet.payload_offset + size_of::<Udp>()).copied().is_some_and(wire::is_rtcp)
}

/// Whether `packet` has a frame of the Iu user plane's PDU type 14, such as an initialisation.
#[inline(always)]
fn is_user_plane_control<F: Frame + ?Sized>(frame: &F, packet: &Packet) -> bool {
    const HEADERS: usize = size_of::<Udp>() + size_of::<Rtp>();
    // Nb has no contributing sources and no extension (TS 29.414 6.2.3).
    packet.rtp(frame).is_some_and(|rtp| rtp.first & 0x1f == 0)
        && usize::from(packet.udp.length.get()) > HEADERS
        && frame.view(packet.payload_offset + HEADERS).is_some_and(|first: &u8| first >> 4 == 14)
}

/// The next hop of `rule`.
#[inline(always)]
pub fn next_hop(tables: &impl Tables, rule: &Rule) -> Result<NextHop, DropReason> {
    let next_hop = tables.next_hop(rule.next_hop).ok_or(DropReason::NoRoute)?;
    next_hop.read(|| tables.next_hop(0)).ok_or(DropReason::Contended)
}

/// Decides whether `packet` may pass under `rule`. The first fragment of a datagram decides for
/// the later ones too, and sets their identification in `claim`.
#[inline(always)]
pub fn admit<F: Frame + ?Sized>(
    tables: &impl Tables,
    frame: &F,
    packet: &Packet,
    rule: &Rule,
    claim: &mut Claim,
) -> Result<(), DropReason> {
    let verdict = check(frame, packet, rule);
    let fragmentation = packet.ip.fragmentation;
    if !fragmentation.is_fragment() {
        return verdict;
    }
    if !fragmentation.is_first() {
        return claim.datagram.verdict().and(verdict);
    }
    // A repeated first fragment keeps its identification: the mapping is of the triple (Table 2).
    let (key, now) = (DatagramKey::of(&packet.ip, claim.interface), tables.now());
    let identification = match tables.datagram(&key) {
        Some(known) if known.slot == claim.slot && known.expires > now => known.identification,
        _ => fresh_identification(tables, rule),
    };
    let datagram = Datagram::new(claim.slot, identification, verdict).from(now);
    tables.remember(&key, &datagram);
    claim.datagram = datagram;
    verdict
}

/// The mapped identification of an admitted packet.
#[inline(always)]
pub fn identification(tables: &impl Tables, packet: &Packet, rule: &Rule, claim: &Claim) -> u32 {
    if packet.ip.fragmentation.is_fragment() {
        claim.datagram.identification
    } else {
        fresh_identification(tables, rule)
    }
}

#[inline(always)]
fn fresh_identification(tables: &impl Tables, rule: &Rule) -> u32 {
    let counters = tables.identifications();
    counters.map_or(0, |counters| counters.next(rule.address_sum))
}

/// Checks the sender against the filters, and the gate (TS 29.162 10.2.2).
#[inline(always)]
pub fn check_gate(packet: &Packet, rule: &Rule) -> Result<(), DropReason> {
    if !rule.flags.has(Flags::BOUND) {
        return Err(DropReason::Unbound);
    }
    check_source(packet, rule)?;
    if !rule.flags.has(Flags::GATE_OPEN) {
        return Err(DropReason::GateClosed);
    }
    if !rule.flags.has(Flags::DESTINATION) {
        return Err(DropReason::NoDestination);
    }
    Ok(())
}

/// Checks the sender against the filters alone.
#[inline(always)]
pub fn check_source(packet: &Packet, rule: &Rule) -> Result<(), DropReason> {
    if !rule.admits_address(packet.ip.source) {
        return Err(DropReason::SourceAddress);
    }
    if packet.ip.fragmentation.is_first() && !rule.admits_port(packet.udp.source.get()) {
        return Err(DropReason::SourcePort);
    }
    Ok(())
}

#[inline(always)]
fn check<F: Frame + ?Sized>(frame: &F, packet: &Packet, rule: &Rule) -> Result<(), DropReason> {
    check_gate(packet, rule)?;
    if !is_well_formed(frame, packet) {
        return Err(DropReason::Malformed);
    }
    check_checksum(packet, rule)
}

/// IPv6 requires a checksum (RFC 8200 8.1), and a fragment is too little to compute one from
/// (TS 29.162 9.2.2.2).
#[inline(always)]
pub fn check_checksum(packet: &Packet, rule: &Rule) -> Result<(), DropReason> {
    if packet.ip.fragmentation.is_first() && { packet.udp.checksum } == Checksum::NONE {
        let uncomputable = packet.ip.fragmentation.is_fragment() && rule.family() == Family::V6;
        if uncomputable || packet.ip.family == Family::V6 {
            return Err(DropReason::ZeroChecksum);
        }
    }
    Ok(())
}

/// Whether the lengths of `packet` agree with each other and with `frame`, and its header is intact.
#[inline(always)]
pub fn is_well_formed<F: Frame + ?Sized>(frame: &F, packet: &Packet) -> bool {
    let fragmentation = packet.ip.fragmentation;
    let payload = usize::from(packet.ip.payload_length);
    let datagram = usize::from(packet.udp.length.get());
    let lengths_agree = if !fragmentation.is_fragment() {
        size_of::<Udp>() <= datagram && datagram <= payload
    } else if fragmentation.is_first() {
        size_of::<Udp>() <= payload && size_of::<Udp>() <= datagram
    } else {
        payload > 0 && fragmentation.offset() + payload <= usize::from(u16::MAX)
    };
    // The slow path verifies a header with options, which XDP always punts to it.
    let header_is_intact = packet.ip.family == Family::V6
        || packet.has_options()
        || frame.view::<Ipv4>(packet.ip_offset).is_some_and(|header| header.sum().fold() == 0xffff);
    lengths_agree && header_is_intact && frame.holds(packet.end())
}

/// Whether a drop for a zero checksum is one to raise an event for (TS 29.162 9.2.2.2).
#[inline(always)]
pub fn is_reportable(packet: &Packet) -> bool {
    packet.ip.family == Family::V4 && packet.ip.fragmentation.is_first()
}
