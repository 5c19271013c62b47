//! Sending finished IP packets to known neighbours, past the host's routing and firewall just as
//! XDP goes past them. Nothing else knows how a worker's packets leave.

use std::{io::IoSlice, net::SocketAddr, os::fd::AsRawFd};

use nix::{
    libc::{AF_PACKET, IPPROTO_RAW, sockaddr_ll},
    sys::socket::{
        LinkAddr, MsgFlags, MultiHeaders, SockaddrLike, SockaddrStorage, sendmmsg, setsockopt,
        sockopt::SndBufForce,
    },
};
use socket2::{Domain, Socket, Type};
use trgw_pipeline::{LOOPBACK, Outgoing, Packets};
use trgw_xdp::{address::Family, layout::Slot, packet::Packet, wire::ether_type};

use crate::error::Error;

/// How many packets one system call sends.
const BATCH: usize = 64;

/// Sockets that only send.
pub(super) struct Sockets {
    /// A packet socket. The kernel adds the link header, and any VLAN tag.
    links: Socket,
    /// Raw sockets of IPv4 and IPv6, where the kernel has that version, for servers on this host.
    /// From a packet socket, the host would refuse a packet with its own address as the source.
    host: [Option<Socket>; 2],
}

impl Sockets {
    pub(super) fn open() -> Result<Self, Error> {
        let links = Socket::new(Domain::PACKET, Type::DGRAM, None)
            .map_err(Error::during("open a packet socket"))?;
        // With the default size, a burst to a slow link would be counted as drops sooner.
        setsockopt(&links, SndBufForce, &(8 << 20)).ok();
        let raw = |domain| Socket::new(domain, Type::RAW, Some(IPPROTO_RAW.into())).ok();
        Ok(Self { links, host: [Domain::IPV4, Domain::IPV6].map(raw) })
    }
}

/// The sockets, with the message headers that are used again for every batch.
pub(super) struct Transmitter {
    sockets: Sockets,
    link_headers: MultiHeaders<LinkAddr>,
    host_headers: MultiHeaders<SockaddrStorage>,
}

impl Transmitter {
    pub(super) fn new(sockets: Sockets) -> Self {
        Self {
            sockets,
            link_headers: MultiHeaders::preallocate(BATCH, None),
            host_headers: MultiHeaders::preallocate(BATCH, None),
        }
    }

    /// Sends `packets`, and adds the slot of each that the kernel refuses to `unsent`.
    pub(super) fn send(&mut self, packets: &Packets, unsent: &mut Vec<Slot>) {
        let is_local = |outgoing: &Outgoing| outgoing.to.interface == LOOPBACK;
        let remote = packets.iter().filter(|(outgoing, _)| !is_local(outgoing));
        let remote = remote.map(|(outgoing, bytes)| (link_address(outgoing), bytes, outgoing.slot));
        send_all(Some(&self.sockets.links), &mut self.link_headers, remote, unsent);

        let families = [(Family::V4, ether_type::IPV4), (Family::V6, ether_type::IPV6)];
        for (socket, (family, kind)) in self.sockets.host.iter().zip(families) {
            let local = packets.iter().filter(|(it, _)| is_local(it) && it.ether_type == kind);
            let local = local.map(|(it, bytes)| (host_address(bytes, family), bytes, it.slot));
            send_all(socket.as_ref(), &mut self.host_headers, local, unsent);
        }
    }
}

fn send_all<'a, A: SockaddrLike + Copy>(
    socket: Option<&Socket>,
    headers: &mut MultiHeaders<A>,
    packets: impl Iterator<Item = (Option<A>, &'a [u8], Slot)>,
    unsent: &mut Vec<Slot>,
) {
    let Some(socket) = socket else { return unsent.extend(packets.map(|(_, _, slot)| slot)) };
    let mut packets = packets.peekable();
    while packets.peek().is_some() {
        let (mut addresses, mut slices) = ([None; BATCH], [[IoSlice::new(&[])]; BATCH]);
        let (mut slots, mut length) = ([Slot::NONE; BATCH], 0);
        for (address, bytes, slot) in packets.by_ref().take(BATCH) {
            (addresses[length], slices[length], slots[length]) =
                (address, [IoSlice::new(bytes)], slot);
            length += 1;
        }
        let mut next = 0;
        while next < length {
            let (slices, addresses) = (&slices[next..length], &addresses[next..length]);
            let flags = MsgFlags::MSG_DONTWAIT;
            // The kernel stops at a packet that it refuses, and says so when that one is the first.
            match sendmmsg(socket.as_raw_fd(), headers, slices, addresses, [], flags)
                .map(Iterator::count)
            {
                Ok(sent @ 1..) => next += sent,
                _ => {
                    unsent.push(slots[next]);
                    next += 1;
                }
            }
        }
    }
}

fn link_address(Outgoing { to, ether_type, .. }: &Outgoing) -> Option<LinkAddr> {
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
    unsafe {
        LinkAddr::from_raw(std::ptr::from_ref(&raw).cast(), None)
    }
}

fn host_address(packet: &[u8], family: Family) -> Option<SockaddrStorage> {
    let destination = Packet::parse(packet, family, 0)?.ip.destination;
    Some(SocketAddr::new(destination.to_ip(family), 0).into())
}
