//! What the slow path knows of the ports that have, or have had, a media service.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use nix::time::ClockId;
use trgw_gateway::{Binding, ContextId, Destination, Flow, LegId, LocalPort, Seam, Splice};
use trgw_xdp::{
    layout::{Classes, DoubleBuffer, Reception, RtpRewrite, Slot},
    wire::{Be16, Be32, Rtp},
};

use super::position::{Position, unchanged};
use crate::Event;

/// How long the worker's first packet waits for the one that it takes the place of.
const HANDOVER: Duration = Duration::from_millis(70);
/// How far a sequence number may be ahead, and still be that of the same run of packets.
const NEAR: u16 = 100;

/// One destination of a port's packets, or of those that are made for it.
#[derive(Clone, Copy)]
struct Way {
    destination: Destination,
    /// The slot that they leave from.
    from: Slot,
}

struct Port {
    context: ContextId,
    leg: LegId,
    listens: u64,
    clock_rate: u32,
    /// Those of its packets, and of their copies.
    ways: [Option<Way>; 2],
    /// That of the packets that are made for it, and the port whose speech those carry.
    own: Option<(Way, Option<Slot>)>,
    /// The first packet that it heard after it last ceased to feed a port.
    first: Option<(Rtp, Instant)>,
}

/// How a packet's header changes, and the news for the model if that has only now been settled.
pub(crate) type Splicing = (RtpRewrite, Option<Event>);

#[derive(Default)]
pub(crate) struct MediaPorts {
    ports: HashMap<Slot, Port>,
    outlets: HashMap<LegId, Slot>,
    /// For ports whose source has stopped or is the worker.
    positions: HashMap<Slot, Position>,
}

impl MediaPorts {
    /// Takes in the `binding` of `slot`, and returns whether its rule is to heed the `shared` rewrite.
    pub(crate) fn bind(
        &mut self,
        slot: Slot,
        shared: &DoubleBuffer<RtpRewrite>,
        binding: &Binding,
        slot_of: impl Fn(LocalPort) -> Option<Slot>,
    ) -> bool {
        let before = self.remove(slot);
        let way = |destination: Option<Destination>, before: Option<Way>| {
            let mut way = Way { destination: destination?, from: slot_of(destination?.from)? };
            // The model may not yet have heard that a seam is closed.
            if let Some(before) = before.filter(|before| before.from == way.from)
                && (before.destination.seam != Seam::None || before.from == slot)
                && (way.destination.seam == Seam::Open
                    || way.from == slot && binding.outlet.is_some())
            {
                way.destination.seam = before.destination.seam;
            }
            Some(way)
        };
        let ([first, copy], own) = before.as_ref().map(|it| (it.ways, it.own)).unwrap_or_default();
        let ways = [way(binding.destination, first), way(binding.copy, copy)];
        let own = way(binding.outlet.map(|outlet| outlet.destination), own.map(|(way, _)| way));
        let rewrites = binding.listens != 0 || ways.iter().flatten().any(Way::is_spliced);
        if rewrites {
            let is_open = ways.iter().flatten().any(|way| way.destination.seam == Seam::Open);
            let rewrite = ways[0].as_ref().map(Way::rtp_rewrite).unwrap_or_default();
            let is_rtcp = binding.port.flow() == Flow::Rtcp;
            let punts = if is_open || is_rtcp { Classes::ALL } else { Classes::NONE };
            shared.write(RtpRewrite { punts, ..rewrite });
        }
        if rewrites || own.is_some() {
            let source = binding.outlet.and_then(|outlet| slot_of(outlet.source?));
            self.outlets.extend(own.map(|_| (binding.leg, slot)));
            let port = Port {
                context: binding.owner,
                leg: binding.leg,
                listens: binding.listens,
                clock_rate: binding.clock_rate.unwrap_or_default(),
                ways,
                own: own.map(|way| (way, source)),
                first: before.and_then(|port| port.first),
            };
            self.ports.insert(slot, port);
        }
        rewrites
    }

    pub(crate) fn unbind(&mut self, slot: Slot) {
        self.remove(slot);
        self.positions.remove(&slot);
    }

    /// Notes where `outlet` stands, as `feeder` with its `reception` ceases to feed it.
    pub(crate) fn part(&mut self, (feeder, reception): (Slot, &Reception), outlet: Slot) {
        let port = self.ports.get_mut(&feeder);
        let ways = port.map(|port| (port.first = None, port.ways).1).unwrap_or_default();
        let splice = match ways.iter().flatten().find(|way| way.from == outlet) {
            Some(way) if way.destination.seam == Seam::Open => return,
            Some(way) => way.splice(),
            None => Splice::default(),
        };
        let now = ClockId::CLOCK_MONOTONIC.now().map(Duration::from).unwrap_or_default();
        let Some((ssrc, last, timestamp)) = reception.position(now.as_nanos() as u64) else {
            return;
        };
        let (sequence, timestamp) = (Be16::new(last.wrapping_add(1)), Be32::new(timestamp));
        let next = Rtp { first: 0, kind: 0, sequence, timestamp, ssrc: ssrc.to_be() };
        let feeder = Some((feeder, splice));
        self.positions
            .insert(outlet, Position { feeder, ..Position::of(next, splice, Instant::now()) });
    }

