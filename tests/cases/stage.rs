//! The usual setting of a test: a gateway, a call through it, and a tap on each side.

use std::{net::SocketAddr, time::Duration};

use anyhow::{Context, Result};
use tonic::Streaming;
use trgw_proto::v1::{self, event::Kind};
use trgw_tests::{
    Call, Gateway, Network, Peer, Side, Tap, Version, packet::Packet, rtp, timeout, wait_until,
};

pub const RFC7915: &str = "translation = \"rfc7915\"";
/// For tests that also run before Linux 6.3, which cannot say whether a veth takes native frames.
pub const NATIVE: &str = "xdp_mode = \"native\"";

pub struct Stage {
    pub gateway: Gateway,
    pub network: Network,
    pub a: Tap,
    pub b: Tap,
    /// By side and version. With these bound, the hosts raise no ICMP errors of their own.
    parties: [[Peer; 2]; 2],
}

/// A call, with the IP versions of its sides.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub call: Call,
    pub from: Version,
    pub to: Version,
}

impl Stage {
    pub fn new(settings: &str) -> Result<Self> {
        Self::on(Network::new()?, settings)
    }

    pub fn on(network: Network, settings: &str) -> Result<Self> {
        Self::with(network, |network| network.start(settings))
    }

    pub fn with(network: Network, start: impl FnOnce(&Network) -> Result<Gateway>) -> Result<Self> {
        let parties = |side| {
            anyhow::Ok([network.party(side, Version::V4)?, network.party(side, Version::V6)?])
        };
        Ok(Self {
            gateway: start(&network)?,
            a: network.tap(Side::A)?,
            b: network.tap(Side::B)?,
            parties: [parties(Side::A)?, parties(Side::B)?],
            network,
        })
    }

    pub fn party(&self, side: Side, version: Version) -> &Peer {
        &self.parties[side as usize][version as usize]
    }

    /// Makes the default call, and returns once XDP alone carries it both ways.
    pub fn call(&self, from: Version, to: Version) -> Result<Path> {
        self.warm_up(from, to)?;
        Ok(Path { call: self.gateway.call(from, to)?, from, to })
    }

    /// Has the neighbours resolved, with a call of its own so that the next one counts from zero.
    fn warm_up(&self, from: Version, to: Version) -> Result<()> {
        let call = self.gateway.call(from, to)?;
        let (a, b) = (self.party(Side::A, from), self.party(Side::B, to));
        for (sender, port, receiver) in [(a, call.a, b), (b, call.b, a)] {
            sender.send(b"warm", port)?;
            while receiver.receive()?.0 != b"warm" {}
        }
        self.clear()
    }

    /// Sends a packet each way between ordinary sockets, and fails unless both arrive.
    pub fn converse(&self, path: Path) -> Result<()> {
        converse(self.party(Side::A, path.from), self.party(Side::B, path.to), path.call)
    }

    /// Discards what the taps and sockets have received.
    pub fn clear(&self) -> Result<()> {
        self.a.drain()?;
        self.b.drain()?;
        self.parties.iter().flatten().try_for_each(|party| party.drain().map(drop))
    }

    pub fn send(&self, packet: &Packet) -> Result<()> {
        self.a.send(&packet.bytes()?)
    }

    /// The next packet that comes to B.
    pub fn receive(&self) -> Result<Packet> {
        Packet::read(&self.b.receive()?)
    }

    /// What B gets when A sends `packet`.
    pub fn relay(&self, packet: &Packet) -> Result<Packet> {
        self.send(packet)?;
        self.receive()
    }

    /// What A gets back when it sends `packet`.
    pub fn provoke(&self, packet: &Packet) -> Result<Packet> {
        self.send(packet)?;
        Packet::read(&self.a.receive()?)
    }

    /// Fails if anything has come to either side. A packet each way shows that nothing is under way.
    pub fn expect_silence(&self, path: Path) -> Result<()> {
        let marker = b"marker";
        self.send(&path.sent(marker)?)?;
        assert_eq!(self.receive()?.payload[8..], *marker);
        self.b.send(&path.reversed(marker)?.bytes()?)?;
        assert_eq!(Packet::read(&self.a.receive()?)?.payload[8..], *marker);
        Ok(())
    }

    pub fn slow_path_packets(&self) -> Result<u64> {
        Ok(self.gateway.statistics()?.slow_path_packets)
    }
}

impl Path {
    /// A datagram as A sends it.
    pub fn sent(self, data: &[u8]) -> Result<Packet> {
        Packet::udp(Side::A.party(self.from), self.call.a, data)
    }

    /// The same as B should get it.
    pub fn relayed(self, data: &[u8]) -> Result<Packet> {
        Ok(Packet { hop_limit: 63, ..Packet::udp(self.call.b, Side::B.party(self.to), data)? })
    }

    /// A datagram as B sends it.
    pub fn reversed(self, data: &[u8]) -> Result<Packet> {
        Packet::udp(Side::B.party(self.to), self.call.b, data)
    }
}

/// Sends a packet each way, and fails unless both arrive from the call's own ports.
pub fn converse(a: &Peer, b: &Peer, call: Call) -> Result<()> {
    a.send(&rtp(1), call.a)?;
    b.expect(&rtp(1), call.b)?;
    b.send(&rtp(2), call.b)?;
    a.expect(&rtp(2), call.a)
}

/// Sends until a packet arrives, for a path that is changing.
pub fn until_through(from: &Peer, port: SocketAddr, to: &Peer) -> Result<()> {
    to.drain()?;
    wait_until("media comes through", || {
        // The sender's own link may be down.
        from.send(&rtp(0), port).ok();
        Ok(!to.drain()?.is_empty())
    })
}

/// The RTCP port that goes with an RTP port.
pub fn odd(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip(), address.port() + 1)
}

/// The same packet with a header that only the slow path handles.
pub fn with_options(packet: Packet) -> Packet {
    Packet { options: vec![1; 4], extensions: vec![(60, vec![1, 4, 0, 0, 0, 0])], ..packet }
}

/// A payload in which no two nearby bytes are alike.
pub fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}

/// The gateway's events.
pub struct Events<'a>(&'a Gateway, Streaming<v1::Event>);

impl<'a> Events<'a> {
    pub fn watch(gateway: &'a Gateway) -> Result<Self> {
        Ok(Self(
            gateway,
            gateway.ask(async |client| client.watch_events(v1::WatchEventsRequest {}).await)?,
        ))
    }

    /// Waits for the next event that `select` takes.
    pub fn find<T>(&mut self, select: impl Fn(Kind) -> Option<T>) -> Result<T> {
        self.find_within(timeout(), select)?.context("the event did not come")
    }

    /// Does `act` again and again, until an event comes that `select` takes.
    pub fn provoke<T>(
        &mut self,
        act: impl Fn() -> Result<()>,
        select: impl Fn(Kind) -> Option<T>,
    ) -> Result<T> {
        let mut found = None;
        wait_until("the event comes", || {
            act()?;
            found = self.find_within(Duration::from_millis(10), &select)?;
            Ok(found.is_some())
        })?;
        found.context("the event did not come")
    }

    pub fn find_within<T>(
        &mut self,
        time: Duration,
        select: impl Fn(Kind) -> Option<T>,
    ) -> Result<Option<T>> {
        let Self(gateway, events) = self;
        let search = async {
            loop {
                let event = events.message().await?.context("the events have ended")?;
                if let Some(found) = event.kind.and_then(&select) {
                    return Ok(found);
                }
            }
        };
        gateway.with_client(async |_| tokio::time::timeout(time, search).await).ok().transpose()
    }
}
