//! The ports that one pipeline owns, and the RTP rewrites that it keeps in the map for them.

use std::collections::BTreeSet;

use fnv::FnvHashMap;
use trgw_gateway::{ContextId, Flow, LegId};
use trgw_xdp::{
    admission::Tables,
    layout::{Classes, RtpRewrite, Slot},
    wire::Rtp,
};

use crate::{
    env::Env,
    maps::Maps,
    output::Event,
    port::{Branch, Port, Target},
    rtp::{Numbering, Rewrites, Sighting, is_identity},
    update::{PortChange, PortState},
};

#[derive(Default)]
pub(crate) struct Ports {
    ports: FnvHashMap<Slot, Box<Port>>,
    /// By the media port that sends. A port without one changes nothing.
    numberings: FnvHashMap<Slot, Numbering>,
    /// The media port of each stream that is renumbered.
    streams: FnvHashMap<LegId, Slot>,
    /// The ports that have an RTP rewrite in the map, by their contexts.
    rewritten: BTreeSet<(ContextId, Slot)>,
}

impl Ports {
    #[inline]
    pub(crate) fn get_mut(&mut self, slot: Slot) -> Option<&mut Port> {
        self.ports.get_mut(&slot).map(Box::as_mut)
    }

    /// The media port of a stream that has, or has had, generated packets.
    pub(crate) fn of_stream(&self, leg: LegId) -> Option<(Slot, &Port)> {
        let slot = *self.streams.get(&leg)?;
        Some((slot, self.ports.get(&slot)?))
    }

    /// Makes `changes`, and brings the map into line with them.
    pub(crate) fn apply(&mut self, tables: &impl Tables, changes: Vec<(Slot, PortChange)>) {
        // This looks at the feeders as they were, so it comes before any of them changes.
        for (slot, change) in &changes {
            if let PortChange::Bind(next) = change
                && next.as_ref().is_none_or(|next| next.generated_rule.is_none())
                && self.ports.get(slot).is_some_and(|port| port.generated_rule.is_some())
                && let Some(numbering) = self.numberings.get_mut(slot)
            {
                numbering.generation_stopped(|feeder| self.ports.get(&feeder)?.first);
            }
        }
        let mut contexts = BTreeSet::new();
        for (slot, change) in changes {
            self.change(tables, slot, change);
            if let Some(port) = self.ports.get(&slot).filter(|port| port.has_media()) {
                contexts.insert(port.context);
            }
        }
        for context in contexts {
            self.write_rewrites(tables, context);
        }
    }

    fn change(&mut self, tables: &impl Tables, slot: Slot, change: PortChange) {
        match change {
            PortChange::Bind(port) => self.bind(tables, slot, port),
            PortChange::Unbind => drop(self.release(tables, slot)),
            PortChange::Adopt(state) => drop(self.numberings.insert(slot, state.numbering)),
            PortChange::FeederStopped { feeder, next } => {
                self.numberings.entry(slot).or_default().feeder_stopped(feeder, next);
                if let Some(feeder) = self.ports.get_mut(&feeder) {
                    feeder.first = None;
                }
            }
            PortChange::Reroute { branch, next_hop } => {
                let rule = self.ports.get_mut(&slot).and_then(|port| match branch {
                    Branch::First => None,
                    Branch::Copy => port.copy_rule.as_mut(),
                    Branch::Generated => port.generated_rule.as_mut(),
                });
                if let Some(rule) = rule {
                    rule.next_hop = next_hop;
                }
            }
        }
    }

    fn bind(&mut self, tables: &impl Tables, slot: Slot, port: Option<Box<Port>>) {
        let before = self.remove(tables, slot);
        if port.as_ref().is_none_or(|port| port.renumbered.is_none())
            && let Some(numbering) = self.numberings.get_mut(&slot)
        {
            numbering.stop_rewriting();
        }
        let Some(mut port) = port else { return };
        port.first = before.and_then(|before| before.first);
        // A stream that is given another port keeps its numbering.
        if port.renumbered == Some(slot)
            && let Some(former) = self.streams.insert(port.leg, slot)
            && let Some(numbering) = self.numberings.get(&former).map(Numbering::detached)
        {
            self.numberings.insert(slot, numbering);
        }
        if port.has_rewrite() {
            self.rewritten.insert((port.context, slot));
        }
        self.ports.insert(slot, port);
    }

    /// Forgets `slot`, and returns what a new owner would need.
    pub(crate) fn release(&mut self, tables: &impl Tables, slot: Slot) -> PortState {
        let mut numbering = self.numberings.remove(&slot).unwrap_or_default();
        if self.remove(tables, slot).is_some_and(|port| port.generated_rule.is_some()) {
            numbering.generation_stopped(|feeder| self.ports.get(&feeder)?.first);
        }
        PortState { numbering }
    }