    /// Takes in `rtp` at `slot`, and returns whose it is if the worker wants it.
    pub(crate) fn hear(&mut self, slot: Slot, rtp: Rtp) -> Option<(ContextId, LegId)> {
        let port =
            self.ports.get_mut(&slot).filter(|port| port.listens >> (rtp.kind & 63) & 1 != 0)?;
        port.first.get_or_insert_with(|| (rtp, Instant::now()));
        Some((port.context, port.leg))
    }

    /// For `rtp`, which `slot` relays or makes a copy of.
    pub(crate) fn relay(&mut self, slot: Slot, is_copy: bool, rtp: Rtp) -> Option<Splicing> {
        let port = self.ports.get_mut(&slot)?;
        let way = port.ways[usize::from(is_copy)].as_mut()?;
        let event = (way.destination.seam == Seam::Open).then(|| {
            let position = self.positions.remove(&way.from);
            let splice = position.map(|it| it.rejoin(rtp, port.clock_rate, Instant::now()));
            way.close(splice.unwrap_or_default(), port.context, false)
        });
        Some((way.rtp_rewrite(), event))
    }

    /// For RTCP that `slot` relays or makes a copy of: the splices in the RTP that goes the same
    /// way, and the other way.
    pub(crate) fn splices(&self, slot: Slot, is_copy: bool) -> Option<(Splice, Splice)> {
        let way = self.ports.get(&slot)?.ways[usize::from(is_copy)]?;
        Some((way.splice(), way.destination.reported.unwrap_or_default()))
    }

    /// The slot that sends what is made for `leg`.
    pub(crate) fn outlet(&self, leg: LegId) -> Option<Slot> {
        self.outlets.get(&leg).copied()
    }

    /// For `rtp`, which was made for `slot` and lasts until `end`. `None` if it must wait.
    pub(crate) fn make(
        &mut self,
        slot: Slot,
        rtp: Rtp,
        end: u32,
        now: Instant,
    ) -> Option<Splicing> {
        let (port, ssrc) = (self.ports.get(&slot)?, u32::from_be(rtp.ssrc));
        let (mut way, source) = port.own?;
        let mut event = None;
        if way.splice().ssrcs[0] != ssrc {
            let position = match self.positions.get(&slot) {
                Some(&position) => Some(self.sharpen(position, now)?),
                // With the SSRC of its source, the RTCP that is relayed beside it still fits.
                None => source
                    .and_then(|source| self.ports.get(&source)?.first)
                    .map(|(first, at)| Position::of(first, Splice::default(), at)),
            };
            let splice =
                position.map_or(unchanged(ssrc), |it| it.splice(rtp, port.clock_rate, now));
            event = Some(way.close(splice, port.context, true));
            self.ports.get_mut(&slot)?.own = Some((way, source));
        }
        let sequence = Be16::new(rtp.sequence.get().wrapping_add(1));
        let next = Rtp { sequence, timestamp: Be32::new(end), ..rtp };
        self.positions.insert(slot, Position::of(next, way.splice(), now));
        Some((way.rtp_rewrite(), event))
    }

    /// `position` as the first packet that was not relayed shows it. `None` while that may yet come.
    fn sharpen(&self, position: Position, now: Instant) -> Option<Position> {
        let Some((feeder, splice)) = position.feeder else { return Some(position) };
        let Some((first, at)) = self.ports.get(&feeder).and_then(|port| port.first) else {
            return (now >= position.at + HANDOVER).then_some(position);
        };
        let exact = Position::of(first, splice, at);
        let follows = exact.sequence.wrapping_sub(position.sequence) < NEAR;
        Some(if exact.ssrc == position.ssrc && follows { exact } else { position })
    }

    fn remove(&mut self, slot: Slot) -> Option<Port> {
        let port = self.ports.remove(&slot)?;
        if self.outlets.get(&port.leg) == Some(&slot) {
            self.outlets.remove(&port.leg);
        }
        Some(port)
    }
}

impl Way {
    fn splice(&self) -> Splice {
        if let Seam::Closed(splice) = self.destination.seam { splice } else { Splice::default() }
    }

    fn is_spliced(&self) -> bool {
        self.destination.seam == Seam::Open
            || !self.splice().is_idle()
            || self.destination.reported.is_some()
    }

    fn rtp_rewrite(&self) -> RtpRewrite {
        let Splice { ssrcs: [received_ssrc, sent_ssrc], sequence, timestamp } = self.splice();
        RtpRewrite { received_ssrc, sent_ssrc, sequence, timestamp, ..RtpRewrite::default() }
    }

    fn close(&mut self, splice: Splice, context: ContextId, generated: bool) -> Event {
        self.destination.seam = Seam::Closed(splice);
        Event::Spliced { context, port: self.destination.from, splice, generated }
    }
}
