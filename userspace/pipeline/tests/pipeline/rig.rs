//! Calls in a simulation, and packets that etherparse writes and reads.

use std::{
    mem,
    net::SocketAddr,
    time::{Duration, Instant},
};

use etherparse::{PacketBuilder, SlicedPacket, TransportSlice};
use trgw_codec::{Codec, Formats};
use trgw_gateway::{
    ContextId, ContextRequest, Signal, SignalOrder, Sound, StreamId, StreamRequest, TerminationId,
    TerminationRequest, Timing,
};
use trgw_pipeline::simulation::Simulation;
use trgw_xdp::{checksum::Sum, drop_reason::DropReason, translation::Translation};

pub const SSRC: u32 = 0x7472_6777;
pub const PACKET_TIME: Duration = Duration::from_millis(20);

pub fn simulation(workers: usize) -> Simulation {
    Simulation::new(Translation::TS29162, workers, Instant::now()).unwrap()
}

pub fn dropped(simulation: &Simulation, reason: DropReason) -> u64 {
    simulation.totals().counters.dropped[reason as usize]
}

/// A remote, and its termination.
#[derive(Clone, Copy)]
pub struct Party {
    pub context: ContextId,
    pub id: TerminationId,
    pub remote: SocketAddr,
    pub local: SocketAddr,
}

pub fn stream(remote: &str, codec: &str) -> StreamRequest {
    let mut codec = Codec::named(codec).unwrap();
    codec.payload_type = codec.payload_type_or_static();
    let list = || [codec.clone()].into_iter().collect();
    StreamRequest {
        remote: Some(remote.parse().unwrap()),
        formats: Some(Formats::new(list(), list(), false)),
        ..StreamRequest::new(StreamId(1))
    }
}

/// A call with PCMA, from an IPv4 party to one at `far`.
pub fn call(simulation: &mut Simulation, far: &str) -> [Party; 2] {
    let a = Party::join(simulation, None, stream("192.0.2.2:4000", "PCMA"));
    [a, Party::join(simulation, Some(a.context), stream(far, "PCMA"))]
}

impl Party {
    pub fn join(simulation: &mut Simulation, to: Option<ContextId>, stream: StreamRequest) -> Self {
        let remote = stream.remote.unwrap();
        let request = TerminationRequest { streams: vec![stream], ..Default::default() };
        let context = simulation
            .command(|gateway, now| gateway.add(to, &ContextRequest::default(), &[request], now));
        let context = simulation.gateway().context(context.unwrap()).unwrap();
        let added = context.terminations.last().unwrap();
        Self { context: context.id, id: added.id, remote, local: added.transports[0].local }
    }

    pub fn modify(self, simulation: &mut Simulation, request: &TerminationRequest) {
        simulation.command(|it, now| it.modify(self.context, self.id, request, now)).unwrap();
    }

    pub fn change(self, simulation: &mut Simulation, stream: StreamRequest) {
        self.modify(
            simulation,
            &TerminationRequest { streams: vec![stream], ..Default::default() },
        );
    }

    /// Has it hear the dial tone for `duration`.
    pub fn play(self, simulation: &mut Simulation, duration: Duration) {
        let sound = Sound::Tones { names: vec!["dt".into()], gap: None };
        let signals = vec![Signal::new("cg/dt", sound, Timing::Timed(Some(duration)))];
        let signals = Some(vec![SignalOrder { signals, ..Default::default() }]);
        self.modify(simulation, &TerminationRequest { signals, ..Default::default() });
    }

    pub fn move_to(&mut self, simulation: &mut Simulation, to: Option<ContextId>) {
        let (Self { context, id, .. }, (attributes, request)) = (*self, Default::default());
        let moved = simulation
            .command(|it, now| it.move_termination(context, id, to, &attributes, &request, now));
        self.context = moved.unwrap();
    }

    pub fn frame(self, payload: &[u8]) -> Vec<u8> {
        frame(self.remote, self.local, 64, payload)
    }

    /// Sends the packets with these numbers, each in its time.
    pub fn talk(self, simulation: &mut Simulation, numbers: std::ops::Range<u16>) {
        for number in numbers {
            simulation.receive(&self.frame(&voice(number)));
            simulation.advance(PACKET_TIME);
        }
    }

    /// Takes the payloads that it has been sent. Their checksums must be right.
    pub fn received(self, simulation: &mut Simulation) -> Vec<Vec<u8>> {
        let mut payloads = Vec::new();
        for packet in mem::take(&mut simulation.sent) {
            let Some(TransportSlice::Udp(udp)) = SlicedPacket::from_ip(&packet).unwrap().transport
            else {
                continue;
            };
            if (udp.source_port(), udp.destination_port())
                == (self.local.port(), self.remote.port())
            {
                assert!(frame(self.local, self.remote, 64, udp.payload()).ends_with(udp.slice()));
                payloads.push(udp.payload().to_vec());
            } else {
                simulation.sent.push(packet);
            }
        }
        payloads
    }
}

pub fn frame(from: SocketAddr, to: SocketAddr, hop_limit: u8, payload: &[u8]) -> Vec<u8> {
    let link = PacketBuilder::ethernet2([2; 6], [4; 6]);
    let ip = match (from, to) {
        (SocketAddr::V4(from), SocketAddr::V4(to)) => {
            link.ipv4(from.ip().octets(), to.ip().octets(), hop_limit)
        }
        (SocketAddr::V6(from), SocketAddr::V6(to)) => {
            link.ipv6(from.ip().octets(), to.ip().octets(), hop_limit)
        }
        _ => unreachable!("one end is IPv4 and the other IPv6"),
    };
    let mut frame = Vec::new();
    ip.udp(from.port(), to.port()).write(&mut frame, payload).unwrap();
    frame
}

/// The IPv4 `frame` in two fragments, the first with 16 bytes of its payload.
pub fn fragments(frame: &[u8], identification: u16) -> [Vec<u8>; 2] {
    let (head, (first, second)) = (&frame[..34], frame[34..].split_at(16));
    [(0x2000_u16, first), (2, second)].map(|(place, payload)| {
        let mut fragment = [head, payload].concat();
        let words = [20 + payload.len() as u16, identification, place].map(u16::to_be_bytes);
        fragment[16..22].copy_from_slice(words.as_flattened());
        fragment[24..26].fill(0);
        let checksum = Sum::of(&fragment[14..34]).checksum();
        fragment[24..26].copy_from_slice(&checksum.0.to_ne_bytes());
        fragment
    })
}

/// The RTP packet of A-law with this sequence number.
pub fn voice(number: u16) -> Vec<u8> {
    let (timestamp, ssrc) = ((u32::from(number) * 160).to_be_bytes(), SSRC.to_be_bytes());
    [&[0x80, 8][..], &number.to_be_bytes(), &timestamp, &ssrc, &[0x11; 160]].concat()
}

pub fn word(packet: &[u8], offset: usize) -> u32 {
    u32::from_be_bytes(packet[offset..][..4].try_into().unwrap())
}

/// Fails unless `packets` have one SSRC and follow each other, and returns their timestamps' steps.
#[track_caller]
pub fn steps(packets: &[Vec<u8>]) -> Vec<u32> {
    let mut steps = Vec::new();
    for [one, next] in packets.array_windows() {
        assert_eq!(word(next, 8), word(one, 8));
        assert_eq!(word(next, 0) as u16, (word(one, 0) as u16).wrapping_add(1));
        steps.push(word(next, 4).wrapping_sub(word(one, 4)));
    }
    steps
}
