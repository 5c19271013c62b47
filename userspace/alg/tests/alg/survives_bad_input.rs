//! Seeded properties: no input causes a panic, half a change, or a port that is never freed.

use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};
use trgw_alg::ng::bencode::Value;

use crate::rig::{A, B, REST, Rig, WAY, body, sdp};

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(29162);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Bencode in its one proper form.
fn bencode() -> impl Strategy<Value = Vec<u8>> {
    let string = |bytes: &[u8]| [format!("{}:", bytes.len()).as_bytes(), bytes].concat();
    let bytes = || vec(any::<u8>(), 0..12);
    let number = any::<i64>().prop_map(|number| format!("i{number}e").into_bytes());
    prop_oneof![bytes().prop_map(move |it| string(&it)), number].prop_recursive(
        7,
        60,
        5,
        move |inner| {
            let entries =
                prop::collection::btree_map(bytes(), inner.clone(), 0..5).prop_map(move |map| {
                    map.into_iter()
                        .flat_map(|(key, value)| [string(&key), value].concat())
                        .collect()
                });
            let items = vec(inner, 0..5).prop_map(|items| (b"l", items.concat()));
            prop_oneof![items, entries.prop_map(|entries| (b"d", entries))]
                .prop_map(|(start, content)| [start, &content[..], b"e"].concat())
        },
    )
}

/// The words, the flags and the description of a request that means something.
fn request() -> impl Strategy<Value = (String, String, String)> {
    let words = (
        select(&["offer", "offer", "answer", "answer", "answer", "delete", "query"]),
        select(&["a -", "a -", "a b", "a b", "a c", "b a", "c a", "b -", "a a", "- -"]),
        select(&["-", "-", "one", "two"]),
    );
    let flags = select(&[
        WAY,
        "to-interface=old",
        "address-family=IP4",
        "received-from=192.0.2.7",
        "asymmetric",
        "SIP-source-address",
        "rtcp-mux-demux",
        "replace-origin",
        "replace-zero-address",
        "delete-delay=1",
        "codec-strip=PCMA",
        "TOS=184",
        "flags=flags=x",
    ]);
    let lines = select(&[
        "m=video 6000 RTP/AVP 34\n",
        "m=video 0 RTP/AVP 34\n",
        "m=image 7000 udptl t38\n",
        "m=message 9 TCP/MSRP *\n",
        "c=IN IP4 0.0.0.0\n",
        "c=IN IP6 2001:db8:b::3\n",
        "a=sendonly\n",
        "a=rtcp:4711 IN IP4 192.0.2.9\n",
        "a=rtcp-mux\n",
        "a=ecn-capable-rtp: ice,leap ect=1\n",
        "a=rtcp-xr:ecn-sum\n",
    ]);
    let party = select(&[A, B, "203.0.113.2:7000", "0.0.0.0:9"]);
    (words, vec(flags, 0..3), party, vec(lines, 0..4)).prop_map(|(words, flags, party, lines)| {
        let (command, tags, branch) = words;
        (format!("{command} c {tags} {branch}"), flags.join(" "), sdp(party, &lines.concat()))
    })
}

/// Sends `request`, whose reply must be bencode, and which must change nothing if it is refused.
fn check(rig: &mut Rig, request: &[u8]) {
    let before = rig.state();
    let Some(reply) = rig.handle(request) else { return assert_eq!(rig.state(), before) };
    let body = body(&reply);
    assert!(body.get("result").is_some());
    if let Some(reason) = body.get("error-reason").and_then(Value::text) {
        assert!(reason.len() < 400 && reason.bytes().all(|byte| matches!(byte, b' '..=b'~')));
        assert_eq!(rig.state(), before, "{reason}");
    }
    if let Some(Value::Bytes(sdp)) = body.get("sdp") {
        String::from_utf8_lossy(sdp).parse::<trgw_sdp::Session>().unwrap();
    }
    assert_eq!(rig.model.backend.bindings.len(), 2 * rig.pairs());
    assert!(rig.state().0.iter().all(|(_, session)| session.is_some()));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn bencode_is_written_as_it_was_read_and_no_part_of_it_is_a_message(message in bencode()) {
        let mut written = Vec::new();
        Value::read(&message).unwrap().write(&mut written);
        prop_assert_eq!(&written, &message);
        prop_assert!((0..message.len()).all(|length| Value::read(&message[..length]).is_err()));
    }

    #[test]
    fn a_damaged_request_is_obeyed_whole_or_not_at_all(
        (words, flags, sdp) in request(),
        damage in vec((any::<Index>(), prop_oneof![any::<u8>(), select(&b"deil:09- \n="[..])]), 1..4),
        inserted in prop::option::of((any::<Index>(), bencode())),
    ) {
        let (mut rig, ..) = Rig::with_call();
        let mut request = rig.request(&words, &flags, sdp.as_bytes());
        for (place, byte) in damage {
            *place.get_mut(&mut request) = byte;
        }
        check(&mut rig, &request);

        let mut request = rig.request(&words, &flags, sdp.as_bytes());
        if let Some((key, value)) = inserted {
            let keys = ["5:flags", "5:codec", "9:direction", "13:received-from", "3:TOS", "5:limit"];
            request.pop();
            request.extend([key.get(&keys).as_bytes(), &value, b"e"].concat());
            check(&mut rig, &request);
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_order_of_requests_leaks_a_port(requests in vec((request(), any::<bool>()), 1..25)) {
        let (mut rig, a, _) = Rig::with_call();
        rig.relay(A, a);
        for ((words, flags, sdp), waits) in requests {
            let request = rig.request(&words, &flags, sdp.as_bytes());
            check(&mut rig, &request);
            rig.wait(REST * u32::from(waits));
        }
        rig.ask("delete c", "", "");
        prop_assert_eq!((rig.pairs(), rig.model.gateway.context_count()), (0, 0));
    }
}
