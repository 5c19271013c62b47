//! Asking the kernel how it would send a packet.

use std::net::IpAddr;

use ipnet::IpNet;
use netlink_packet_route::{
    RouteNetlinkMessage,
    route::{
        RouteAddress, RouteAttribute, RouteFlags, RouteMessage, RouteMetric, RouteType, RouteVia,
    },
};

use super::{LOOPBACK, Neighbour, Netlink, netlink::family_of};

/// The first step towards a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Path {
    pub(crate) neighbour: Neighbour,
    /// The route's own MTU, if it has one.
    pub(crate) mtu: Option<u32>,
}

#[derive(Clone, Copy, Default)]
struct Answer {
    interface: u32,
    gateway: Option<IpAddr>,
    mtu: Option<u32>,
    table: u32,
    prefix_length: u8,
    metric: u32,
}

impl Netlink {
    /// The path that `ip route get <destination> from <source>` shows.
    ///
    /// Realms may overlap, and the kernel's answer is then for whichever came first. So a route
    /// through the realm's `own` interface is preferred if it is just as good, or if the kernel's
    /// choice is no more specific and leads into one of the other `realm_interfaces`.
    pub(crate) fn path(
        &mut self,
        source: IpAddr,
        destination: IpAddr,
        own: Option<u32>,
        realm_interfaces: &[Option<u32>],
    ) -> Option<Path> {
        let mut ask = |through, flags| self.route(source, destination, through, flags);
        let mut through = None;
        let mut answer = ask(None, RouteFlags::empty())?;
        if own.is_some_and(|own| own != answer.interface)
            && let Some(chosen) = ask(None, RouteFlags::FibMatch)
            && let Some(ours) = ask(own, RouteFlags::FibMatch)
            && (ours.table, ours.prefix_length) == (chosen.table, chosen.prefix_length)
            && (ours.metric == chosen.metric || realm_interfaces.contains(&Some(answer.interface)))
        {
            through = own;
            answer = ask(own, RouteFlags::empty())?;
        }
        if answer.mtu.is_some() {
            // An MTU that the host has only learnt expires without notice. Keep the configured one.
            answer.mtu = ask(through, RouteFlags::FibMatch).and_then(|route| route.mtu);
        }
        let neighbour = Neighbour {
            interface: answer.interface,
            address: answer.gateway.unwrap_or(destination),
        };
        let mtu = answer.mtu;
        Some(Path { neighbour, mtu })
    }

    fn route(
        &mut self,
        source: IpAddr,
        destination: IpAddr,
        through: Option<u32>,
        flags: RouteFlags,
    ) -> Option<Answer> {
        let mut request = RouteMessage::default();
        let host = IpNet::from(destination).prefix_len();
        request.header.address_family = family_of(destination);
        request.header.destination_prefix_length = host;
        request.header.source_prefix_length = host;
        request.header.flags = flags | RouteFlags::LookupTable;
        request.attributes = vec![
            RouteAttribute::Destination(destination.into()),
            RouteAttribute::Source(source.into()),
        ];
        if let Some(interface) = through {
            request.attributes.push(RouteAttribute::Oif(interface));
        }
        match self.get(RouteNetlinkMessage::GetRoute(request)).ok()? {
            RouteNetlinkMessage::NewRoute(route) => read(route),
            _ => None,
        }
    }
}

/// `None` for a route that media must not take: to the host itself, to a broadcast address, or
/// one that needs an encapsulation that the program does not add.
fn read(route: RouteMessage) -> Option<Answer> {
    let mut answer =
        Answer { prefix_length: route.header.destination_prefix_length, ..Answer::default() };
    for attribute in &route.attributes {
        match attribute {
            RouteAttribute::Oif(interface) => answer.interface = *interface,
            RouteAttribute::Gateway(gateway) => answer.gateway = ip_address(gateway),
            RouteAttribute::Via(RouteVia::Inet6(gateway)) => {
                answer.gateway = Some((*gateway).into())
            }
            RouteAttribute::Table(table) => answer.table = *table,
            RouteAttribute::Priority(metric) => answer.metric = *metric,
            RouteAttribute::Metrics(metrics) => {
                answer.mtu = metrics.iter().find_map(|metric| match metric {
                    RouteMetric::Mtu(mtu @ 1..) => Some(*mtu),
                    _ => None,
                });
            }
            RouteAttribute::Encap(_) => return None,
            _ => {}
        }
    }
    (route.header.kind == RouteType::Unicast && answer.interface != LOOPBACK).then_some(answer)
}

/// The destinations that `route` is for. `None` for a default route.
pub(super) fn prefix(route: &RouteMessage) -> Option<IpNet> {
    let network = route.attributes.iter().find_map(|attribute| match attribute {
        RouteAttribute::Destination(address) => ip_address(address),
        _ => None,
    });
    IpNet::new(network?, route.header.destination_prefix_length).ok()
}

fn ip_address(address: &RouteAddress) -> Option<IpAddr> {
    match address {
        RouteAddress::Inet(address) => Some((*address).into()),
        RouteAddress::Inet6(address) => Some((*address).into()),
        _ => None,
    }
}
