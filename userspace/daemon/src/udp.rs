//! The UDP sockets of H.248 and ng.

use std::{
    io,
    net::{SocketAddr, UdpSocket},
};

use nix::sys::socket::{setsockopt, sockopt::RcvBufForce};
use socket2::SockRef;

/// Room for a burst of requests. In a user namespace, `net.core.rmem_max` may allow less.
const RECEIVE_BUFFER: usize = 4 << 20;

/// A socket at `address` that does not block.
pub fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(address)?;
    if setsockopt(&socket, RcvBufForce, &RECEIVE_BUFFER).is_err() {
        SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER)?;
    }
    socket.set_nonblocking(true)?;
    Ok(socket)
}
