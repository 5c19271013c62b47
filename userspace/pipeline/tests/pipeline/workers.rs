//! Calls on several pipelines. Those that are made one after the other have different ones.

use std::time::Duration;

use trgw_gateway::{Latch, StreamId, StreamRequest};
use trgw_pipeline::Event;
use trgw_xdp::drop_reason::DropReason;

use crate::{
    media::{FAR, TONE, renumbered_call},
    rig::{Party, call, dropped, fragments, frame, simulation, steps, stream, voice},
};

#[test]
fn a_fragment_that_comes_early_finds_the_owner_of_its_port() {
    let mut gateway = simulation(3);
    for identification in 0..3 {
        let [a, _] = call(&mut gateway, FAR);
        for fragment in fragments(&a.frame(&voice(0)), identification).iter().rev() {
            gateway.receive(fragment);
        }
        assert_eq!((gateway.sent.drain(..).count(), gateway.backlog()), (2, 0));
    }
}

#[test]
fn a_hairpin_reaches_the_mixer_on_another_worker() {
    let mut gateway = simulation(2);
    let [a, out] = call(&mut gateway, "192.0.2.3:5000");
    let back = Party::join(&mut gateway, None, stream(&out.local.to_string(), "PCMA"));
    let b = Party::join(&mut gateway, Some(back.context), stream(FAR, "PCMU"));
    out.change(&mut gateway, stream(&back.local.to_string(), "PCMA"));
    a.talk(&mut gateway, 0..3);
    gateway.advance(TONE);
    assert_eq!(steps(&b.received(&mut gateway)), [160; 2]);
}

#[test]
fn the_numbering_moves_with_its_stream() {
    let mut gateway = simulation(2);
    let [mut a, mut b] = renumbered_call(&mut gateway);
    let rewrite = gateway.rtp_rewrite(b.local);
    a.move_to(&mut gateway, None);
    b.move_to(&mut gateway, Some(a.context));
    assert_eq!(gateway.rtp_rewrite(b.local), rewrite);
    b.talk(&mut gateway, 1..3);
    assert_eq!(steps(&a.received(&mut gateway)), [160; 12]);
}

#[test]
fn a_move_that_ends_transcoding_leaves_one_stream() {
    let mut gateway = simulation(2);
    let mut a = Party::join(&mut gateway, None, stream("192.0.2.2:4000", "PCMU"));
    let b = Party::join(&mut gateway, Some(a.context), stream(FAR, "PCMA"));
    let c = Party::join(&mut gateway, None, stream("192.0.2.3:6000", "PCMU"));
    b.talk(&mut gateway, 0..3);
    gateway.advance(Duration::from_millis(60));
    a.move_to(&mut gateway, Some(c.context));
    c.talk(&mut gateway, 700..702);
    assert_eq!(steps(&a.received(&mut gateway)), [160; 4]);
}

#[test]
fn a_packet_waits_for_the_update_that_goes_with_its_rule() {
    let mut gateway = simulation(1);
    let [a, b] = call(&mut gateway, FAR);
    let other = call(&mut gateway, FAR);
    let latch = Some(Latch::Once);
    a.change(&mut gateway, StreamRequest { latch, ..StreamRequest::new(StreamId(1)) });
    let source = "192.0.2.2:4444".parse().unwrap();
    gateway.receive_before_updates(&frame(source, a.local, 64, &voice(0)));
    gateway.receive_before_updates(&other[0].frame(&voice(1)));
    assert_eq!(other[1].received(&mut gateway), [voice(1)]);
    assert!(gateway.sent.is_empty() && gateway.events.is_empty());

    gateway.advance(Duration::ZERO);
    assert_eq!(b.received(&mut gateway), [voice(0)]);
    assert!(matches!(gateway.events[..], [Event::Source { source: it, .. }] if it == source));
}

#[test]
fn the_limit_on_errors_is_the_gateways() {
    let mut gateway = simulation(3);
    for _ in 0..24 {
        let [a, _] = call(&mut gateway, FAR);
        for _ in 0..50 {
            gateway.receive(&frame(a.remote, a.local, 1, b"last hop"));
        }
    }
    assert_eq!((gateway.sent.len(), dropped(&gateway, DropReason::HopLimit)), (1000, 1200));
}
