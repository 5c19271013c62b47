//! Sending a finished IP packet to a known neighbour, past the host's routing and firewall just as
//! XDP goes past them.

use std::{io, net::SocketAddr, os::fd::AsRawFd};

use nix::{
    libc::{AF_PACKET, IPPROTO_RAW, MSG_DONTWAIT, sockaddr_ll},
    sys::socket::{LinkAddr, MsgFlags, SockaddrLike, sendto, setsockopt, sockopt::SndBufForce},
};
use socket2::{Domain, Socket, Type};
use trgw_xdp::{address::Family, layout::NextHop, packet::Packet, wire::Be16};

use crate::{Error, host::LOOPBACK};

/// A neighbour on an interface.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recipient {
    pub(super) interface: u32,
    pub(super) link_address: [u8; 6],
}

impl From<&NextHop> for Recipient {
    fn from(next_hop: &NextHop) -> Self {
        let [link_address, _]: [[u8; 6]; 2] = bytemuck::must_cast(next_hop.link_addresses);
        Self { interface: next_hop.interface, link_address }
    }
}

/// Sockets that only send.
pub(super) struct Transmitter {
    /// A packet socket. The kernel adds the link header, and any VLAN tag.
    links: Socket,
    /// Raw sockets of IPv4 and IPv6, where the kernel has that version.
    host: [Option<Socket>; 2],
}

impl Transmitter {
    pub(super) fn open() -> Result<Self, Error> {
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, None)
            .map_err(Error::during("open a packet socket"))?;
        // With the default size, a burst to a slow link would be counted as drops sooner.
        setsockopt(&socket, SndBufForce, &(8 << 20)).ok();
        let raw = |domain| Socket::new(domain, Type::RAW, Some(IPPROTO_RAW.into())).ok();
        Ok(Self { links: socket, host: [Domain::IPV4, Domain::IPV6].map(raw) })
    }

    pub(super) fn send(&self, to: Recipient, ether_type: Be16, packet: &[u8]) -> io::Result<()> {
        if to.interface == LOOPBACK {
            return self.deliver(packet);
        }
        let [a, b, c, d, e, f] = to.link_address;
        let raw = sockaddr_ll {
            sll_family: AF_PACKET as u16,
            sll_protocol: ether_type.0,
            sll_ifindex: to.interface as i32,
            sll_hatype: 0,
            sll_pkttype: 0,
            sll_halen: 6,
            sll_addr: [a, b, c, d, e, f, 0, 0],
        };
        #[expect(unsafe_code, reason = "nix has no safe way to make a link address")]
        // SAFETY: it points at a whole `sockaddr_ll`, which the call copies.
        let address = unsafe { LinkAddr::from_raw(std::ptr::from_ref(&raw).cast(), None) };
        let address = address.ok_or(io::ErrorKind::InvalidInput)?;
        sendto(self.links.as_raw_fd(), packet, &address, MsgFlags::MSG_DONTWAIT)?;
        Ok(())
    }

    /// Gives `packet` to a server on this host. From a packet socket, the host would refuse one
    /// that bears its own address as the source.
    fn deliver(&self, packet: &[u8]) -> io::Result<()> {
        let read = |family| Packet::parse(packet, family, 0);
        let ip =
            read(Family::V4).or_else(|| read(Family::V6)).ok_or(io::ErrorKind::InvalidData)?.ip;
        let socket = self.host[usize::from(ip.family == Family::V6)].as_ref();
        let to = SocketAddr::new(ip.destination.to_ip(ip.family), 0).into();
        let socket = socket.ok_or(io::ErrorKind::Unsupported)?;
        socket.send_to_with_flags(packet, &to, MSG_DONTWAIT).map(drop)
    }
}