    fn remove(&mut self, tables: &impl Tables, slot: Slot) -> Option<Box<Port>> {
        let port = self.ports.remove(&slot)?;
        if self.streams.get(&port.leg) == Some(&slot) {
            self.streams.remove(&port.leg);
        }
        if self.rewritten.remove(&(port.context, slot)) {
            write_rewrite(tables, slot, RtpRewrite::default());
        }
        Some(port)
    }

    /// The state of each stream whose packets are being generated.
    pub(crate) fn generating(&self) -> Vec<(LegId, PortState)> {
        let state = |(&leg, slot)| {
            self.ports.get(slot)?.generated_rule?;
            Some((leg, PortState { numbering: self.numberings.get(slot)?.detached() }))
        };
        self.streams.iter().filter_map(state).collect()
    }

    /// Takes over one entry of another pipeline's [`Self::generating`].
    pub(crate) fn resume(&mut self, leg: LegId, state: PortState) {
        if let Some(&slot) = self.streams.get(&leg) {
            self.numberings.insert(slot, state.numbering);
        }
    }

    /// The rewrites for a packet that `slot` relays or copies, if it may need any. The first RTP
    /// packet after generated ones settles them, and XDP relays the rest.
    pub(crate) fn rewrites<M: Maps>(
        &mut self,
        env: &mut Env<M>,
        slot: Slot,
        is_copy: bool,
        rtp: Option<Rtp>,
    ) -> Option<Rewrites> {
        let port = self.ports.get(&slot)?;
        let target = if is_copy { port.copy_target } else { port.target }?;
        if let (Flow::Media, Some(rtp), Some(outlet)) = (port.flow, rtp, target.renumbered)
            && let Some(numbering) = self.numberings.get_mut(&outlet)
            && numbering.relayed().is_none()
        {
            let before = numbering.checkpoint();
            numbering.resume_relay(Sighting { rtp, at: env.now() }, port.clock_rate);
            let checkpoint = numbering.checkpoint();
            if let Some(outlet) = self.ports.get(&outlet).filter(|_| checkpoint != before) {
                env.output.events.push(Event::Checkpoint(outlet.leg, checkpoint));
            }
            self.write_rewrites(&env.tables, port.context);
        }
        let rewrites = self.rewrites_of(port, target);
        (!rewrites.is_identity()).then_some(rewrites)
    }

    /// The header with which `packet`, generated for `slot` and lasting until the timestamp `end`,
    /// leaves. `None` if it must wait.
    pub(crate) fn number_generated(
        &mut self,
        slot: Slot,
        packet: Sighting,
        end: u32,
    ) -> Option<Rtp> {
        let port = self.ports.get(&slot)?;
        let first_at = |slot| self.ports.get(&slot)?.first;
        let numbering = self.numberings.entry(slot).or_default();
        numbering.generate(packet, end, port.clock_rate, port.source, first_at)
    }

    fn rewrites_of(&self, port: &Port, target: Target) -> Rewrites {
        let relayed_through = |outlet: Option<Slot>| {
            let outlet = outlet?;
            let is_relaying = self.ports.get(&outlet)?.generated_rule.is_none();
            self.numberings.get(&outlet).filter(|_| is_relaying)?.relayed()
        };
        let own = port.renumbered.filter(|_| port.flow == Flow::Rtcp);
        Rewrites {
            sent: relayed_through(target.renumbered).unwrap_or_default(),
            received: relayed_through(own).unwrap_or_default(),
        }
    }

    /// Tells XDP what to change in the packets of `context`, and which of them to punt.
    fn write_rewrites(&self, tables: &impl Tables, context: ContextId) {
        for &(_, slot) in self.rewritten.range((context, Slot::NONE)..=(context, Slot(u32::MAX))) {
            let rewrite = self.ports.get(&slot).and_then(|port| self.rewrite_in_xdp(port));
            write_rewrite(tables, slot, rewrite.unwrap_or_default());
        }
    }

    fn rewrite_in_xdp(&self, port: &Port) -> Option<RtpRewrite> {
        let target = port.target?;
        let (rewrites, punting) =
            (self.rewrites_of(port, target), |punts| RtpRewrite { punts, ..RtpRewrite::default() });
        match port.flow {
            Flow::Rtcp => (!rewrites.is_identity()).then(|| punting(Classes::RTCP)),
            Flow::Media if self.numberings.get(&target.renumbered?)?.relayed().is_none() => {
                Some(punting(Classes::RTP))
            }
            Flow::Media => Some(rewrites.sent).filter(|rewrite| !is_identity(rewrite)),
        }
    }
}

fn write_rewrite(tables: &impl Tables, slot: Slot, rewrite: RtpRewrite) {
    if let Some(cold) = tables.cold(slot) {
        cold.rtp_rewrite.write(rewrite);
    }
}
