//! A party that uses an ordinary UDP socket.

use std::{
    io,
    net::{SocketAddr, UdpSocket},
};

use anyhow::{Context, Result, ensure};
use nix::sys::socket::{setsockopt, sockopt::RcvBufForce};

use crate::{Namespace, timeout, wait_until};

/// An RTP packet of 172 bytes: 20 ms of G.711, the `sequence`th of its stream.
pub fn rtp(sequence: u16) -> Vec<u8> {
    let timestamp = u32::from(sequence) * 160;
    let header = [&[0x80, 8][..], &sequence.to_be_bytes(), &timestamp.to_be_bytes(), b"trgw"];
    let samples = (0..160).map(|index: u16| index.wrapping_add(sequence) as u8);
    header.concat().into_iter().chain(samples).collect()
}

/// A bound UDP socket.
pub struct Peer(pub UdpSocket);

impl Peer {
    /// Binds `address` in `namespace`.
    pub fn bind(namespace: &Namespace, address: SocketAddr) -> Result<Self> {
        // A new IPv6 address is tentative for a moment, even where nothing checks it. And a
        // closed socket lives on for one, if another test has just forked.
        let passing = [io::ErrorKind::AddrNotAvailable, io::ErrorKind::AddrInUse];
        let mut bound = Err(io::ErrorKind::AddrNotAvailable.into());
        wait_until(&format!("the host has {address}"), || {
            bound = namespace.enter(|| Ok(UdpSocket::bind(address)))?;
            Ok(!bound.as_ref().is_err_and(|error| passing.contains(&error.kind())))
        })?;
        let socket = bound.with_context(|| format!("cannot bind {address}"))?;
        socket.set_read_timeout(Some(timeout()))?;
        setsockopt(&socket, RcvBufForce, &(16 << 20))?;
        Ok(Self(socket))
    }

    /// Another handle on the same socket.
    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self(self.0.try_clone()?))
    }

    /// Sends one datagram.
    pub fn send(&self, payload: &[u8], to: SocketAddr) -> Result<()> {
        Ok(self.0.send_to(payload, to).map(drop)?)
    }

    /// Waits for a datagram, and returns it with its source.
    pub fn receive(&self) -> Result<(Vec<u8>, SocketAddr)> {
        let address = self.0.local_addr()?;
        self.read().with_context(|| format!("nothing came to {address}"))
    }

    /// The datagrams that have already come.
    pub fn drain(&self) -> Result<Vec<Vec<u8>>> {
        self.0.set_nonblocking(true)?;
        let waiting = std::iter::from_fn(|| self.read().ok()).map(|(payload, _)| payload).collect();
        self.0.set_nonblocking(false)?;
        Ok(waiting)
    }

    /// Fails unless the next datagram is `payload` from `source`.
    pub fn expect(&self, payload: &[u8], source: SocketAddr) -> Result<()> {
        let (received, from) = self.receive()?;
        ensure!(received == payload, "expected {payload:02x?}, and got {received:02x?}");
        ensure!(from == source, "expected a datagram from {source}, and got it from {from}");
        Ok(())
    }

    fn read(&self) -> io::Result<(Vec<u8>, SocketAddr)> {
        let mut payload = vec![0; 65_536];
        let (length, source) = self.0.recv_from(&mut payload)?;
        payload.truncate(length);
        Ok((payload, source))
    }
}
