//! Mixers under a clock that the test turns.

use trgw_codec::{Amr, Sending};
use trgw_gateway::{StreamId, TerminationId};

use super::*;
use crate::{NoAnnouncements, TonePlan};

const EVENTS: u8 = 101;

fn id(number: u32) -> LegId {
    LegId { termination: TerminationId(number), stream: StreamId(1) }
}

/// Channel 1 sends `voice` as type 96, and channel 2 gets that in µ-law.
fn transcoder(voice: Voice, packet_time: u32) -> Mixer {
    let source = LegPlan {
        id: id(1),
        receives: vec![(96, Payload::Voice(voice)), (EVENTS, Payload::Events(8000))],
        sending: None,
        hears: Vec::new(),
        overhears: Vec::new(),
        playlists: Vec::new(),
        detection: Some(1),
        digit_map: None,
        detects_tones: true,
        heeds_congestion: false,
    };
    let sending =
        Sending { voice: Some((0, Voice::Pcmu)), events: Some(100), clock_rate: 8000, packet_time };
    let sink = LegPlan { id: id(2), sending: Some(sending), hears: vec![id(1)], ..source.clone() };
    let mut mixer = Mixer::default();
    mixer.follow(vec![source, sink]);
    mixer
}

/// Hands each packet over at its step, and returns what is sent, with the step of that.
fn run(mut mixer: Mixer, arrivals: &[(u32, Vec<u8>)]) -> Vec<(u32, Header, Vec<u8>)> {
    let provisions =
        Provisions { tones: TonePlan::new("").unwrap(), announcements: Box::new(NoAnnouncements) };
    let (mut produced, mut sent) = (MixerOutput::default(), Vec::new());
    for step in 0..arrivals.last().unwrap().0 + 100 {
        for (_, packet) in arrivals.iter().filter(|(due, _)| *due == step) {
            mixer.receive(id(1), packet, false, &mut produced);
        }
        mixer.step(&provisions, &mut produced);
        for packet in produced.packets.drain(..) {
            let (header, payload) = Header::read(&packet.rtp).unwrap();
            sent.push((step, header, payload.to_vec()));
        }
    }
    sent
}

/// The `index`th 20 ms of a stream whose timestamps wrap, with that number for every sample.
fn numbered(index: u32) -> Vec<u8> {
    let timestamp = (index * 160).wrapping_sub(480);
    Header { marker: false, payload_type: 96, sequence: index as u16, timestamp, ssrc: 7 }
        .write(&[index as u8; 160])
}

fn steps_of(sent: &[(u32, Header, Vec<u8>)]) -> Vec<u32> {
    sent.windows(2).map(|pair| pair[1].1.timestamp.wrapping_sub(pair[0].1.timestamp)).collect()
}

#[test]
fn jitter_disorder_and_duplicates_leave_an_even_stream() {
    let arrivals = [(0, 0), (4, 2), (5, 1), (5, 1), (9, 3), (9, 4), (10, 5), (11, 0), (15, 6)];
    let sent =
        run(transcoder(Voice::Pcmu, 20), &arrivals.map(|(due, index)| (due, numbered(index))));
    let heard: Vec<_> = sent.iter().map(|(step, _, payload)| (*step, payload[0])).collect();
    assert_eq!(heard, [(5, 0), (7, 1), (9, 2), (11, 3), (13, 4), (15, 5), (17, 6)]);
    assert_eq!(steps_of(&sent), [160; 6]);
}

#[test]
fn a_loss_is_filled_and_a_silence_is_kept() {
    let arrivals = [0, 1, 3, 4, 30, 31].map(|index| (2 * index, numbered(index)));
    let sent = run(transcoder(Voice::Pcmu, 20), &arrivals);
    assert_eq!(steps_of(&sent), [160, 160, 160, 160, 26 * 160, 160]);
    assert!(sent[5].1.marker && !sent[6].1.marker);
}

#[test]
fn a_stall_and_the_burst_after_it_lose_nothing_and_leave_no_delay() {
    let due = |index| if (10..60).contains(&index) { 120 } else { 2 * index };
    let arrivals: Vec<_> = (0..400).map(|index| (due(index), numbered(index))).collect();
    let sent = run(transcoder(Voice::Pcmu, 40), &arrivals);
    assert_eq!(steps_of(&sent), [320; 199]);
    assert!(sent[199].0 <= 798 + 10, "{}", sent[199].0);
}

#[test]
fn a_flood_causes_bounded_work() {
    let (mut mixer, mut produced) = (transcoder(Voice::Pcmu, 20), MixerOutput::default());
    for index in 0..10_000 {
        mixer.receive(id(1), &numbered(index), false, &mut produced);
        let event =
            Header { marker: true, payload_type: EVENTS, sequence: 0, timestamp: index, ssrc: 7 };
        mixer.receive(id(1), &event.write(&[1, 0x80, 0, 80]), false, &mut produced);
    }
    assert_eq!((produced.packets.len(), produced.observations.len()), (500, 2 * 64));
}

#[test]
fn no_packet_makes_it_panic() {
    let mut random = fastrand::Rng::with_seed(4867);
    let amr = |wide, octet_aligned| Voice::Amr(Amr { wide, octet_aligned, modes: 255 });
    for voice in [
        Voice::Pcma,
        Voice::G722,
        amr(false, false),
        amr(false, true),
        amr(true, false),
        amr(true, true),
    ] {
        let mut packet = |index: u32| {
            let (mut packet, length) = (numbered(index / 8), random.usize(..80));
            packet[12..].fill_with(|| random.u8(..));
            packet[random.usize(..64) % 24 * random.usize(..2)] ^= random.u8(..) & random.u8(..);
            packet[1] = if random.u8(..) < 8 { EVENTS } else { packet[1] };
            (index / 64, packet[..length].to_vec())
        };
        let sent = run(transcoder(voice, 20), &(0..20_000).map(&mut packet).collect::<Vec<_>>());
        assert!(sent.windows(2).all(|it| it[1].1.sequence == it[0].1.sequence.wrapping_add(1)));
    }
}
