//! No input causes a panic, or an answer that cannot be read.

#![cfg(test)]

#[path = "support/states.rs"]
mod states;
mod support;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use states::{SAMPLES, deliver};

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
                deliver(&mut bearer, data, seconds);
            }
        }
    }

    #[test]
    fn arbitrary_octets_in_every_state(
        start in select(&["", "  ", "  v=0\na=ipbcp:2 Request\n"][..]),
        rest in vec(any::<u8>(), 0..200),
    ) {
        for mut bearer in SAMPLES.0.clone() {
            deliver(&mut bearer, &[start.as_bytes(), &rest].concat(), 1);
        }
    }
}
