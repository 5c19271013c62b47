//! From a context to what each of its ports must do with a packet (TS 29.162 9.2.1).

use trgw_codec::{Formats, Negotiation, PayloadTypeMap};
use trgw_ipbcp::{Encoding, Profile};

use crate::{
    bearer::Bearer,
    binding::{Binding, Destination, Outlet},
    context::{Context, Leg, Stream, Transport},
    flow::{Flow, Rtcp},
    ids::TransportId,
    mode::Mode,
    realm::Realm,
    treatment::{Ecn, Marking},
};

/// The bindings of both ports of each transport of `context`.
pub(crate) fn bindings(context: &Context, realms: &[Realm]) -> Vec<Binding> {
    let both = |leg: Leg| Flow::BOTH.map(|flow| Port { context, realms, leg, flow }.binding());
    let mut bindings = Vec::new();
    for termination in &context.terminations {
        for transport in &termination.transports {
            // A port treats all its packets alike, as the first stream over it says.
            if let Some(stream) = termination.streams.iter().find(|it| it.transport == transport.id)
            {
                bindings.extend(both(Leg { termination, stream, transport }));
            }
        }
    }
    for termination in &context.terminations {
        // A bearer holds a block of the other IP version for as long as its peer may choose that.
        if let Some(&Bearer { stream, alternative: Some(local), .. }) =
            termination.bearer.as_deref()
        {
            let transport = &Transport::new(TransportId(0), local);
            let stream = &Stream::new(stream, transport.id);
            bindings.extend(both(Leg { termination, stream, transport }));
        }
    }
    bindings
}

/// The port by which `flow` comes in to `leg`.
#[derive(Clone, Copy)]
struct Port<'a> {
    context: &'a Context,
    realms: &'a [Realm],
    leg: Leg<'a>,
    flow: Flow,
}

/// Whether and where a port relays its packets.
struct Relaying {
    gate_open: bool,
    passes_control: bool,
    destination: Option<Destination>,
    copy: Option<Destination>,
}

impl Port<'_> {
    fn binding(self) -> Binding {
        let Leg { termination, stream, transport } = self.leg;
        let is_media = self.flow == Flow::Media;
        let Relaying { gate_open, passes_control, destination, copy } = self.relaying();
        let (senders, learns_from) = transport.senders(self.flow);
        Binding {
            port: self.leg.port(self.flow),
            owner: self.context.id,
            interface_type: termination.interface_type,
            senders,
            learns_from,
            gate_open,
            passes_control,
            destination,
            copy,
            demultiplexes: is_media && transport.rtcp == Rtcp::Multiplexed,
            policing: stream.policing,
            counts_ecn: is_media && matches!(stream.ecn, Ecn::Endpoint(_)),
            clock_rate: is_media.then_some(stream.clock_rate),
            leg: self.leg.id(),
            listens: if is_media { stream.processing.listens } else { 0 },
            renumbers: stream.processing.renumbers,
            outlet: self.outlet(),
        }
    }

    fn relaying(self) -> Relaying {
        let Self { context, leg, flow, .. } = self;
        let towards = |peer: Leg| if relays(peer, flow) { self.destination(peer) } else { None };
        if flow == Flow::Media && leg.stream.mode == Mode::Loopback {
            let destination = towards(leg);
            return Relaying { gate_open: true, passes_control: false, destination, copy: None };
        }
        let hears = |peer: &Leg| peer.lets_out(flow) && self.flows_to(*peer);
        let is_alone = context.peers(leg).next().is_none();
        let is_heard = context.peers(leg).any(|peer| hears(&peer));
        let gate_open = leg.lets_in(flow) && (is_alone || is_heard);
        let listeners = context.peers(leg).filter(|peer| !is_heard || hears(peer));
        let mut listeners = listeners.filter_map(|peer| Some((peer, towards(peer)?)));
        let first = listeners.next();
        Relaying {
            gate_open,
            passes_control: first.is_some_and(|(peer, _)| self.shares_user_plane(peer)),
            destination: first.map(|(_, destination)| destination),
            copy: listeners.next().filter(|_| gate_open).map(|(_, destination)| destination),
        }
    }

    fn outlet(self) -> Option<Outlet> {
        if self.flow != Flow::Media || !self.leg.stream.processing.generates {
            return None;
        }
        let source = self.context.sole_source(self.leg).map(|source| source.port(self.flow));
        Some(Outlet { destination: self.destination(self.leg)?, source })
    }

    /// Where the packets go that leave by `sink`.
    fn destination(self, sink: Leg) -> Option<Destination> {
        let Self { leg: source, flow, .. } = self;
        let (stream, is_media) = (sink.stream, flow == Flow::Media);
        let to = sink.transport.destination(flow)?;
        let realm = &self.realms[sink.termination.realm.0];
        let marking = match (flow, stream.ecn) {
            // RTCP is never marked as ECN-capable (RFC 6679 7.2.1).
            (Flow::Rtcp, Ecn::Endpoint(_)) => {
                Marking::new(stream.ecn, Ecn::Off, stream.tagging, realm)
            }
            _ => Marking::new(source.stream.ecn, stream.ecn, stream.tagging, realm),
        };
        Some(Destination {
            from: sink.port(sink.transport.carrier(flow)),
            to,
            marking,
            payload_types: if is_media {
                self.payload_types(sink)
            } else {
                PayloadTypeMap::default()
            },
            renumbers: stream.processing.renumbers,
        })
    }

    /// What was negotiated towards `sink`, and the one payload type that each side may have agreed.
    fn payload_types(self, sink: Leg) -> PayloadTypeMap {
        let source = self.leg;
        let negotiation = self.context.negotiation(source, sink);
        let mut map = negotiation.map(Negotiation::payload_types).unwrap_or_default();
        let is_srtp = |leg: Leg| leg.formats().is_some_and(Formats::is_encrypted);
        // Two bearers differ in codec while a modification has reached only one of them.
        let codecs = agreed_encoding(source).zip(agreed_encoding(sink));
        if let (Some(from), Some(to)) = (source.stream.payload_type, sink.stream.payload_type)
            && codecs.is_none_or(|(own, theirs)| own == theirs)
            && !(is_srtp(source) || is_srtp(sink))
        {
            map.set(from, to);
        }
        map
    }

    /// Whether the topology lets its packets go to `peer`.
    fn flows_to(self, peer: Leg) -> bool {
        let (from, to) = (self.leg.termination.id, peer.termination.id);
        self.context.topology.flows(from, to, Some(self.leg.stream.id))
    }

    /// Whether the Nb user plane runs from here to `peer`. It is initialised before the call is
    /// answered, so its control frames heed the topology and not the modes.
    fn shares_user_plane(self, peer: Leg) -> bool {
        let bearers = || [self.leg, peer].into_iter().filter_map(Leg::bearer);
        self.flow == Flow::Media
            && bearers().any(|bearer| bearer.profile() == Profile::Nb)
            && bearers().all(|bearer| bearer.agreement().is_some())
            && self.flows_to(peer)
    }
}

/// Whether `flow` is relayed through `leg`. The reports of several parties describe no mix.
fn relays(leg: Leg, flow: Flow) -> bool {
    let processing = leg.stream.processing;
    !if flow == Flow::Media { processing.generates } else { processing.mixes }
}

fn agreed_encoding(leg: Leg<'_>) -> Option<&Encoding> {
    leg.bearer()?.agreement()?.local_media.encoding.as_ref()
}
