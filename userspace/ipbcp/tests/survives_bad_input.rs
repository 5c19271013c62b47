//! No input causes a panic, or an answer that cannot be read.

#![cfg(test)]

mod support;

use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use support::*;
use trgw_ipbcp::{Bearer, Media, Message, Output, Tones};

/// A bearer in every state, and the messages that led there.
static SAMPLES: LazyLock<(Vec<Bearer>, Vec<String>)> = LazyLock::new(|| {
    let mut rich = amr();
    rich.parameters = Some("octet-align=1".into());
    (rich.packet_time, rich.tones) = (Some(20), Some(Tones::new(101, "0-15")));
    let (mut bearers, mut messages) = (vec![general(), version_1(), nb()], Vec::new());
    for (bearer, offered, media) in
        [(general(), ONE, rich), (general(), BOTH, amr()), (nb(), ONE, Media::nb(96))]
    {
        let call = Call::new(bearer, offered, &media, RECEIVING_IPV4);
        messages.extend([call.request.clone(), call.accepted.clone()]);
        messages.extend(["Rejected", "Confused"].map(|kind| call.request.replace("Request", kind)));
        bearers.push(call.initiating.clone());
        for mut side in <[Bearer; 2]>::from(call.established()) {
            bearers.push(side.clone());
            messages.extend(side.modify(&media, at(1)).map(|outputs| sent(&outputs)));
            bearers.push(side);
        }
    }
    (bearers, messages)
});

const PIECES: &[&str] = &[
    "",
    "0",
    "1",
    "9",
    " ",
    "\n",
    ":",
    "/",
    "$",
    "-",
    "é",
    "\0",
    "99999999999",
    "\na=mid 2\n",
    "\na=fmtp:96 \n",
    "\nm=audio 0 RTP/AVP 8\n",
    "\nc=IN IP6 ::\n",
    "\nv=0\n",
];

fn exercise(bearer: &mut Bearer, data: &[u8], seconds: u64) {
    if let Ok(message) = Message::decode(data.get(2..).unwrap_or_default()) {
        assert!(message.to_string().starts_with("v=0\r\n"));
    }
    let mut outputs = bearer.receive(data, at(seconds));
    let answer = match outputs.last() {
        Some(Output::Offered(offer)) => {
            let local = if offer.addresses[0].is_ipv4() { RECEIVING_IPV4 } else { RECEIVING_IPV6 };
            bearer.accept(local, &offer.media).unwrap()
        }
        Some(Output::ModificationOffered(media)) => bearer.accept_modification(media).unwrap(),
        _ => Vec::new(),
    };
    outputs.extend(answer);
    for output in outputs {
        if let Output::Send(data) = output
            && let Some(text) = data.strip_prefix(b"  ")
        {
            assert!(!Message::decode(text).unwrap().announcements.is_empty());
            str::from_utf8(text).unwrap().parse::<trgw_sdp::Session>().unwrap().validate().unwrap();
        }
    }
}

fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let edits = vec((any::<Index>(), 0..4_usize, select(PIECES)), 0..4);
    (select(&SAMPLES.1[..]), edits).prop_map(|(message, edits)| {
        let mut data = message.into_bytes();
        for (start, length, piece) in edits {
            let start = start.index(data.len());
            data.splice(start..data.len().min(start + length), piece.bytes());
        }
        data
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1970),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_messages_in_every_state(inputs in vec(damaged(), 1..4)) {
        for mut bearer in SAMPLES.0.clone() {
            for (data, seconds) in inputs.iter().zip([1, 3, 6]) {
                exercise(&mut bearer, data, seconds);
            }
        }
    }

    #[test]
    fn arbitrary_octets_in_every_state(
        start in select(&["", "  ", "  v=0\na=ipbcp:2 Request\n"][..]),
        rest in vec(any::<u8>(), 0..200),
    ) {
        for mut bearer in SAMPLES.0.clone() {
            exercise(&mut bearer, &[start.as_bytes(), &rest].concat(), 1);
        }
    }
}
