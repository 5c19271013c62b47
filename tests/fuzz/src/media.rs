//! RTP and RTCP through the pipeline and the mixers: decoders, digits, and the rewriting of both.
//!
//! The first octet chooses the codecs, and whether a tone plays. Each packet follows with an octet
//! for its sender and the time before it, and one for its length.

use std::{
    cell::RefCell,
    net::SocketAddr,
    time::{Duration, Instant},
};

use etherparse::PacketBuilder;
use trgw_codec::{Codec, Encoding, Formats};
use trgw_gateway::{
    ContextRequest, Detection, MediaSettings, Rtcp, Signal, SignalOrder, Sound, StreamId,
    StreamRequest, TerminationRequest, Timing,
};
use trgw_media::HAS_AMR;
use trgw_pipeline::simulation::Simulation;
use trgw_xdp::translation::Translation;

const CODECS: [(&str, u8); 4] =
    [("PCMA", 8), ("PCMU", 0), ("G722", 9), if HAS_AMR { ("AMR", 96) } else { ("PCMA", 8) }];
const EVENTS: u8 = 101;
const PLAYS_TONE: u8 = 0x10;
const FROM_SECOND: u8 = 0x80;
const REMOTE: [u8; 4] = [192, 0, 2, 2];
const REMOTE_PORTS: [u16; 2] = [4000, 5000];

thread_local! {
    /// Making one costs more than most inputs do. Each input has a call of its own.
    static GATEWAY: RefCell<Simulation> = {
        let mut gateway = Simulation::new(Translation::TS29162, 2, Instant::now()).unwrap();
        let settings = MediaSettings { amr: HAS_AMR, ..MediaSettings::default() };
        gateway.command(|model, _| model.set_media_settings(settings));
        gateway.into()
    };
}

pub fn exercise(input: &[u8]) {
    if let Some((&choices, packets)) = input.split_first() {
        GATEWAY.with_borrow_mut(|gateway| call(gateway, choices, packets));
    }
}

fn call(gateway: &mut Simulation, choices: u8, mut packets: &[u8]) {
    let codecs = [choices & 3, choices >> 2 & 3].map(|index| CODECS[usize::from(index)]);
    let mut parties = [0, 1].map(|side| party(REMOTE_PORTS[side], codecs[side]));
    if choices & PLAYS_TONE != 0 {
        let sound = Sound::Tones { names: vec!["dt".into()], gap: None };
        let timing = Timing::Timed(Some(Duration::from_millis(40)));
        let signals = vec![Signal::new("cg/dt", sound, timing)];
        parties[0].signals = Some(vec![SignalOrder { signals, ..SignalOrder::default() }]);
    }
    let added =
        gateway.command(|model, now| model.add(None, &ContextRequest::default(), &parties, now));
    let context = gateway.gateway().context(added.unwrap()).unwrap();
    let (id, locals) =
        (context.id, [0, 1].map(|side| context.terminations[side].transports[0].local));

    for _ in 0..64 {
        let Some((&[timing, length], rest)) = packets.split_first_chunk() else { break };
        let payload;
        (payload, packets) = rest.split_at(rest.len().min(length.into()));
        let side = usize::from(timing & FROM_SECOND != 0);
        gateway.advance(Duration::from_millis((timing & !FROM_SECOND).into()));
        gateway.receive(&frame(REMOTE_PORTS[side], locals[side], payload));
    }
    gateway.advance(Duration::from_millis(100));
    gateway.command(|model, now| model.subtract(id, None, now)).unwrap();
    gateway.advance(Duration::from_millis(20));

    assert_eq!((gateway.backlog(), gateway.pipeline(id.0 as usize % 2).0.deadline()), (0, None));
    let sent = std::mem::take(&mut gateway.sent);
    assert!(sent.iter().all(|packet| crate::packet::has_right_checksum(packet) == Some(true)));
    if codecs[0] != codecs[1] {
        for port in REMOTE_PORTS {
            assert_one_stream(&sent, port);
        }
    }
    gateway.events.clear();
}

/// All RTP that a transcoder sends to `port` has one SSRC, and no gap in its sequence numbers.
fn assert_one_stream(sent: &[Vec<u8>], port: u16) {
    let payloads = sent.iter().filter(|it| it[22..24] == port.to_be_bytes()).map(|it| &it[28..]);
    let rtp: Vec<_> = payloads.filter(|it| !trgw_xdp::wire::is_rtcp([it[0], it[1]])).collect();
    let sequence = |packet: &[u8]| u16::from_be_bytes([packet[2], packet[3]]);
    for [one, next] in rtp.array_windows() {
        assert_eq!((&next[8..12], sequence(next)), (&one[8..12], sequence(one).wrapping_add(1)));
    }
}

fn party(port: u16, voice: (&str, u8)) -> TerminationRequest {
    let codec = |(name, number)| Codec {
        payload_type: Some(number),
        ..Codec::new(Encoding::new(name, 8000))
    };
    let list = || [voice, ("telephone-event", EVENTS)].into_iter().map(codec).collect();
    let stream = StreamRequest {
        remote: Some((REMOTE, port).into()),
        rtcp: Some(Rtcp::Multiplexed),
        formats: Some(Formats::new(list(), list(), false)),
        ..StreamRequest::new(StreamId(1))
    };
    let detection = Some(Some(Detection::default()));
    TerminationRequest { streams: vec![stream], detection, ..TerminationRequest::default() }
}

fn frame(port: u16, local: SocketAddr, payload: &[u8]) -> Vec<u8> {
    let (ip, mut frame) = (PacketBuilder::ethernet2([2; 6], [4; 6]), Vec::new());
    let udp = ip.ipv4(REMOTE, [192, 0, 2, 1], 64).udp(port, local.port());
    udp.write(&mut frame, payload).unwrap();
    frame
}

pub fn seeds() -> Vec<Vec<u8>> {
    let rtp = |kind: u8, number: u8, payload: &[u8]| {
        let timestamp = (u32::from(number) * 160).to_be_bytes();
        [&[0x80, kind, 0, number][..], &timestamp, b"ssrc", payload].concat()
    };
    let report = [&[0x81, 200, 0, 12][..], b"ssrc", &[1; 20], b"ssrc", &[2; 20]].concat();
    let seed = |choices: u8| {
        let mut seed = vec![choices];
        for (sender, index) in [(FROM_SECOND, choices >> 2 & 3), (0, choices & 3)] {
            let (name, kind) = CODECS[usize::from(index)];
            // One frame of 4.75 kbit/s, packed for bandwidth.
            let amr = [&[0xf0, 0x40][..], &[0x55; 12]].concat();
            let speech = if name == "AMR" { amr } else { vec![0x55; 160] };
            let voice = (0..4).map(|number| rtp(kind, number, &speech));
            for packet in voice.chain([rtp(EVENTS, 4, &[5, 0x80, 1, 0]), report.clone()]) {
                seed.extend([sender | 20, packet.len() as u8]);
                seed.extend(packet);
            }
        }
        seed
    };
    [0, PLAYS_TONE, 1 << 2, 2 << 2 | PLAYS_TONE, 3 << 2 | 1].map(seed).into()
}
