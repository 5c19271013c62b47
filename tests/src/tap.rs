//! Sending and capturing whole frames on an interface.

use std::{io::Read, os::fd::AsRawFd};

use anyhow::{Context, Result};
use etherparse::{EtherType, Ethernet2Header};
use nix::{
    ifaddrs::getifaddrs,
    libc::{ETH_P_ALL, sockaddr_ll},
    sys::socket::{LinkAddr, SockaddrLike, bind, setsockopt, sockopt::RcvBufForce},
};
use socket2::{Domain, Socket, Type};

use crate::{Namespace, packet, timeout};

/// A packet socket.
pub struct Tap {
    socket: Socket,
    own: [u8; 6],
    neighbour: [u8; 6],
    /// The link address whose frames it captures.
    watched: [u8; 6],
}

impl Tap {
    /// Opens one on `interface`, which sends to the link address `neighbour`.
    pub fn open(namespace: &Namespace, interface: &str, neighbour: [u8; 6]) -> Result<Self> {
        let link = link(namespace, interface)?;
        let socket = namespace.enter(|| Ok(Socket::new(Domain::PACKET, Type::RAW, None)?))?;
        let raw = sockaddr_ll { sll_protocol: (ETH_P_ALL as u16).to_be(), ..*link.as_ref() };
        #[expect(unsafe_code, reason = "nix has no safe way to make a link address")]
        // SAFETY: it points at a whole `sockaddr_ll`, which the call copies.
        let address = unsafe { LinkAddr::from_raw(std::ptr::from_ref(&raw).cast(), None) };
        bind(socket.as_raw_fd(), &address.context("not a link address")?)?;
        socket.set_read_timeout(Some(timeout()))?;
        setsockopt(&socket, RcvBufForce, &(32 << 20))?;
        let own = link.addr().context("not Ethernet")?;
        Ok(Self { socket, own, neighbour, watched: own })
    }

    /// The same tap, capturing what its host sends to the neighbour in place of what it receives.
    pub fn facing_out(self) -> Self {
        Self { watched: self.neighbour, ..self }
    }

    /// The link address of `interface`.
    pub fn link_address(namespace: &Namespace, interface: &str) -> Result<[u8; 6]> {
        link(namespace, interface)?.addr().context("not Ethernet")
    }

    /// The frame that carries the IP `packet` to the neighbour.
    pub fn frame(&self, packet: &[u8]) -> Vec<u8> {
        let is_ipv6 = packet.first().is_some_and(|first| first >> 4 == 6);
        let header = Ethernet2Header {
            source: self.own,
            destination: self.neighbour,
            ether_type: if is_ipv6 { EtherType::IPV6 } else { EtherType::IPV4 },
        };
        [&header.to_bytes(), packet].concat()
    }

    /// Sends `frame` as it is.
    pub fn send_frame(&self, frame: &[u8]) -> Result<()> {
        Ok(self.socket.send(frame).map(drop)?)
    }

    /// Sends the IP `packet`.
    pub fn send(&self, packet: &[u8]) -> Result<()> {
        self.send_frame(&self.frame(packet))
    }

    /// Waits for the next frame that another host sends here, other than the link's own chatter.
    pub fn receive_frame(&self) -> Result<Vec<u8>> {
        self.next_frame().context("no frame came")
    }

    /// The same, without its Ethernet header.
    pub fn receive(&self) -> Result<Vec<u8>> {
        Ok(self.receive_frame()?.split_off(Ethernet2Header::LEN))
    }

    /// Such frames that have already come.
    pub fn drain(&self) -> Result<Vec<Vec<u8>>> {
        self.socket.set_nonblocking(true)?;
        let frames = std::iter::from_fn(|| self.next_frame().ok()).collect();
        self.socket.set_nonblocking(false)?;
        Ok(frames)
    }

    fn next_frame(&self) -> Result<Vec<u8>> {
        let mut buffer = vec![0; 65_536];
        loop {
            let length = (&self.socket).read(&mut buffer)?;
            let (header, body) = Ethernet2Header::from_slice(&buffer[..length])?;
            let is_ip = [EtherType::IPV4, EtherType::IPV6].contains(&header.ether_type);
            if header.destination == self.watched && is_ip && !packet::is_neighbour_discovery(body)
            {
                return Ok(buffer[..length].to_vec());
            }
        }
    }
}

fn link(namespace: &Namespace, interface: &str) -> Result<LinkAddr> {
    namespace.enter(|| {
        let named = getifaddrs()?.filter(|entry| entry.interface_name == interface);
        let mut links = named.filter_map(|entry| entry.address?.as_link_addr().copied());
        links.next().with_context(|| format!("there is no interface {interface}"))
    })
}
