//! The kernel's ARP and neighbour discovery, which it runs on the gateway's behalf.

use std::net::IpAddr;

use netlink_packet_core::NLM_F_CREATE;
use netlink_packet_route::{
    RouteNetlinkMessage,
    neighbour::{
        NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage, NeighbourState,
    },
};

use super::{Netlink, netlink::family_of};

/// An address on a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Neighbour {
    pub(crate) interface: u32,
    pub(crate) address: IpAddr,
}

/// What the kernel knows of a neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Resolution {
    /// It has no entry.
    Absent,
    /// It is asking.
    Asking,
    /// It asked, and got no answer.
    Failed,
    /// It has the link address, and trusts it or is checking it.
    Known([u8; 6]),
    /// It has the link address, and will check it only when the entry is used.
    Stale([u8; 6]),
}

impl Neighbour {
    /// The neighbour that `message` is about, and its state.
    pub(super) fn read(message: &NeighbourMessage) -> Option<(Self, Resolution)> {
        let (mut address, mut link_address) = (None, None);
        for attribute in &message.attributes {
            match attribute {
                NeighbourAttribute::Destination(NeighbourAddress::Inet(ip)) => {
                    address = Some((*ip).into())
                }
                NeighbourAttribute::Destination(NeighbourAddress::Inet6(ip)) => {
                    address = Some((*ip).into())
                }
                NeighbourAttribute::LinkLayerAddress(bytes) => {
                    link_address = bytes.as_slice().try_into().ok()
                }
                _ => {}
            }
        }
        let resolution = match (message.header.state, link_address) {
            (NeighbourState::Failed, _) => Resolution::Failed,
            (NeighbourState::Incomplete, _) => Resolution::Asking,
            (NeighbourState::Stale, Some(known)) => Resolution::Stale(known),
            (_, Some(known)) => Resolution::Known(known),
            (_, None) => Resolution::Absent,
        };
        let neighbour = Self { interface: message.header.ifindex, address: address? };
        Some((neighbour, resolution))
    }

    fn message(self) -> NeighbourMessage {
        let mut message = NeighbourMessage::default();
        message.header.family = family_of(self.address);
        message.header.ifindex = self.interface;
        message.attributes = vec![NeighbourAttribute::Destination(match self.address {
            IpAddr::V4(address) => NeighbourAddress::Inet(address),
            IpAddr::V6(address) => NeighbourAddress::Inet6(address),
        })];
        message
    }
}

impl Netlink {
    pub(crate) fn resolution(&mut self, neighbour: Neighbour) -> Resolution {
        match self.get(RouteNetlinkMessage::GetNeighbour(neighbour.message())) {
            Ok(RouteNetlinkMessage::NewNeighbour(reply)) => {
                Neighbour::read(&reply).map_or(Resolution::Absent, |(_, resolution)| resolution)
            }
            _ => Resolution::Absent,
        }
    }

    /// Has the kernel act as if it were sending to `neighbour`: find it, or check it if it is stale.
    ///
    /// Not for a permanent entry, which this would turn into an ordinary one.
    pub(crate) fn solicit(&mut self, neighbour: Neighbour) {
        let mut request = neighbour.message();
        request.header.flags = NeighbourFlags::Use;
        if let Err(error) = self.set(RouteNetlinkMessage::NewNeighbour(request), NLM_F_CREATE) {
            tracing::debug!(address = %neighbour.address, %error, "cannot solicit a neighbour");
        }
    }
}
