//! Generated and relayed RTP as one stream.

use std::{net::SocketAddr, time::Duration};

use trgw_gateway::{Rtcp, StreamId, StreamRequest};
use trgw_pipeline::{Event, simulation::Simulation};
use trgw_xdp::{
    drop_reason::DropReason,
    layout::{Classes, Reach, RtpRewrite},
};

use crate::rig::{PACKET_TIME, Party, SSRC, call, dropped, simulation, steps, stream, voice, word};

pub const FAR: &str = "[2001:db8::2]:5000";
pub const TONE: Duration = Duration::from_millis(200);

/// A call whose first party has had a tone and then one packet of the second's.
pub fn renumbered_call(gateway: &mut Simulation) -> [Party; 2] {
    let [a, b] = call(gateway, FAR);
    a.play(gateway, TONE);
    gateway.advance(TONE + PACKET_TIME);
    b.talk(gateway, 0..1);
    [a, b]
}

#[test]
fn a_tone_in_mid_call_leaves_no_step_and_xdp_gets_the_rewrite() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, FAR);
    b.talk(&mut gateway, 0..5);
    a.play(&mut gateway, TONE);
    b.talk(&mut gateway, 5..8);
    gateway.advance(TONE);
    assert_eq!(gateway.rtp_rewrite(b.local).unwrap().punts, Classes::RTP);
    b.talk(&mut gateway, 8..10);

    let received = a.received(&mut gateway);
    assert_eq!((word(&received[0], 8), steps(&received)), (SSRC, vec![160; 16]));
    let rewrite = gateway.rtp_rewrite(b.local).unwrap();
    assert_eq!(
        (rewrite.sequence, rewrite.timestamp, rewrite.punts),
        (7, 7 * 160, Classes::default())
    );
}

#[test]
fn a_silence_after_a_tone_shows_in_the_timestamps() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, FAR);
    a.play(&mut gateway, TONE);
    gateway.advance(TONE + Duration::from_secs(1));
    b.talk(&mut gateway, 0..1);
    assert_eq!(steps(&a.received(&mut gateway)).last(), Some(&(160 + 8000)));
}

#[test]
fn a_service_that_saw_no_packet_leaves_nothing_to_rewrite() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, FAR);
    b.talk(&mut gateway, 0..2);
    a.change(&mut gateway, stream("192.0.2.2:4000", "PCMU"));
    a.change(&mut gateway, stream("192.0.2.2:4000", "PCMA"));
    assert_eq!(gateway.rtp_rewrite(b.local), Some(RtpRewrite::default()));
    b.talk(&mut gateway, 2..3);
    assert_eq!(a.received(&mut gateway), [voice(0), voice(1), voice(2)]);
}

#[test]
fn one_checkpoint_carries_the_numbering_over_a_restart() {
    let mut gateway = simulation(1);
    let [a, b] = renumbered_call(&mut gateway);
    let rewrite = gateway.rtp_rewrite(b.local);
    gateway.restart().unwrap();
    assert_eq!(gateway.rtp_rewrite(b.local), rewrite);
    b.talk(&mut gateway, 1..3);
    assert_eq!(steps(&a.received(&mut gateway)), [160; 12]);
    assert_eq!(gateway.events.iter().filter(|it| matches!(it, Event::Checkpoint(..))).count(), 1);
}

#[test]
fn a_stream_keeps_its_numbering_on_another_port() {
    let mut gateway = simulation(1);
    let [a, b] = renumbered_call(&mut gateway);
    let before = a.received(&mut gateway);
    let mut request = StreamRequest::new(StreamId(1));
    request.local.port = Some(10_090);
    a.change(&mut gateway, request);
    b.talk(&mut gateway, 1..2);
    let a = Party { local: SocketAddr::new(a.local.ip(), 10_090), ..a };
    assert_eq!(steps(&[before, a.received(&mut gateway)].concat()), [160; 11]);
}

#[test]
fn reports_agree_with_the_rewritten_rtp() {
    let mut gateway = simulation(1);
    let [a, b] = renumbered_call(&mut gateway);
    let received = a.received(&mut gateway).pop().unwrap();
    for party in [a, b] {
        let rtcp = Some(Rtcp::Multiplexed);
        party.change(&mut gateway, StreamRequest { rtcp, ..StreamRequest::new(StreamId(1)) });
    }
    let bytes = |words: &[u32]| words.iter().flat_map(|it| it.to_be_bytes()).collect::<Vec<_>>();
    let sender = |rtp: &[u8]| bytes(&[0x80c8_0006, word(rtp, 8), 1, 2, word(rtp, 4), 3, 4]);
    let receiver =
        |rtp: &[u8]| bytes(&[0x81c9_0007, 9, word(rtp, 8), 0, word(rtp, 0) & 0xffff, 5, 6, 7]);
    gateway.receive(&b.frame(&sender(&voice(0))));
    gateway.receive(&a.frame(&receiver(&received)));
    assert_eq!(a.received(&mut gateway), [sender(&received)]);
    assert_eq!(b.received(&mut gateway), [receiver(&voice(0))]);
}

#[test]
fn transcoded_speech_keeps_the_ssrc_of_its_source() {
    let mut gateway = simulation(1);
    let a = Party::join(&mut gateway, None, stream("192.0.2.2:4000", "PCMU"));
    let b = Party::join(&mut gateway, Some(a.context), stream(FAR, "PCMA"));
    b.talk(&mut gateway, 0..5);
    gateway.advance(TONE);
    let received = a.received(&mut gateway);
    assert_eq!(
        (received[0][1] & 0x7f, word(&received[0], 8), steps(&received)),
        (0, SSRC, vec![160; 4])
    );
}

#[test]
fn a_tone_that_cannot_leave_is_counted_and_then_nothing_is_due() {
    let mut gateway = simulation(1);
    let [a, _] = call(&mut gateway, FAR);
    gateway.set_link(Reach::UNRESOLVED, 1500);
    a.play(&mut gateway, Duration::from_secs(4));
    gateway.advance(Duration::from_secs(5));
    assert_eq!((gateway.sent.len(), dropped(&gateway, DropReason::NoNeighbour)), (0, 50));
    assert_eq!(gateway.pipeline(0).0.deadline(), None);
}

#[test]
fn overdue_steps_are_made_up_a_few_mixers_at_a_time_and_two_seconds_at_most() {
    let mut gateway = simulation(1);
    for _ in 0..20 {
        let party = Party::join(&mut gateway, None, stream(FAR, "PCMA"));
        party.play(&mut gateway, Duration::from_secs(9));
    }
    let (pipeline, start) = gateway.pipeline(0);
    let (now, mut sent) = (start + Duration::from_millis(3020), Vec::new());
    while pipeline.step(now, now) {
        sent.push(pipeline.output().packets.iter().count());
        pipeline.output().packets.clear();
    }
    assert_eq!((sent.iter().max(), sent.iter().sum()), (Some(&8), 20 * 100));
    assert_eq!(pipeline.take_time_given_up(), Duration::from_millis(1010));
}
