//! What a worker knows of a binding beyond its rule. Most ports need none of it.

use trgw_gateway::{Binding, ContextId, Destination, Flow, LegId, Senders};
use trgw_xdp::{
    layout::{Rule, Slot},
    packet::Packet,
    wire::Rtp,
};

use crate::{latch::Latch, rtp::Sighting, slots::Slots, time::Time};

/// One of the three ways in which packets leave on behalf of a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Branch {
    /// What it relays. The rule for that is in the map.
    First,
    /// The copies of that, for a third party.
    Copy,
    /// What a mixer generates for it.
    Generated,
}

/// The rules of a port that have no place in the map.
#[derive(Clone, Copy, Default)]
pub struct BranchRules {
    /// That for the copy of each packet.
    pub copy: Option<Rule>,
    /// That for the packets that are generated for the port.
    pub generated: Option<Rule>,
}

/// The stream through which a port's packets, or their copies, leave.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// The port that they count as sent from.
    sent_from: Slot,
    /// The stream's media port, if its RTP may have to be renumbered.
    pub(crate) renumbered: Option<Slot>,
}

pub(crate) struct Port {
    pub(crate) context: ContextId,
    pub(crate) leg: LegId,
    pub(crate) flow: Flow,
    pub(crate) clock_rate: u32,
    pub(crate) latch: Option<Latch>,
    /// The media port of its own stream, if the RTP that this sends may have to be renumbered.
    pub(crate) renumbered: Option<Slot>,
    pub(crate) target: Option<Target>,
    pub(crate) copy_target: Option<Target>,
    pub(crate) copy_rule: Option<Rule>,
    pub(crate) generated_rule: Option<Rule>,
    /// The one port whose speech the generated packets carry, if there is only one.
    pub(crate) source: Option<Slot>,
    /// The payload types that go to the mixer, a bit for each, modulo 64.
    listens: u64,
    /// The first of those packets since it last ceased to feed a port.
    pub(crate) first: Option<Sighting>,
}

impl Port {
    /// That of `binding`, unless its rule says all.
    pub(crate) fn new(binding: &Binding, rules: BranchRules, slots: &Slots) -> Option<Box<Self>> {
        let flow = binding.port.flow();
        let latches = binding.learns_from != Senders::Nobody;
        let is_renumbered = binding.renumbers || binding.destination.is_some_and(|it| it.renumbers);
        let has_rules = rules.copy.is_some() || rules.generated.is_some();
        if !latches && !is_renumbered && !has_rules && binding.listens == 0 {
            return None;
        }
        let target = |Destination { from, renumbers, .. }| {
            let renumbered = slots.of(from.of(Flow::Media)).filter(|_| renumbers);
            Some(Target { sent_from: slots.of(from.of(flow))?, renumbered })
        };
        Some(Box::new(Self {
            context: binding.owner,
            leg: binding.leg,
            flow,
            clock_rate: binding.clock_rate.unwrap_or_default(),
            latch: latches.then(|| Latch::new(binding.owner, binding.learns_from)),
            renumbered: slots.of(binding.port.of(Flow::Media)).filter(|_| binding.renumbers),
            target: binding.destination.and_then(target),
            copy_target: binding.copy.and_then(target),
            copy_rule: rules.copy,
            generated_rule: rules.generated,
            source: binding.outlet.and_then(|outlet| slots.of(outlet.source?)),
            listens: binding.listens,
            first: None,
        }))
    }

    /// Whether its worker has a say in what XDP does with its packets, through the RTP rewrite.
    pub(crate) fn has_rewrite(&self) -> bool {
        self.target.is_some_and(|target| target.renumbered.is_some())
            || self.flow == Flow::Rtcp && self.renumbered.is_some()
    }

    /// Whether it has, or has had, a part in a media service.
    pub(crate) fn has_media(&self) -> bool {
        self.has_rewrite() || self.renumbered.is_some() || self.listens != 0
    }

    /// Whether the mixer wants `packet`.
    #[inline]
    pub(crate) fn wants(&self, frame: &[u8], packet: &Packet) -> bool {
        !packet.ip.fragmentation.is_fragment()
            && packet.rtp(frame).is_some_and(|rtp| self.listens >> (rtp.kind % 64) & 1 != 0)
    }

    /// Notes a packet that goes to the mixer.
    pub(crate) fn note_received(&mut self, rtp: Option<Rtp>, at: Time) {
        self.first = self.first.or(rtp.map(|rtp| Sighting { rtp, at }));
    }

    /// If it makes copies, the ports that the original and the copy count as sent from.
    pub(crate) fn fork_ports(&self) -> Option<[Slot; 2]> {
        let first = self.target.map_or(Slot::NONE, |target| target.sent_from);
        Some([first, self.copy_rule.and(self.copy_target)?.sent_from])
    }
}
