//! SCTP sockets in the one-to-one style (RFC 6458 clause 4), which tokio can drive as it does TCP.

use std::{
    io::{self, IoSliceMut},
    net::SocketAddr,
    os::fd::AsRawFd,
    time::Duration,
};

use nix::{
    libc, setsockopt_impl,
    sys::socket::{
        MsgFlags, recvmsg, setsockopt,
        sockopt::{SetBool, SetStruct},
    },
};
use socket2::{Domain, Protocol, Socket, Type};
use tokio::{
    io::Interest,
    net::{TcpSocket, TcpStream},
};

/// What IANA has assigned to H.248.
const PAYLOAD_PROTOCOL: u32 = 7;

/// `struct sctp_sndinfo`: stream and flags, payload protocol, context, and association.
type SendInformation = [u32; 4];

#[derive(Clone)]
struct NoDelay;
setsockopt_impl!(NoDelay, libc::IPPROTO_SCTP, libc::SCTP_NODELAY, bool, SetBool);

#[derive(Clone)]
struct SendDefaults;
const SCTP_DEFAULT_SNDINFO: libc::c_int = 34;
setsockopt_impl!(
    SendDefaults,
    libc::IPPROTO_SCTP,
    SCTP_DEFAULT_SNDINFO,
    SendInformation,
    SetStruct<SendInformation>
);

/// A socket at `local`. Controllers know a gateway by its port too, so all of them share that.
pub fn socket(local: SocketAddr) -> io::Result<TcpSocket> {
    let socket = Socket::new(Domain::for_address(local), Type::STREAM, Some(Protocol::SCTP))
        .map_err(|error| io::Error::other(format!("the kernel offers no SCTP: {error}")))?;
    setsockopt(&socket, NoDelay, &true)?;
    setsockopt(&socket, SendDefaults, &[0, PAYLOAD_PROTOCOL.to_be(), 0, 0])?;
    // An association that lingered with a dead controller would stand in the way of the next.
    socket.set_linger(Some(Duration::ZERO))?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&local.into())?;
    Ok(TcpSocket::from_std_stream(socket.into()))
}

/// The next message, which must fit `buffer`, or `None` once the association has ended.
pub async fn receive(association: &TcpStream, buffer: &mut [u8]) -> io::Result<Option<Vec<u8>>> {
    let mut length = 0;
    while length < buffer.len() {
        let read = association.async_io(Interest::READABLE | Interest::ERROR, || {
            let mut room = [IoSliceMut::new(&mut buffer[length..])];
            let part = recvmsg::<()>(association.as_raw_fd(), &mut room, None, MsgFlags::empty())?;
            Ok((part.bytes, part.flags.contains(MsgFlags::MSG_EOR)))
        });
        match read.await? {
            (0, _) => return Ok(None),
            (count, true) => return Ok(Some(buffer[..length + count].into())),
            (count, false) => length += count,
        }
    }
    Err(io::Error::other(format!("it sent a message of over {length} bytes")))
}
