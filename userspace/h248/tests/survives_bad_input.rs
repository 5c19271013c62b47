//! No input causes a panic, deep recursion, or an answer that cannot be read.

#![cfg(test)]

#[path = "support/refusal.rs"]
mod refusal;
#[path = "support/samples.rs"]
mod samples;

use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use trgw_h248::{
    Action, Command, ContextId, Embedded, Encoding, ErrorCode, Events, MAX_MESSAGE_LENGTH, Message,
    NotifyBehaviour, Request, RequestId, RequestedEvent, Transaction, TransactionId, Verb,
};

static ENCODED: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let forms = [Encoding::Pretty, Encoding::Compact, Encoding::Ber, Encoding::BareBer];
    let messages = samples::SAMPLES.iter().map(|sample| sample.parse::<Message>().unwrap());
    messages.flat_map(|message| forms.map(|form| message.encode(form).unwrap())).collect()
});

/// Whatever decodes can be written, and whatever an endpoint answers can be read.
fn exercise(input: &[u8]) {
    if let Ok(message) = Message::decode(input) {
        assert!(!message.to_string().is_empty());
        if let Ok(binary) = message.encode(Encoding::Ber) {
            assert_eq!(Encoding::detect(&binary), Some(Encoding::Ber));
        }
    }
    refusal::check(input);
}

#[test]
fn every_truncation() {
    for message in ENCODED.iter() {
        (0..message.len()).for_each(|length| exercise(&message[..length]));
    }
}

#[test]
fn events_embedded_without_end() {
    let text = format!("!/3 mg T=1{{C=1{{MF=a{{{}", "E=1{g/sc{NBRN{EM{".repeat(5000));
    assert_eq!(
        Message::decode(text.as_bytes()).unwrap_err().cause,
        "events are embedded too deeply"
    );

    let events = (0..20).fold(Events::default(), |inner, _| {
        let notify = NotifyBehaviour::Regulated(Embedded { signals: None, events: Some(inner) });
        let event = RequestedEvent { notify: Some(notify), ..RequestedEvent::new("g/sc") };
        Events { request_id: Some(RequestId(1)), events: vec![event] }
    });
    let actions =
        vec![Action::new(ContextId(1), vec![Command::new(Verb::Modify, "ip/1").with(events)])];
    let request = Transaction::Request(Request { id: TransactionId(1), actions });
    let binary =
        Message::new(3, "mg".parse().unwrap(), vec![request]).encode(Encoding::Ber).unwrap();
    assert!(Message::decode(&binary).unwrap_err().cause.contains("embedded less deeply"));
}

#[test]
fn huge_lengths_and_deep_nesting() {
    let nested = [[0x30, 0x80].repeat(30_000), vec![0; 60_000]].concat();
    let claimed = [&[0x30, 0x88][..], &[0xff; 8]].concat();
    let long = format!("!/2 mg {}", "K{1}".repeat(MAX_MESSAGE_LENGTH / 4)).into_bytes();
    for input in [nested, claimed, long] {
        assert_eq!(Message::decode(&input).unwrap_err().code, ErrorCode::SYNTAX_IN_MESSAGE);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(248),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn mutations(
        sample in any::<Index>(),
        edits in vec(
            (any::<Index>(), 0..6_u8, prop_oneof![any::<u8>(), select(&b"{}[],=;\"\\/-$*0\n\x00\x80"[..])]),
            1..4,
        ),
    ) {
        let mut input = sample.get(&ENCODED).clone();
        for (place, edit, byte) in edits {
            let place = place.index(input.len());
            match edit {
                0 => input.insert(place, byte),
                1 => _ = input.remove(place),
                2 => input[place] ^= 1 << (byte % 8),
                _ => input[place] = byte,
            }
        }
        exercise(&input);
    }
}
