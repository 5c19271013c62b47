//! Being told when the host's network changes.

use std::{
    io,
    os::fd::{AsFd, BorrowedFd},
};

use ipnet::IpNet;
use netlink_packet_core::{NetlinkBuffer, NetlinkMessage, NetlinkPayload};
use netlink_packet_route::RouteNetlinkMessage;
use netlink_sys::Socket;
use nix::{libc, sys::socket::sockopt::RcvBufForce};

use super::{
    Neighbour,
    netlink::{DATAGRAM, messages, open_socket},
    route,
};
use crate::error::Error;

const RTNLGRP_NEXTHOP: u32 = 32;
const GROUPS: [u32; 9] = [
    libc::RTNLGRP_LINK,
    libc::RTNLGRP_NEIGH,
    libc::RTNLGRP_IPV4_IFADDR,
    libc::RTNLGRP_IPV4_ROUTE,
    libc::RTNLGRP_IPV4_RULE,
    libc::RTNLGRP_IPV6_IFADDR,
    libc::RTNLGRP_IPV6_ROUTE,
    libc::RTNLGRP_IPV6_RULE,
    RTNLGRP_NEXTHOP,
];

/// What must be looked at again. The state in a notification may be outdated when it is read.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Notification {
    /// A link or an address. Routes come and go with those, unannounced.
    Links,
    /// The routes to these destinations, or to any.
    Routes(Option<IpNet>),
    Neighbour(Neighbour),
    /// Notifications were lost.
    Everything,
}

pub(crate) struct Notifications {
    socket: Socket,
    buffer: Vec<u8>,
}

impl Notifications {
    pub(crate) fn subscribe() -> Result<Self, Error> {
        let subscribe = || {
            let socket = open_socket()?;
            socket.set_non_blocking(true)?;
            GROUPS.iter().try_for_each(|&group| socket.add_membership(group))?;
            // With a smaller buffer, a burst only costs a second look at everything.
            nix::sys::socket::setsockopt(&socket, RcvBufForce, &(4 << 20)).ok();
            Ok(socket)
        };
        Ok(Self {
            socket: subscribe().map_err(Error::during("follow the host's network"))?,
            buffer: Vec::with_capacity(DATAGRAM),
        })
    }

    /// Some of those that are waiting. Empty if none is.
    pub(crate) fn take(&mut self) -> Vec<Notification> {
        let mut taken = Vec::new();
        for _ in 0..256 {
            self.buffer.clear();
            match self.socket.recv(&mut self.buffer, 0) {
                Ok(_) => taken.extend(messages(&self.buffer).filter_map(read)),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(_) => taken.push(Notification::Everything),
            }
        }
        taken
    }
}

impl AsFd for Notifications {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

fn read(bytes: &[u8]) -> Option<Notification> {
    use RouteNetlinkMessage::{DelNeighbour, DelRoute, NewNeighbour, NewRoute};

    let parsed = || match NetlinkMessage::deserialize(bytes).ok()?.payload {
        NetlinkPayload::InnerMessage(message) => Some(message),
        _ => None,
    };
    Some(match NetlinkBuffer::new(bytes).message_type() {
        libc::RTM_NEWLINK | libc::RTM_DELLINK | libc::RTM_NEWADDR | libc::RTM_DELADDR => {
            Notification::Links
        }
        libc::RTM_NEWNEIGH | libc::RTM_DELNEIGH | libc::RTM_GETNEIGH => match parsed()? {
            NewNeighbour(message) | DelNeighbour(message) => {
                Notification::Neighbour(Neighbour::read(&message)?.0)
            }
            _ => return None,
        },
        _ => match parsed() {
            Some(NewRoute(message) | DelRoute(message)) => {
                Notification::Routes(route::prefix(&message))
            }
            _ => Notification::Routes(None),
        },
    })
}
