//! Parties to a call that send and take RTP, and their terminations.

use std::{
    net::SocketAddr,
    path::Path,
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;
use trgw_tests::{Peer, Side, Version, capture};

use crate::h248::scene::{Scene, descriptions};

pub const PCMA: &str = "8";
pub const WITH_EVENTS: &str = "8 101\na=rtpmap:101 telephone-event/8000";
pub const SSRC: u32 = 0x7472_6777;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rtp {
    /// The marker and the payload type.
    pub kind: u8,
    pub sequence: u16,
    pub timestamp: u32,
    pub ssrc: u32,
    pub payload: Vec<u8>,
}

impl Rtp {
    pub fn read(packet: &[u8]) -> Self {
        let word = |start: usize| u32::from_be_bytes(packet[start..start + 4].try_into().unwrap());
        let (sequence, payload) = (word(0) as u16, packet[12..].into());
        Self { kind: packet[1], sequence, timestamp: word(4), ssrc: word(8), payload }
    }

    /// A packet for each of `payloads`, which last `step` each. Its numbers soon wrap.
    pub fn stream(
        kind: u8,
        step: u32,
        payloads: impl IntoIterator<Item = impl Into<Vec<u8>>>,
    ) -> Vec<Self> {
        let packet = |(index, payload): (u32, _)| {
            let (sequence, timestamp) =
                ((index as u16).wrapping_sub(9), (index * step).wrapping_sub(4000));
            Self { kind, sequence, timestamp, ssrc: SSRC, payload: Into::<Vec<u8>>::into(payload) }
        };
        (0..).zip(payloads).map(packet).collect()
    }

    pub fn of_alaw(alaw: &[u8]) -> Vec<Self> {
        Self::stream(8, 160, alaw.chunks_exact(160))
    }

    /// Those of one of SIPp's captures.
    pub fn of_sipp(name: &str) -> Result<Vec<Self>> {
        let datagrams = capture::read(&Path::new("/usr/share/sip-tester").join(name))?;
        Ok(datagrams.iter().map(|datagram| Self::read(&datagram.payload)).collect())
    }

    pub fn bytes(&self) -> Vec<u8> {
        let (timestamp, ssrc) = (self.timestamp.to_be_bytes(), self.ssrc.to_be_bytes());
        [&[0x80, self.kind][..], &self.sequence.to_be_bytes(), &timestamp, &ssrc, &self.payload]
            .concat()
    }
}

pub fn sound(packets: &[Rtp]) -> Vec<u8> {
    packets.iter().flat_map(|packet| packet.payload.clone()).collect()
}

/// Fails unless `packets` have one SSRC and follow each other, and returns their timestamps' steps.
#[track_caller]
pub fn steps(packets: &[Rtp]) -> Vec<u32> {
    let mut steps = Vec::new();
    for pair in packets.windows(2) {
        assert_eq!(
            (pair[1].ssrc, pair[1].sequence),
            (pair[0].ssrc, pair[0].sequence.wrapping_add(1))
        );
        steps.push(pair[1].timestamp.wrapping_sub(pair[0].timestamp));
    }
    steps
}

/// A party with a termination of its own. Those in realm `ims` use IPv6.
pub struct Phone {
    pub socket: Peer,
    pub context: u32,
    pub name: String,
    /// The gateway's port for it.
    pub port: SocketAddr,
}

impl Phone {
    /// Adds one with these `formats` to the call of `other`, or to a new one.
    pub fn new(scene: &mut Scene, other: Option<&Self>, formats: &str) -> Result<Self> {
        let (side, version) =
            if other.is_some() { (Side::B, Version::V6) } else { (Side::A, Version::V4) };
        let socket =
            Peer::bind(scene.stage.network.host(side), SocketAddr::new(side.host(version, 2), 0))?;
        let media = descriptions(socket.0.local_addr()?, &format!("audio % RTP/AVP {formats}"));
        let context = other.map_or("$".into(), |other| other.context.to_string());
        let added = scene.controller.order(&format!(
            "C={context}{{A=ip/1/{}/${{M{{O{{MO=SR}},{media}}}}}}}",
            side.realm()
        ))?;
        let name = added.command(0).terminations[0].to_string();
        Ok(Self { socket, context: added.context(), name, port: added.local(0)? })
    }

    /// Two in one call.
    pub fn pair(scene: &mut Scene, formats: [&str; 2]) -> Result<(Self, Self)> {
        let first = Self::new(scene, None, formats[0])?;
        Self::new(scene, Some(&first), formats[1]).map(|second| (first, second))
    }

    /// Modifies its termination, and returns the error, if there is one.
    pub fn attempt(&self, scene: &mut Scene, descriptors: &str) -> Result<String> {
        let command = format!("C={}{{MF={}{{{descriptors}}}}}", self.context, self.name);
        Ok(scene.controller.ask(&command)?.refusal())
    }

    pub fn order(&self, scene: &mut Scene, descriptors: &str) -> Result<()> {
        assert_eq!(self.attempt(scene, descriptors)?, "", "{descriptors}");
        Ok(())
    }

    /// Gives it other `formats`.
    pub fn change(&self, scene: &mut Scene, formats: &str) -> Result<()> {
        let line = format!("audio % RTP/AVP {formats}");
        self.order(scene, &format!("M{{{}}}", descriptions(self.socket.0.local_addr()?, &line)))
    }

    /// What the command line calls it.
    pub fn numbers(&self) -> String {
        format!("{} {}", self.context, self.name.rsplit('/').next().unwrap())
    }

    pub fn send(&self, packet: &Rtp) -> Result<()> {
        self.socket.send(&packet.bytes(), self.port)
    }

    /// Sends `packets`, each so many milliseconds after the one before.
    pub fn play(&self, packets: &[Rtp], interval: u32) -> Result<()> {
        let start = Instant::now();
        packets.iter().zip(0..).try_for_each(|(packet, index)| {
            thread::sleep(
                Duration::from_millis((index * interval).into()).saturating_sub(start.elapsed()),
            );
            self.send(packet)
        })
    }

    pub fn next(&self) -> Result<Rtp> {
        let (packet, source) = self.socket.receive()?;
        assert_eq!(source, self.port);
        Ok(Rtp::read(&packet))
    }

    pub fn take(&self, count: usize) -> Result<Vec<Rtp>> {
        (0..count).map(|_| self.next()).collect()
    }
}
