//! The addresses at which the host receives.

use std::{io, net::IpAddr};

use ipnet::IpNet;
use netlink_packet_route::{
    RouteNetlinkMessage,
    address::{AddressAttribute, AddressMessage},
};
use trgw_gateway::HostAddresses;

use super::Netlink;

/// An address of an interface.
struct Assigned {
    interface: u32,
    /// With its prefix length.
    own: IpNet,
    /// A broadcast address that was given with it.
    broadcast: Option<IpAddr>,
}

impl Assigned {
    fn read(reply: RouteNetlinkMessage) -> Option<Self> {
        let RouteNetlinkMessage::NewAddress(message) = reply else { return None };
        let (mut own, mut broadcast) = (None, None);
        for attribute in message.attributes {
            match attribute {
                // On a point-to-point link `Address` is the far end, and `Local` comes after it.
                AddressAttribute::Local(it) | AddressAttribute::Address(it) => own = Some(it),
                AddressAttribute::Broadcast(it) => broadcast = Some(it.into()),
                _ => {}
            }
        }
        let own = IpNet::new(own?, message.header.prefix_len).ok()?;
        Some(Self { interface: message.header.index, own, broadcast })
    }

    fn broadcasts(&self) -> impl Iterator<Item = IpAddr> {
        // RFC 3021.
        let has_one = self.own.addr().is_ipv4() && self.own.prefix_len() < 31;
        self.broadcast.into_iter().chain(has_one.then(|| self.own.broadcast()))
    }
}

impl Netlink {
    pub(crate) fn addresses(&mut self) -> io::Result<HostAddresses> {
        let assigned = self.assigned()?;
        Ok(HostAddresses {
            own: assigned.iter().map(|it| it.own.addr()).collect(),
            broadcast: assigned.iter().flat_map(Assigned::broadcasts).collect(),
        })
    }

    pub(crate) fn is_own(&mut self, address: IpAddr) -> bool {
        address.is_loopback() || self.addresses().is_ok_and(|host| host.own.contains(&address))
    }

    /// Whether `address` lies in a subnet of `interface`, and is not the interface's own.
    pub(crate) fn is_neighbour(&mut self, interface: u32, address: IpAddr) -> bool {
        let mut subnets = self.assigned().unwrap_or_default();
        subnets.retain(|it| it.interface == interface && it.own.contains(&address));
        !subnets.is_empty() && subnets.iter().all(|it| it.own.addr() != address)
    }

    /// Every address of the host, with its prefix length.
    pub(crate) fn subnets(&mut self) -> Vec<IpNet> {
        self.assigned().unwrap_or_default().iter().map(|it| it.own).collect()
    }

    fn assigned(&mut self) -> io::Result<Vec<Assigned>> {
        let replies = self.dump(RouteNetlinkMessage::GetAddress(AddressMessage::default()))?;
        Ok(replies.into_iter().filter_map(Assigned::read).collect())
    }
}
