//! The sending side of a transaction (Annex D.1.2 to D.1.5, and D.2).

#![cfg(test)]

#[path = "support/rig.rs"]
mod rig;

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::iter::from_fn;
use std::time::Duration;

use rig::{PEER, Rig, modify};
use trgw_h248::TransactionId;
use trgw_h248::transaction::{Event, Failure, Transport};

const REPLY: &str = "P=1{C=1{MF=ip/1}}";

fn waiting(transport: Transport) -> Rig {
    let mut rig = Rig::new(transport);
    rig.request();
    assert_eq!(rig.sent(), ["T=1{C=1{MF=ip/1}}"]);
    rig
}

fn failed(failure: Failure) -> [Event<u8>; 1] {
    [Event::Failed { peer: PEER, id: TransactionId(1), failure }]
}

fn times(sent: &[(u128, String)]) -> Vec<u128> {
    sent.iter().map(|(time, _)| *time).collect()
}

#[test]
fn over_udp_the_wait_doubles_up_to_a_limit_and_then_it_gives_up() {
    let mut rig = waiting(Transport::Unreliable);
    let times = times(&rig.wait(24_999));
    assert!(times[0] == 200 && times.len() >= 9, "{times:?}");
    for (index, pair) in times.windows(2).enumerate() {
        let limit = (400 << index).min(4000);
        assert!((limit / 2..=limit).contains(&(pair[1] - pair[0])), "{times:?}");
    }
    assert_eq!(rig.events(), []);
    rig.wait(1);
    assert_eq!(rig.events(), failed(Failure::Timeout));
    assert_eq!(rig.endpoint.next_timeout(), None);
}

#[test]
fn over_tcp_the_timer_is_simple() {
    let mut rig = waiting(Transport::Reliable);
    assert_eq!(times(&rig.wait(13_000)), [4000, 8000, 12_000]);
}

#[test]
fn a_pending_slows_the_repeats_and_puts_off_giving_up() {
    let mut rig = waiting(Transport::Unreliable);
    for _ in 0..10 {
        rig.receive("PN=1{}");
        assert_eq!(rig.wait(3999), []);
    }
    rig.receive(REPLY);
    assert_eq!(rig.sent(), ["K{1}"]);
    rig.receive("PN=1{}");
    assert!(matches!(rig.events()[..], [Event::Reply { .. }]));
    assert_eq!(rig.endpoint.next_timeout(), None);
}

#[test]
fn endless_pendings_or_an_unreadable_reply_are_failures() {
    for (input, failure) in [
        ("PN=1{}".repeat(101), Failure::TooManyPendings),
        ("P=1{C=?}".into(), Failure::MalformedReply),
    ] {
        let mut rig = waiting(Transport::Unreliable);
        rig.receive(&input);
        assert_eq!(rig.events()[..1], failed(failure));
    }
}

#[test]
fn a_reply_counts_once_and_only_from_the_peer_that_was_asked() {
    let mut rig = waiting(Transport::Reliable);
    rig.input(9, format!("!/2 mgc {REPLY}"));
    assert_eq!(rig.events(), []);
    rig.receive(&"P=1{IA,C=1{MF=ip/1}}".repeat(2));
    assert_eq!((rig.events().len(), rig.sent()), (1, vec!["K{1}".into(); 2]));
}

#[test]
fn requests_share_a_message_and_their_replies_are_acknowledged_in_ranges() {
    let mut rig = Rig::new(Transport::Unreliable);
    let ids = rig.endpoint.requests(rig.now, &rig.link, vec![modify(); 5]).unwrap();
    assert_eq!(rig.sent()[0].matches("T=").count(), 5);
    rig.receive("P=2{C=1}P=1{C=1}P=5{C=1}P=3{C=1}");
    assert_eq!(rig.wait(200), [(200, "T=4{C=1{MF=ip/1}}".into())]);
    assert!(rig.endpoint.cancel(ids[3]));
    assert_eq!(rig.wait(60_000), [(1000, "K{1-3,5}".into())]);
    assert_eq!(rig.events().len(), 4);
}

#[test]
fn segments_are_confirmed_and_joined_in_order() {
    let mut rig = waiting(Transport::Unreliable);
    rig.input(PEER, "!/3 mgc P=1/2/END{C=20{MF=a}}");
    assert_eq!(rig.events(), []);
    rig.input(PEER, "!/3 mgc P=1/1{C=10{MF=a}}");
    assert_eq!(rig.sent(), ["SM=1/2/&", "SM=1/1"]);
    let [Event::Reply { reply, .. }] = &rig.events()[..] else { panic!() };
    let contexts: Vec<_> = reply.outcome.iter().flatten().map(|action| action.context.0).collect();
    assert_eq!(contexts, [10, 20]);

    let mut rig = waiting(Transport::Unreliable);
    rig.endpoint.settings_mut().max_segmented_length = 10;
    rig.input(PEER, "!/3 mgc P=1/1{C=10{MF=a}}");
    assert_eq!(rig.events(), failed(Failure::ReplyTooLarge));
}

#[test]
fn with_a_fifth_of_messages_lost_and_a_fifth_doubled_each_request_runs_once() {
    const REQUESTS: usize = 1000;
    let mut sides = [(); 2].map(|()| Rig::new(Transport::Unreliable));
    let (mut runs, mut answered, mut dice) = (0, BTreeSet::new(), DefaultHasher::new());
    for tick in 0..REQUESTS + 1500 {
        if tick < REQUESTS {
            sides[0].request();
        }
        for (from, to) in [(0, 1), (1, 0)] {
            sides[from].now += Duration::from_millis(20);
            sides[from].endpoint.handle_timeout(sides[from].now);
            for transmit in from_fn(|| sides[from].endpoint.poll_transmit()).collect::<Vec<_>>() {
                tick.hash(&mut dice);
                for _ in 0..[0, 1, 1, 1, 2][(dice.finish() % 5) as usize] {
                    sides[to].input(PEER, &transmit.bytes);
                }
            }
            runs += sides[1].serve();
        }
        for event in sides[0].events() {
            let Event::Reply { reply, .. } = event else { panic!("{event:?}") };
            assert!(answered.insert(reply.id));
        }
    }
    assert_eq!((runs, answered.len()), (REQUESTS, REQUESTS));
}
