//! From a context to what each of its ports must do with a packet (TS 29.162 9.2.1).

use std::net::SocketAddr;

use crate::{
    Context, ContextId, Ecn, Flow, InterfaceType, LegId, Mode, Policing, Realm, RealmId, Rtcp,
    Seam, Senders, Stream, Termination,
};

/// An address and port of the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalPort {
    /// The realm, since two may have the same address.
    pub realm: RealmId,
    /// The address and port.
    pub address: SocketAddr,
}

impl LocalPort {
    /// The port of its block that serves `flow`.
    pub fn of(mut self, flow: Flow) -> Self {
        self.address.set_port(self.address.port() & !1 | flow as u16);
        self
    }

    /// The flow that it serves.
    pub const fn flow(self) -> Flow {
        if self.address.port().is_multiple_of(2) { Flow::Media } else { Flow::Rtcp }
    }
}

/// What becomes of a packet's traffic class: `received & kept | set`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Marking {
    /// The bits that are copied.
    pub kept: u8,
    /// The bits that are set.
    pub set: u8,
}

/// Where a port's packets go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Destination {
    /// The port that they leave from.
    pub from: LocalPort,
    /// The remote that they go to.
    pub to: SocketAddr,
    /// Their traffic class.
    pub marking: Marking,
    /// RTP with the first payload type leaves with the second.
    pub payload_types: Option<[u8; 2]>,
    /// The same for telephone events.
    pub event_types: Option<[u8; 2]>,
    /// How RTP carries on from what the port has sent before.
    pub seam: Seam,
    /// For RTCP, the splice in the RTP that it reports on.
    pub reported: Option<crate::Splice>,
}

/// Where the packets go that the daemon makes for a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outlet {
    /// The remote.
    pub destination: Destination,
    /// The one port whose speech they carry, if there is only one. They may take its SSRC.
    pub source: Option<LocalPort>,
}

/// What one port does with a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The port.
    pub port: LocalPort,
    /// The context that has it.
    pub owner: ContextId,
    /// The kind of interface that its traffic is counted for.
    pub interface_type: Option<InterfaceType>,
    /// Whom it accepts.
    pub senders: Senders,
    /// Whom else it accepts, and reports for [`crate::Gateway::learn`].
    pub learns_from: Senders,
    /// Whether packets may pass.
    pub gate_open: bool,
    /// Whether control frames of the Iu user plane pass though the gate is closed.
    pub passes_control: bool,
    /// Where they go. It is known behind a closed gate too, for ICMP errors to travel back.
    pub destination: Option<Destination>,
    /// Where a copy of each goes, when two terminations hear this one.
    pub copy: Option<Destination>,
    /// Whether RTCP that comes here is to be treated as if it came to the odd port.
    pub demultiplexes: bool,
    /// The limits, which the two ports of a block share.
    pub policing: Policing,
    /// Whether the ECN marks of what it receives are counted.
    pub counts_ecn: bool,
    /// The RTP clock rate, if loss and jitter are measured here.
    pub clock_rate: Option<u32>,
    /// The stream that has the port.
    pub leg: LegId,
    /// The RTP that the daemon is shown, whatever the gate says: see [`crate::Processing::listens`].
    pub listens: u64,
    /// Where the daemon's own packets go, if it makes those of this port.
    pub outlet: Option<Outlet>,
}

/// An order for the datapath.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Sets what a port does. A port that was unbound starts counting from zero.
    Bind(Box<Binding>),
    /// Makes a port discard everything. Its counters can be read until it is bound again.
    Unbind(LocalPort),
}

/// A stream with the termination that has it.
#[derive(Clone, Copy)]
pub(crate) struct Leg<'a> {
    pub(crate) termination: &'a Termination,
    pub(crate) stream: &'a Stream,
}

impl Leg<'_> {
    pub(crate) fn id(self) -> LegId {
        LegId { termination: self.termination.id, stream: self.stream.id }
    }

    pub(crate) fn is_peer_of(self, other: Leg) -> bool {
        self.stream.id == other.stream.id && self.termination.id != other.termination.id
    }

    /// What changes in the RTP that is relayed through this leg, if anything.
    fn relayed_splice(self) -> Option<crate::Splice> {
        match self.stream.processing {
            crate::Processing { generates: false, seam: Seam::Closed(splice), .. }
                if !splice.is_idle() =>
            {
                Some(splice)
            }
            _ => None,
        }
    }

    /// Whether `flow` is relayed through this leg. The reports of several parties describe no mix.
    fn relays(self, flow: Flow) -> bool {
        let processing = self.stream.processing;
        !if flow == Flow::Media { processing.generates } else { processing.mixes }
    }

    /// Where `flow` goes that leaves by this leg, having come in by `source`.
    fn destination(self, flow: Flow, source: Self, realms: &[Realm]) -> Option<Destination> {
        let (termination, stream) = (self.termination, self.stream);
        let realm = &realms[termination.realm.0];
        let marking = match (flow, stream.ecn) {
            // RTCP is never marked as ECN-capable (RFC 6679 7.2.1).
            (Flow::Rtcp, Ecn::Endpoint(_)) => {
                Marking::new(stream.ecn, Ecn::Off, stream.tagging, realm)
            }
            _ => Marking::new(source.stream.ecn, stream.ecn, stream.tagging, realm),
        };
        let from = termination.port(stream, stream.carrier(flow));
        let agreed = source.stream.payload_type.zip(stream.payload_type);
        let is_alike = !termination.differs_in_codec(source.termination, stream.id);
        let payload_types = agreed.filter(|_| flow == Flow::Media && is_alike).map(Into::into);
        let to = stream.destination(flow)?;
        let is_media = flow == Flow::Media;
        let formats =
            (is_media && self.is_peer_of(source)).then(|| source.formats().zip(self.formats()));
        let retyping =
            formats.flatten().and_then(|(theirs, own)| theirs.retyping(&own)).unwrap_or_default();
        Some(Destination {
            from,
            to,
            marking,
            payload_types: payload_types.or(retyping.voice),
            event_types: retyping.events,
            seam: if is_media {
                stream.processing.seam
            } else {
                self.relayed_splice().map_or(Seam::None, Seam::Closed)
            },
            reported: source.relayed_splice().filter(|_| !is_media),
        })
    }

    /// Whether `flow` may come in by this leg.
    pub(crate) fn lets_in(self, flow: Flow) -> bool {
        match flow {
            _ if self.termination.awaits_bearer(self.stream.id) => false,
            Flow::Media => self.stream.mode.receives(),
            // RTCP goes on while a call is on hold (RFC 3264 5.1).
            Flow::Rtcp => self.stream.rtcp != Rtcp::Off,
        }
    }

    /// Whether `flow` may leave by this leg.
    pub(crate) fn lets_out(self, flow: Flow) -> bool {
        if flow == Flow::Media { self.stream.mode.sends() } else { self.lets_in(flow) }
    }
}

