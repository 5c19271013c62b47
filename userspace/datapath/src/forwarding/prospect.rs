//! What would become of a packet that a port admitted now.

use std::net::IpAddr;

use trgw_gateway::LocalPort;
use trgw_xdp::layout::{Flags, Reach};

use super::Forwarding;
use crate::Datapath;

/// What would become of a packet that a port's filters admitted now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// It would be relayed.
    Clear,
    /// The gate is closed.
    GateClosed,
    /// It has nowhere to go.
    NoDestination,
    /// The host has no route to this address.
    NoRoute(IpAddr),
    /// The route leads through this interface, which is down.
    LinkDown(String),
    /// The next hop has not answered.
    NoNeighbour {
        /// Its address.
        neighbour: IpAddr,
        /// Where it is asked for.
        interface: String,
    },
}

impl Datapath {
    /// What would become of a packet that the filters of `port` admitted, by what is in the maps.
    pub fn prospect(&self, port: LocalPort) -> Prospect {
        self.forwarding.lock().prospect(port).unwrap_or(Prospect::Clear)
    }
}

impl Forwarding {
    fn prospect(&mut self, port: LocalPort) -> Option<Prospect> {
        let rule = self.maps.binding(self.slots.of(port)?).rule.read(|| None)?;
        if !rule.flags.has(Flags::GATE_OPEN) {
            return Some(Prospect::GateClosed);
        }
        if !rule.flags.has(Flags::DESTINATION) {
            return Some(Prospect::NoDestination);
        }
        let reach = self.maps.next_hops.get(rule.next_hop as usize)?.read(|| None)?.reach;
        Some(match (reach, self.routes.next_hops.first_step(rule.next_hop)) {
            (Reach::NONE, None) => Prospect::NoRoute(rule.destination.to_ip(rule.family())),
            (Reach::NONE, Some((_, interface))) => Prospect::LinkDown(interface),
            (Reach::UNRESOLVED, Some((neighbour, interface))) => {
                Prospect::NoNeighbour { neighbour, interface }
            }
            _ => Prospect::Clear,
        })
    }
}
