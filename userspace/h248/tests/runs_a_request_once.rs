//! The receiving side of a transaction (Annex D.1.1, D.1.2, D.1.4 and clause 8.2.2).

#![cfg(test)]

#[path = "support/rig.rs"]
mod rig;

use rig::{PEER, Rig, done, modify};
use trgw_h248::transaction::{Event, SendError, Ticket, Transport};
use trgw_h248::{ActionReply, CommandReply, ContextId, Encoding, ErrorCode, Message, Verb};

const NOTHING: [&str; 0] = [];

fn request(id: u32) -> String {
    format!("T={id}{{C=1{{MF=ip/1}}}}")
}

fn reply(id: u32) -> String {
    format!("P={id}{{C=1{{MF=ip/1}}}}")
}

fn ticket(rig: &mut Rig) -> Ticket {
    match rig.events().remove(0) {
        Event::Request { ticket, .. } => ticket,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_repeat_gets_the_stored_reply_until_the_long_timer_ends() {
    let mut rig = Rig::new(Transport::Unreliable);
    for (wait, runs) in [(0, 1), (29_999, 0), (1, 1)] {
        rig.wait(wait);
        rig.receive(&request(1));
        assert_eq!((rig.serve(), rig.sent()), (runs, vec![reply(1)]));
    }
    rig.wait(30_000);
    assert_eq!(rig.endpoint.next_timeout(), None);
}

#[test]
fn repeats_are_told_by_mid_and_answered_where_they_came_from() {
    let mut rig = Rig::new(Transport::Unreliable);
    rig.receive(&request(1));
    rig.input(PEER, format!("!/2 other {}", request(1)));
    assert_eq!((rig.serve(), rig.sent().len()), (2, 2));
    rig.input(9, format!("!/2 MGC {}", request(1)));
    assert_eq!((rig.serve(), rig.endpoint.poll_transmit().unwrap().peer), (0, 9));
    rig.endpoint.forget_replies();
    rig.receive(&request(1));
    assert_eq!(rig.serve(), 1);
}

#[test]
fn an_acknowledged_request_is_ignored() {
    let mut rig = Rig::new(Transport::Unreliable);
    let all: String = (1..=5).map(request).collect();
    rig.receive(&all);
    assert_eq!((rig.serve(), rig.sent().len()), (5, 5));
    rig.input(PEER, "!/2 other K{0-4294967295}");
    rig.receive(&format!("K{{1-2,4,5-3}}{all}"));
    assert_eq!((rig.serve(), rig.sent()), (0, vec![reply(3), reply(5)]));
}

#[test]
fn a_running_request_gets_pendings_and_over_udp_its_reply_wants_an_acknowledgement() {
    for (transport, expected) in
        [(Transport::Unreliable, "P=1{IA,C"), (Transport::Reliable, "P=1{C")]
    {
        let mut rig = Rig::new(transport);
        rig.receive(&request(1));
        let ticket = ticket(&mut rig);
        rig.endpoint.pending(&ticket).unwrap();
        rig.receive(&request(1));
        assert_eq!((rig.events(), rig.sent()), (vec![], vec!["PN=1{}".into(); 2]));
        assert_eq!(rig.wait(1500), [(1000, "PN=1{}".into())]);
        rig.endpoint.reply(rig.now, &ticket, done(&modify())).unwrap();
        assert!(rig.sent()[0].starts_with(expected));
    }
}

#[test]
fn a_request_that_is_never_answered_ends_in_error_506() {
    let mut rig = Rig::new(Transport::Reliable);
    rig.endpoint.settings_mut().max_pendings_sent = 2;
    rig.receive(&request(1));
    let ticket = ticket(&mut rig);
    let sent = rig.wait(9000);
    assert!(sent.len() == 3 && sent[2].1.starts_with("P=1{ER=506"), "{sent:?}");
    assert_eq!(rig.events(), [Event::Abandoned(ticket.clone())]);
    assert_eq!(
        rig.endpoint.reply(rig.now, &ticket, done(&modify())),
        Err(SendError::NotRunning(ticket.id))
    );
}

#[test]
fn a_full_store_never_lets_a_request_run_twice() {
    let mut rig = Rig::new(Transport::Unreliable);
    let settings = rig.endpoint.settings_mut();
    (settings.max_stored_bytes, settings.max_remembered) = (60, 3);
    for round in 0..2 {
        let all: String = (1..=3).map(request).collect();
        rig.receive(&all);
        assert_eq!((rig.serve(), rig.sent().len()), (3, 3), "round {round}");
        rig.receive(&(all + &request(4)));
        let refusal = "ER=510{\"too many transactions at once: repeat 4 later\"}".into();
        assert_eq!(rig.sent(), [reply(2), reply(3), refusal]);
        assert!(matches!(&rig.events()[..], [Event::Dropped(ticket)] if ticket.id.0 == 4));
        rig.wait(30_000);
    }
}

#[test]
fn a_syntax_error_is_answered_after_the_commands_before_it() {
    for (transactions, runs, start) in [
        ("T=x{}", 0, "P=0{ER=403{\"line 1, column 11: expected a number"),
        ("T=1{X}", 0, "P=1{ER=422{"),
        ("T=1{C=5{A=}}", 0, "P=1{C=5{ER=442{"),
        ("T=1{C=5{S=a,A=}}", 1, "P=1{C=5{S=a,ER=442{"),
        ("T=1{C=5{S=a},C=6{?}}", 1, "P=1{C=5{S=a},C=6{ER=422{"),
        ("T=1{C=5{S=a}", 1, "P=1{C=5{S=a},C=-{ER=403{"),
    ] {
        let mut rig = Rig::new(Transport::Unreliable);
        for runs in [runs, 0] {
            rig.receive(transactions);
            assert_eq!(rig.serve(), runs, "{transactions}");
            let sent = rig.sent();
            assert!(sent.len() == 1 && sent[0].starts_with(start), "{transactions}: {sent:?}");
        }
    }
}

#[test]
fn a_failure_before_a_syntax_error_ends_the_reply() {
    let mut rig = Rig::new(Transport::Unreliable);
    rig.receive("T=1{C=5{S=a,A=}}");
    let ticket = ticket(&mut rig);
    let failed = ActionReply::failed(ContextId(5), ErrorCode::UNKNOWN_CONTEXT.into());
    rig.endpoint.reply(rig.now, &ticket, Ok(vec![failed])).unwrap();
    assert_eq!(
        rig.sent(),
        ["P=1{C=5{ER=411{\"The transaction refers to an unknown ContextId\"}}}"]
    );
}

#[test]
fn a_bad_message_is_refused_whole_but_noise_and_errors_get_no_answer() {
    let mut rig = Rig::new(Transport::Unreliable);
    rig.endpoint.settings_mut().max_requests_in_message = 1;
    rig.input(PEER, "!/9 mgc T=1{}");
    rig.input(PEER, "!/2 [ T=1{}");
    rig.receive(&(request(1) + &request(2)));
    let codes: Vec<_> = rig.sent().iter().map(|text| text[..6].to_owned()).collect();
    assert_eq!(codes, ["ER=406", "ER=400", "ER=413"]);
    for noise in
        ["", "OPTIONS sip:a SIP/2.0", "!/2 mgc ER=400{", "!/2 mgc P=1{?}", "!/2 mgc ER=400{}"]
    {
        rig.input(PEER, noise);
    }
    assert_eq!(rig.serve(), 0);
    assert_eq!(rig.sent(), NOTHING);
}

#[test]
fn a_reply_that_cannot_be_sent_is_replaced_by_an_error_in_the_same_encoding() {
    let binary = format!("!/3 mgc {}", request(1))
        .parse::<Message>()
        .unwrap()
        .encode(Encoding::Ber)
        .unwrap();
    for (name, count, code) in [("no/binary/form", 1, "Error = 500"), ("ip/1", 9000, "Error = 533")]
    {
        let mut rig = Rig::new(Transport::Unreliable);
        rig.input(PEER, &binary);
        let ticket = ticket(&mut rig);
        let commands = vec![CommandReply::new(Verb::Modify, name); count];
        rig.endpoint
            .reply(rig.now, &ticket, Ok(vec![ActionReply::new(ContextId(1), commands)]))
            .unwrap_err();
        let bytes = rig.endpoint.poll_transmit().unwrap().bytes;
        let answer = Message::decode(&bytes).unwrap();
        assert_eq!((Encoding::detect(&bytes), answer.version), (Some(Encoding::Ber), 3));
        assert!(answer.to_string().contains(code), "{answer}");
    }
}