impl Context {
    /// The bindings of all its ports.
    pub(crate) fn bindings(&self, realms: &[Realm]) -> Vec<Binding> {
        let both = |leg| Flow::BOTH.map(|flow| self.binding(leg, flow, realms));
        let mut bindings: Vec<_> = self.legs().flat_map(both).collect();
        for termination in &self.terminations {
            if let Some(stream) = &termination.alternative_stream() {
                let leg = Leg { termination, stream };
                bindings.extend(Flow::BOTH.map(|flow| self.binding(leg, flow, realms)));
            }
        }
        bindings
    }

    pub(crate) fn legs(&self) -> impl Iterator<Item = Leg<'_>> + Clone {
        self.terminations.iter().flat_map(|termination| {
            termination.streams.iter().map(move |stream| Leg { termination, stream })
        })
    }

    /// Whether the Nb user plane runs from one leg to the other. It is initialised before the call
    /// is answered, so its control frames heed the topology and not the modes.
    fn shares_user_plane(&self, from: Leg, to: Leg) -> bool {
        let id = from.stream.id;
        let ends = [from.termination, to.termination];
        ends.iter().any(|end| end.has_nb_bearer(id))
            && !ends.iter().any(|end| end.awaits_bearer(id))
            && self.topology.flows(from.termination.id, to.termination.id, Some(id))
    }

    fn binding(&self, leg: Leg, flow: Flow, realms: &[Realm]) -> Binding {
        let Leg { termination, stream } = leg;
        let is_media = flow == Flow::Media;
        let peers = self
            .legs()
            .filter(|peer| peer.stream.id == stream.id && peer.termination.id != termination.id);
        let hears = |peer: &Leg| {
            peer.lets_out(flow)
                && self.topology.flows(termination.id, peer.termination.id, Some(stream.id))
        };
        let towards = |peer: Leg| peer.destination(flow, leg, realms).filter(|_| peer.relays(flow));

        let (mut gate_open, mut destination, mut copy) = (true, towards(leg), None);
        let mut passes_control = false;
        if !is_media || stream.mode != Mode::Loopback {
            let (alone, heard) =
                (peers.clone().next().is_none(), peers.clone().any(|peer| hears(&peer)));
            gate_open = leg.lets_in(flow) && (alone || heard);
            let listeners = peers.filter(|peer| !heard || hears(peer));
            let mut listeners = listeners.filter_map(|peer| Some((peer, towards(peer)?)));
            let first = listeners.next();
            destination = first.map(|(_, destination)| destination);
            copy = listeners.next().filter(|_| gate_open).map(|(_, destination)| destination);
            passes_control =
                is_media && first.is_some_and(|(peer, _)| self.shares_user_plane(leg, peer));
        }
        let (senders, learns_from) = stream.senders(flow);
        let generated =
            (is_media && stream.processing.generates).then(|| leg.destination(flow, leg, realms));
        let outlet = generated.flatten().map(|destination| Outlet {
            destination,
            source: self
                .sole_source(leg)
                .map(|source| source.termination.port(source.stream, flow)),
        });
        Binding {
            port: termination.port(stream, flow),
            owner: self.id,
            interface_type: termination.interface_type,
            senders,
            learns_from,
            gate_open,
            passes_control,
            destination,
            copy,
            demultiplexes: is_media && stream.rtcp == Rtcp::Multiplexed,
            policing: stream.policing,
            counts_ecn: is_media && matches!(stream.ecn, Ecn::Endpoint(_)),
            clock_rate: is_media.then_some(stream.clock_rate),
            leg: leg.id(),
            listens: if is_media { stream.processing.listens } else { 0 },
            outlet,
        }
    }
}

impl Change {
    /// What turns the bindings `before` into those `after`.
    pub(crate) fn between(before: &[Binding], after: &[Binding]) -> Vec<Self> {
        let bound = after.iter().filter(|binding| !before.contains(binding));
        let unbound = before.iter().filter(|old| after.iter().all(|new| new.port != old.port));
        let unbound = unbound.map(|binding| Self::Unbind(binding.port));
        bound.map(|binding| Self::Bind(Box::new(binding.clone()))).chain(unbound).collect()
    }
}
