//! What would become of a packet that a port admitted now.

use std::net::IpAddr;

use trgw_xdp::layout::{Flags, Reach, Slot};

use super::next_hops::NextHops;
use crate::maps::Maps;

/// What would become of a packet that a port's filters admitted now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PathStatus {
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

impl PathStatus {
    /// That of `slot`, by what is in the maps. No rule or next hop may be written meanwhile.
    pub(super) fn of(slot: Slot, maps: &Maps, next_hops: &mut NextHops) -> Option<Self> {
        let rule = maps.binding(slot).rule.read_if_still()?;
        if !rule.flags.has(Flags::GATE_OPEN) {
            return Some(Self::GateClosed);
        }
        if !rule.flags.has(Flags::DESTINATION) {
            return Some(Self::NoDestination);
        }
        let reach = maps.next_hops.get(rule.next_hop as usize)?.read_if_still()?.reach;
        Some(match (reach, next_hops.first_step(rule.next_hop)) {
            (Reach::NONE, None) => Self::NoRoute(rule.destination.to_ip(rule.family())),
            (Reach::NONE, Some((_, interface))) => Self::LinkDown(interface),
            (Reach::UNRESOLVED, Some((neighbour, interface))) => {
                Self::NoNeighbour { neighbour, interface }
            }
            _ => Self::Clear,
        })
    }
}
