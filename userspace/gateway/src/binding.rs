//! From a context to what each of its ports must do with a packet (TS 29.162 9.2.1).

use std::net::SocketAddr;

use ipnet::IpNet;

use crate::{Context, Mode, PortRange, Realm, RealmId, Rtcp, Stream, Termination};

/// An address and port of the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalPort {
    /// The realm, since two may have the same address.
    pub realm: RealmId,
    /// The address and port.
    pub address: SocketAddr,
}

/// Whom a port accepts packets from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Senders {
    /// No one.
    Nobody,
    /// Those who fit both conditions.
    Within {
        /// The network that they are in, or any.
        network: Option<IpNet>,
        /// The ports that they send from.
        ports: PortRange,
    },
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
}

/// What one port does with a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The port.
    pub port: LocalPort,
    /// Whom it accepts.
    pub senders: Senders,
    /// Whether packets may pass.
    pub gate_open: bool,
    /// Where they go. It is known behind a closed gate too, for ICMP errors to travel back.
    pub destination: Option<Destination>,
}

/// An order for the datapath.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Sets what a port does. A port that was unbound starts counting from zero.
    Bind(Binding),
    /// Makes a port discard everything. Its counters can be read until it is bound again.
    Unbind(LocalPort),
}

/// One of the two flows of a stream.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Media,
    Rtcp,
}

/// A stream with the termination that has it.
#[derive(Clone, Copy)]
struct Leg<'a> {
    termination: &'a Termination,
    stream: &'a Stream,
}

impl Leg<'_> {
    fn port(self, flow: Flow) -> LocalPort {
        LocalPort {
            realm: self.termination.realm,
            address: match flow {
                Flow::Media => self.stream.local,
                Flow::Rtcp => self.stream.local_rtcp(),
            },
        }
    }

    fn remote(self, flow: Flow) -> Option<SocketAddr> {
        match flow {
            Flow::Media => self.stream.media_destination(),
            Flow::Rtcp => self.stream.rtcp_destination(),
        }
    }

    fn destination(self, flow: Flow, realms: &[Realm]) -> Option<Destination> {
        let zero = realms[self.termination.realm.0].zero_traffic_class;
        Some(Destination {
            from: self.port(flow),
            to: self.remote(flow)?,
            marking: Marking { kept: if zero { 0 } else { 0xff }, set: 0 },
        })
    }

    fn binding(self, flow: Flow, peer: Option<Self>, realms: &[Realm]) -> Binding {
        let stream = self.stream;
        let loops = flow == Flow::Media && stream.mode == Mode::Loopback;
        let peer = if loops { Some(self) } else { peer };
        let gate_open = match flow {
            Flow::Media => {
                loops || stream.mode.receives() && peer.is_none_or(|peer| peer.stream.mode.sends())
            }
            // RTCP goes on while a call is on hold (RFC 3264 5.1).
            Flow::Rtcp => {
                [Some(self), peer].iter().flatten().all(|leg| leg.stream.rtcp != Rtcp::Off)
            }
        };
        let (addresses, ports) = (stream.address_filter, stream.port_filter);
        Binding {
            port: self.port(flow),
            senders: Senders::admitted(addresses, ports, self.remote(flow), flow == Flow::Rtcp),
            gate_open,
            destination: peer.and_then(|peer| peer.destination(flow, realms)),
        }
    }
}

impl Context {
    /// The bindings of all its ports.
    pub(crate) fn bindings(&self, realms: &[Realm]) -> Vec<Binding> {
        let legs = || {
            self.terminations.iter().flat_map(|termination| {
                let leg = move |stream| Leg { termination, stream };
                termination.streams.iter().map(leg)
            })
        };
        let mut bindings = Vec::new();
        for leg in legs() {
            let peer = legs().find(|other| {
                other.stream.id == leg.stream.id && other.termination.id != leg.termination.id
            });
            bindings.extend([Flow::Media, Flow::Rtcp].map(|flow| leg.binding(flow, peer, realms)));
        }
        bindings
    }
}

impl Change {
    /// What turns the bindings `before` into those `after`.
    pub(crate) fn between(before: &[Binding], after: &[Binding]) -> Vec<Self> {
        let bound = after.iter().filter(|binding| !before.contains(binding));
        let unbound = before.iter().filter(|old| after.iter().all(|new| new.port != old.port));
        let unbound = unbound.map(|binding| Self::Unbind(binding.port));
        bound.cloned().map(Self::Bind).chain(unbound).collect()
    }
}
