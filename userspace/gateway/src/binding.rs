//! What each port must do with a packet (TS 29.162 9.2.1).

use std::net::SocketAddr;

use trgw_codec::PayloadTypeMap;

use crate::{
    filter::Senders,
    flow::LocalPort,
    ids::{ContextId, LegId},
    interface_type::InterfaceType,
    treatment::{Marking, Policing},
};

/// Where a port's packets go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Destination {
    /// The port that they leave from.
    pub from: LocalPort,
    /// The remote that they go to.
    pub to: SocketAddr,
    /// Their traffic class.
    pub marking: Marking,
    /// The payload types that RTP leaves with.
    pub payload_types: PayloadTypeMap,
    /// Whether the RTP that leaves by that stream may be renumbered.
    pub renumbers: bool,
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
    /// Whether the RTP that its own stream sends may be renumbered.
    pub renumbers: bool,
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

impl Change {
    /// What turns the bindings `before` into those `after`.
    pub(crate) fn between(before: &[Binding], after: &[Binding]) -> Vec<Self> {
        let bound = after.iter().filter(|binding| !before.contains(binding));
        let unbound = before.iter().filter(|old| after.iter().all(|new| new.port != old.port));
        let unbound = unbound.map(|binding| Self::Unbind(binding.port));
        bound.map(|binding| Self::Bind(Box::new(binding.clone()))).chain(unbound).collect()
    }
}
