//! Why a call is silent: what drops its packets, or would.

use std::net::SocketAddr;

use trgw_datapath::{DropReason, PathStatus, PortStatistics};
use trgw_gateway::{Context, Flow, Leg, Mode, PortRange, Rtcp, Senders};
use trgw_proto::v1;

use crate::core::Core;

/// The findings about all ports of `context`.
pub fn of(core: &Core, context: &Context) -> Vec<v1::Finding> {
    let mut findings = Vec::new();
    for leg in context.legs() {
        for flow in [Flow::Media, Flow::Rtcp] {
            let (port, inlet) = (leg.port(flow), Inlet { context, leg, flow });
            let counted = core.backend.datapath.port_statistics(port);
            findings.extend(inlet.findings(&counted, &core.backend.datapath.path_status(port)));
        }
    }
    findings
}

/// A port, as the way into a call.
#[derive(Clone, Copy)]
struct Inlet<'a> {
    context: &'a Context,
    leg: Leg<'a>,
    flow: Flow,
}

impl Inlet<'_> {
    fn findings(self, counted: &PortStatistics, path: &PathStatus) -> Vec<v1::Finding> {
        let finding = |reason: &str, packets, explanation| v1::Finding {
            termination: self.leg.termination.id.0,
            stream: self.leg.stream.id.0.into(),
            rtcp: self.flow == Flow::Rtcp,
            reason: reason.into(),
            packets,
            explanation,
        };
        let (obstacle, is_media) = (self.obstacle(path), self.flow == Flow::Media);
        let mut findings = Vec::new();
        if is_media && counted.received.packets == 0 && counted.dropped.iter().all(|&it| it == 0) {
            let silence = format!(
                "Nothing has been relayed from {}, or dropped there.",
                self.leg.transport.local
            );
            findings.push(finding("no_packets", 0, silence));
        }
        for (&reason, packets) in DropReason::ALL.iter().zip(counted.dropped) {
            let explanation = match &obstacle {
                // What stops media mostly stops RTCP too, and is said once.
                Some((now, cause)) if *now == reason && (is_media || packets > 0) => cause.clone(),
                _ if packets > 0 => self.explain(reason),
                _ => continue,
            };
            findings.push(finding(reason.name(), packets, explanation));
        }
        findings
    }

    /// What stops every packet at present.
    fn obstacle(self, path: &PathStatus) -> Option<(DropReason, String)> {
        Some(match path {
            PathStatus::Clear => return None,
            PathStatus::GateClosed => {
                (DropReason::GateClosed, format!("The gate is closed: {}.", self.closure()))
            }
            PathStatus::NoDestination if self.ends_in_daemon() => return None,
            PathStatus::NoDestination => (DropReason::NoDestination, self.dead_end()),
            PathStatus::NoRoute(remote) => {
                (DropReason::NoRoute, format!("The host has no route to {remote}."))
            }
            PathStatus::LinkDown(interface) => {
                (DropReason::NoRoute, format!("The way out is {interface}, which is down."))
            }
            PathStatus::NoNeighbour { neighbour, interface } => {
                let question = if neighbour.is_ipv4() { "ARP" } else { "neighbour discovery" };
                let cause = format!("{neighbour} on {interface} has not answered {question}.");
                (DropReason::NoNeighbour, cause)
            }
        })
    }

    /// Whether its packets are for a media service, and so need no destination.
    fn ends_in_daemon(self) -> bool {
        self.context.peers(self.leg).any(|Leg { stream: peer, .. }| {
            if self.flow == Flow::Media { peer.processing.generates } else { peer.processing.mixes }
        })
    }

    /// Why packets were dropped for a `reason` that does not stop them all now.
    fn explain(self, reason: DropReason) -> String {
        match reason {
            DropReason::SourceAddress if self.latches_to_any_address() => format!(
                "The stream does not latch to a sender outside the realm's peers, or at an address \
                 that cannot be a remote. `trgw capture {}` shows who sends.",
                self.context.id
            ),
            DropReason::SourceAddress | DropReason::SourcePort => self.filter(),
            DropReason::Policed => self.policer(),
            DropReason::GateClosed => "The gate was closed earlier.".into(),
            DropReason::NoDestination => "There was no remote to send to earlier.".into(),
            DropReason::NoRoute => "There was no route to the remote earlier.".into(),
            DropReason::NoNeighbour => "The next hop did not answer earlier.".into(),
            other => other.meaning().into(),
        }
    }

    /// Whether it waits for a sender, and no filter narrows the address.
    fn latches_to_any_address(self) -> bool {
        let (_, candidates) = self.leg.transport.senders(self.flow);
        matches!(candidates, Senders::Within { network: None, .. })
    }

    fn closure(self) -> String {
        let (own, id) = (self.leg.termination, self.leg.stream.id);
        let shuts = |leg: Leg, passes: fn(Mode) -> bool| {
            let Leg { termination, stream, transport } = leg;
            let name = format!("termination {}", termination.id);
            match self.flow {
                _ if termination.awaits_bearer(id) => Some(format!("{name} waits for its bearer")),
                Flow::Rtcp => (transport.rtcp == Rtcp::Off).then(|| format!("{name} has RTCP off")),
                Flow::Media if passes(stream.mode) => None,
                Flow::Media => Some(format!("{name} is {}", mode(stream.mode))),
            }
        };
        let by_peer = |leg: Leg| {
            let peer = leg.termination;
            let is_cut = !self.context.topology.flows(own.id, peer.id, Some(id));
            let cut = || format!("the topology lets nothing flow from {} to {}", own.id, peer.id);
            shuts(leg, Mode::sends).or(is_cut.then(cut))
        };
        let mut causes = Vec::from_iter(shuts(self.leg, Mode::receives));
        causes.extend(self.context.peers(self.leg).filter_map(by_peer));
        causes.join(", and ")
    }

    fn dead_end(self) -> String {
        let lacks = |Leg { termination, transport, .. }: Leg| {
            let lack = match transport.remote {
                Some(remote) => format!("is on hold, with the remote {remote}"),
                None if transport.latching.is_some() => "has no remote, and has not latched".into(),
                None => "has no remote".into(),
            };
            let is_lacking = transport.destination(self.flow).is_none();
            is_lacking.then(|| format!("termination {} {lack}", termination.id))
        };
        let causes: Vec<_> = match self.leg.stream.mode {
            Mode::Loopback => lacks(self.leg).into_iter().collect(),
            _ => self.context.peers(self.leg).filter_map(lacks).collect(),
        };
        if causes.is_empty() {
            return format!("No other termination has a stream {}.", self.leg.stream.id);
        }
        format!("There is nowhere to send to: {}.", causes.join(", and "))
    }

    fn filter(self) -> String {
        let (accepted, candidates) = self.leg.transport.senders(self.flow);
        let is_latched = self.leg.transport.latching.is_some() && accepted != Senders::Nobody;
        let (filter, senders) = match (is_latched, accepted) {
            (true, _) => ("The stream has latched, and", accepted),
            (false, Senders::Nobody) => ("The source filter", candidates),
            (false, _) => ("The source filter", accepted),
        };
        if let Senders::Either { addresses: [remote, other], .. } = senders {
            let context = self.context.id;
            return format!(
                "{filter} admits only {remote} and {other}. `trgw capture {context}` shows who sends."
            );
        }
        let Senders::Within { network, ports } = senders else {
            return "The source filter admits nobody until there is a remote.".into();
        };
        let host = network.filter(|it| it.prefix_len() == it.max_prefix_len()).map(|it| it.addr());
        let addresses = host.map(|it| it.to_string()).or(network.map(|it| it.to_string()));
        let admitted = match (host, addresses) {
            (Some(host), _) if ports.first() == ports.last() => {
                SocketAddr::new(host, ports.first()).to_string()
            }
            (_, Some(addresses)) if ports == PortRange::ANY => addresses,
            (_, Some(addresses)) => format!("{addresses}, ports {ports}"),
            (_, None) if ports == PortRange::ANY => {
                return "A source filter was on earlier.".into();
            }
            (_, None) => format!("ports {ports}"),
        };
        let context = self.context.id;
        format!("{filter} admits only {admitted}. `trgw capture {context}` shows who sends.")
    }

    fn policer(self) -> String {
        let policing = self.leg.stream.policing;
        let peak = policing.peak.map(|peak| format!("a peak of {} B/s", peak.rate));
        let sustained =
            policing.sustainable.map(|it| format!("{} B/s in bursts of {} B", it.rate, it.burst));
        let limits: Vec<_> = peak.into_iter().chain(sustained).collect();
        if limits.is_empty() {
            return "The stream was policed earlier.".into();
        }
        format!("The policer allows {}, IP headers included.", limits.join(" and "))
    }
}

fn mode(mode: Mode) -> &'static str {
    match mode {
        Mode::Inactive => "inactive",
        Mode::SendOnly => "send-only",
        Mode::ReceiveOnly => "receive-only",
        Mode::SendReceive => "send-receive",
        Mode::Loopback => "in loopback",
    }
}
