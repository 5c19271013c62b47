//! One direction of a call: numbered RTP, and what its receiver must get next.

use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};
use trgw_tests::{Gateway, Peer, wait_until};

use crate::media::phone::{Rtp, SSRC};

const VOICE: [u8; 160] = [0x11; 160];

/// A party's socket, and the gateway's port for it.
pub struct Party {
    pub socket: Peer,
    pub port: SocketAddr,
}

impl Party {
    fn try_clone(&self) -> Result<Self> {
        Ok(Self { socket: self.socket.try_clone()?, port: self.port })
    }
}

pub struct Flow {
    from: Party,
    pub to: Party,
    /// The last packet that was sent.
    sent: Rtp,
    /// The last packet that arrived, which the gateway may have rewritten.
    pub received: Rtp,
}

fn following(packet: &Rtp) -> Rtp {
    Rtp {
        kind: packet.kind & 0x7f,
        sequence: packet.sequence.wrapping_add(1),
        timestamp: packet.timestamp.wrapping_add(160),
        ..packet.clone()
    }
}

impl Flow {
    pub fn new(from: &Party, to: &Party, payload_type: u8) -> Result<Self> {
        let sent = Rtp {
            kind: payload_type,
            sequence: 0,
            timestamp: 0,
            ssrc: SSRC,
            payload: VOICE.into(),
        };
        Ok(Self { from: from.try_clone()?, to: to.try_clone()?, received: sent.clone(), sent })
    }

    /// Sends the next packet.
    pub fn send(&mut self) -> Result<()> {
        self.sent = following(&self.sent);
        self.from.socket.send(&self.sent.bytes(), self.from.port)
    }

    /// Sends the next packet, and fails unless it arrives as the successor of the last.
    pub fn relay(&mut self) -> Result<()> {
        self.send()?;
        self.received = following(&self.received);
        self.to.socket.expect(&self.received.bytes(), self.to.port)
    }

    /// Sends until XDP relays a packet without the daemon. Tones that come meanwhile are skipped.
    pub fn enter_xdp(&mut self, gateway: &Gateway) -> Result<()> {
        wait_until("XDP relays the flow", || {
            let punted = gateway.statistics()?.slow_path_packets;
            self.send()?;
            self.received = Rtp::read(&self.to.socket.receive()?.0);
            while self.received.payload != VOICE {
                self.received = Rtp::read(&self.to.socket.receive()?.0);
            }
            Ok(gateway.statistics()?.slow_path_packets == punted)
        })
    }

    /// Sends until a packet comes, and returns that. A transcoder does not answer each at once.
    pub fn until_through(&mut self) -> Result<Rtp> {
        self.to.socket.drain()?;
        let mut came = None;
        wait_until("media comes through", || {
            self.send()?;
            came = self.to.socket.drain()?.pop();
            Ok(came.is_some())
        })?;
        Ok(Rtp::read(&came.context("nothing came")?))
    }

    /// The same, and fails unless the packet is the voice in µ-law.
    pub fn expect_mu_law(&mut self) -> Result<()> {
        wait_until("the voice comes in µ-law", || {
            let packet = self.until_through()?;
            ensure!(packet.kind & 0x7f == 0, "it is not transcoded: {packet:?}");
            // A-law 0x11 stands for -2,624, and the nearest in µ-law is 0x3a.
            Ok(packet.payload == [0x3a; 160])
        })
    }
}
