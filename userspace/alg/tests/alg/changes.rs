//! The first exchange, and changes from either party (TS 29.162 9.1.1 and 9.1.3).

use std::{net::SocketAddr, time::Duration};

use trgw_gateway::Rtcp;

use crate::rig::{A, B, Rig, WAY, odd, sdp, target, text};

/// A party of [`Rig::with_call`].
#[derive(Clone, Copy)]
struct Party {
    address: &'static str,
    /// Another port at another address.
    moved: &'static str,
    port: SocketAddr,
}

/// Runs `test` with each party as the offerer. It is given the words of the offer and the answer.
fn from_either_party(test: impl Fn(&mut Rig, [&str; 2], Party, Party)) {
    for by_caller in [true, false] {
        let (mut rig, a, b) = Rig::with_call();
        let a = Party { address: A, moved: "192.0.2.9:4400", port: a };
        let b = Party { address: B, moved: "[2001:db8:b::9]:5500", port: b };
        rig.converse((A, a.port), (B, b.port));
        match by_caller {
            true => test(&mut rig, ["offer c a b", "answer c a b"], a, b),
            false => test(&mut rig, ["offer c b a", "answer c b a"], b, a),
        }
    }
}

fn video(address: &str) -> String {
    let port = address.parse::<SocketAddr>().unwrap().port();
    sdp(address, &format!("m=video {} RTP/AVP 34\n", port + 2))
}

fn next_pair(address: &str) -> String {
    odd(odd(address.parse().unwrap())).to_string()
}

#[test]
fn the_first_offer_and_answer_get_the_addresses_of_their_recipients_realm() {
    let mut rig = Rig::new();
    let offer = rig.pass("offer c a", WAY, &sdp(A, ""));
    let expected = "v=0\no=- 1 1 IN IP4 192.0.2.2\ns=-\nc=IN IP6 2001:db8:b::1\nt=0 0\n\
                    m=audio 20000 RTP/AVP 8\n";
    assert_eq!(offer, expected);
    assert_eq!(rig.relay(B, target(&offer, 0)), None);
    let answer = rig.pass("answer c a b", "replace-origin", &sdp(B, ""));
    assert_eq!(answer, sdp("192.0.2.1:10000", ""));

    let (a, b) = (target(&answer, 0), target(&offer, 0));
    rig.converse((A, a), (B, b));
    rig.converse(("192.0.2.2:4001", odd(a)), ("[2001:db8:b::2]:5001", odd(b)));
}

#[test]
fn the_realm_and_the_version_follow_the_flags_and_else_the_offer() {
    for (offerer, flags, expected) in [
        (A, "", "192.0.2.1"),
        (A, "address-family=IP6", "2001:db8:a::1"),
        (A, "direction=peer direction=IMS", "198.51.100.1"),
        (B, "direction=ims direction=old", "203.0.113.1"),
        (A, "to-interface=ims media-address=203.0.113.77", "203.0.113.77"),
    ] {
        let offer = Rig::new().pass("offer c a", flags, &sdp(offerer, ""));
        assert_eq!(target(&offer, 0).ip().to_string(), expected, "{flags}");
    }
    let mut rig = Rig::new();
    let lacking = "realm \"old\" has no IPv6 address";
    assert_eq!(
        rig.refusal("offer c a", "to-interface=old address-family=IP6", &sdp(A, "")),
        lacking
    );
    assert_eq!(rig.refusal("offer c a", "direction=old", &sdp(B, "")), lacking);
    assert!(rig.refusal("offer c a", "internal external", &sdp(A, "")).contains("\"internal\""));
    rig.pass("offer c a", "", &sdp(A, ""));
    assert!(rig.refusal("answer c a b", "", &sdp(B, "")).contains("address-family"));
}

#[test]
fn cases_1_and_2_a_line_is_added_and_removed() {
    from_either_party(|rig, [offer, answer], one, other| {
        let offered = rig.pass(offer, "", &video(one.address));
        let answered = rig.pass(answer, "", &video(other.address));
        assert_eq!((target(&answered, 0), target(&offered, 0)), (one.port, other.port));
        let (own, theirs) = (next_pair(one.address), next_pair(other.address));
        rig.converse((&own, target(&answered, 1)), (&theirs, target(&offered, 1)));
        assert_eq!(rig.pairs(), 4);

        let removed = rig.pass(offer, "", &sdp(one.address, "m=video 0 RTP/AVP 34\n"));
        assert_eq!(rig.relay(&theirs, target(&offered, 1)), None);
        // An answer cannot keep what the offer has removed.
        let confirmed = rig.pass(answer, "", &video(other.address));
        assert_eq!([&removed, &confirmed].map(|sdp| target(sdp, 1).port()), [0, 0]);
        assert_eq!(rig.pairs(), 2);
        rig.converse((one.address, one.port), (other.address, other.port));
    });
}

#[test]
fn case_3_both_parties_move_and_the_ports_stay() {
    from_either_party(|rig, [offer, answer], one, other| {
        // The realms of a later offer do not count: proxies often give them the same way round.
        assert_eq!(target(&rig.pass(offer, WAY, &sdp(one.moved, "")), 0), other.port);
        assert_eq!(target(&rig.pass(answer, WAY, &sdp(other.moved, "")), 0), one.port);
        assert_eq!(rig.relay(one.address, one.port), None);
        rig.converse((one.moved, one.port), (other.moved, other.port));
    });
}

#[test]
fn case_3_a_party_moves_to_the_other_ip_version() {
    from_either_party(|rig, [offer, answer], one, other| {
        let moved = if one.port.is_ipv4() { "[2001:db8:a::2]:4000" } else { "198.51.100.2:5000" };
        assert_eq!(target(&rig.pass(offer, "", &sdp(moved, "")), 0), other.port);
        rig.converse((one.address, one.port), (other.address, other.port));
        let port = target(&rig.pass(answer, "", &sdp(other.address, "")), 0);
        rig.converse((moved, port), (other.address, other.port));
        assert_eq!(rig.pairs(), 2);
    });
}

#[test]
fn case_4_no_binding_is_touched() {
    from_either_party(|rig, [offer, answer], one, other| {
        let changes = rig.model.backend.changes;
        assert_eq!(target(&rig.pass(offer, "", &sdp(one.address, "")), 0), other.port);
        assert_eq!(target(&rig.pass(answer, "", &sdp(other.address, "")), 0), one.port);
        assert_eq!(rig.model.backend.changes, changes);
    });
}

#[test]
fn a_rejected_line_has_no_ports() {
    let mut rig = Rig::new();
    let offer = format!("{}m=text 0 RTP/AVP 98\nc=IN IP4 192.0.2.2\na=rtcp:9\n", video(A));
    let offered = rig.pass("offer c a", WAY, &offer);
    assert!(offered.ends_with("m=text 0 RTP/AVP 98\nc=IN IP6 2001:db8:b::1\n"), "{offered}");
    assert_eq!(rig.pairs(), 4);
    let answer = sdp(B, "m=video 0 RTP/AVP 34\nm=text 0 RTP/AVP 98\n");
    assert!(
        rig.pass("answer c a b", "", &answer)
            .ends_with("m=video 0 RTP/AVP 34\nm=text 0 RTP/AVP 98\n")
    );
    assert_eq!(rig.pairs(), 2);
}

#[test]
fn hold_by_direction_or_by_address_stops_media_to_the_holder_until_it_resumes() {
    from_either_party(|rig, [offer, answer], one, other| {
        let zero = format!("0.0.0.0:{}", one.address.rsplit(':').next().unwrap());
        for (held, by_address) in
            [(sdp(one.address, "a=sendonly\n"), false), (sdp(&zero, ""), true)]
        {
            let offered = target(&rig.pass(offer, "", &held), 0);
            assert_eq!(offered.ip().is_unspecified(), by_address);
            assert_eq!(
                (offered.is_ipv4(), offered.port()),
                (other.port.is_ipv4(), other.port.port())
            );
            rig.pass(answer, "", &sdp(other.address, "a=recvonly\n"));
            assert_eq!(rig.relay(other.address, other.port), None);
            assert_eq!(rig.relay(one.address, one.port).as_deref(), Some(other.address));

            rig.pass(offer, "", &sdp(one.address, ""));
            assert_eq!(target(&rig.pass(answer, "", &sdp(other.address, "")), 0), one.port);
            rig.converse((one.address, one.port), (other.address, other.port));
        }
        let offered = rig.pass(offer, "replace-zero-address", &sdp(&zero, ""));
        assert!(target(&offered, 0) == other.port && offered.ends_with("a=sendonly\n"));
    });
}

#[test]
fn audio_becomes_t38_on_the_same_ports() {
    from_either_party(|rig, [offer, answer], one, other| {
        let fax = |address| {
            sdp(address, "a=T38FaxVersion:0\n")
                .replace("audio", "image")
                .replace("RTP/AVP 8", "udptl t38")
        };
        let offered = rig.pass(offer, "", &fax(one.address));
        assert!(
            offered.ends_with(&format!(
                "m=image {} udptl t38\na=T38FaxVersion:0\n",
                other.port.port()
            ))
        );
        rig.pass(answer, "", &fax(other.address));
        rig.converse((one.address, one.port), (other.address, other.port));
        assert_eq!(rig.leg(one.port).transport.rtcp, Rtcp::Off);
    });
}

#[test]
fn an_offer_that_cannot_be_met_changes_nothing() {
    from_either_party(|rig, [offer, answer], one, other| {
        let many = sdp(one.moved, &"m=video 6000 RTP/AVP 34\n".repeat(4));
        assert_eq!(rig.refusal(offer, "", &many), "Ran out of ports");
        let loopback = if one.port.is_ipv4() { "IP4 127.0.0.1" } else { "IP6 ::1" };
        let aimed = sdp(one.moved, &format!("m=video 6000 RTP/AVP 34\nc=IN {loopback}\n"));
        assert!(rig.refusal(offer, "", &aimed).contains("loopback"));
        assert!(rig.refusal(answer, "", &video(other.moved)).contains("2 media lines"));
    });
}

#[test]
fn the_delete_for_a_refused_offer_takes_back_only_the_offer() {
    from_either_party(|rig, [offer, _], one, other| {
        let refused = sdp(one.moved, "m=image 6000 udptl t38\n").replace("audio 4400", "audio 0");
        rig.pass(offer, "", &refused);
        let delete = &offer.replace("offer", "delete")[..10];
        assert!(text(&rig.ask(delete, "", ""), "warning").contains("taken back"));
        rig.converse((one.address, one.port), (other.address, other.port));
        assert_eq!(rig.pairs(), 2);
        rig.ask(delete, "", "");
        assert_eq!(rig.pairs(), 0);
    });
    // A BYE from the other party ends the call all the same.
    let (mut rig, a, _) = Rig::with_call();
    rig.relay(A, a);
    rig.pass("offer c a b", "", &sdp(A, ""));
    rig.ask("delete c b", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn an_answer_that_is_repeated_late_does_not_undo_a_new_offer() {
    let (mut rig, a, _) = Rig::with_call();
    rig.pass("offer c b a", "", &video(B));
    assert_eq!(target(&rig.pass("answer c a b", "", &sdp(B, "")), 0), a);
    assert_ne!(target(&rig.pass("answer c b a", "", &video(A)), 1).port(), 0);
}

#[test]
fn a_party_behind_nat_is_latched_unless_it_is_asymmetric() {
    let (private, public) = ("10.0.0.9:4000", "192.0.2.7:6000");
    for (flag, before, after) in [
        ("", private, Some(public)),
        ("SIP-source-address", "192.0.2.7:4000", Some(public)),
        ("asymmetric", private, None),
    ] {
        let mut rig = Rig::new();
        let flags = format!("{WAY} received-from=192.0.2.7 {flag}");
        let b = target(&rig.pass("offer c a", &flags, &sdp(private, "")), 0);
        let a = target(&rig.pass("answer c a b", "", &sdp(B, "")), 0);
        assert_eq!(rig.relay("192.0.2.6:6000", a), None);
        assert_eq!(rig.relay(B, b).as_deref(), Some(before));
        assert_eq!(rig.relay(public, a).is_some(), after.is_some());
        rig.pass("offer c a b", &flags, &sdp("0.0.0.0:4000", ""));
        rig.pass("offer c a b", &flags, &sdp(private, ""));
        assert_eq!(rig.relay(B, b).as_deref(), after.or(Some(before)), "{flag}");
    }
}

#[test]
fn a_call_ends_after_the_silence_that_its_state_allows() {
    let seconds = Duration::from_secs;
    for (answer, limit) in [(None, 600), (Some(""), 60), (Some("a=sendonly\n"), 3600)] {
        let mut rig = Rig::new();
        rig.pass("offer c a", WAY, &sdp(A, ""));
        answer.map(|more| rig.pass("answer c a b", "", &sdp(B, more)));
        rig.wait(seconds(limit - 1));
        assert_eq!(rig.pairs(), 2);
        rig.wait(seconds(1));
        assert_eq!(rig.pairs(), 0);
        assert_eq!(rig.refusal("query c", "", ""), "Unknown call-id");
    }
    let (mut rig, a, _) = Rig::with_call();
    for _ in 0..10 {
        rig.wait(seconds(50));
        assert!(rig.relay(A, a).is_some());
    }
}

#[test]
fn a_delayed_deletion_is_called_off_by_an_offer() {
    let (mut rig, a, b) = Rig::with_call();
    rig.ask("delete c a", "delete-delay=5", "");
    rig.wait(Duration::from_secs(4));
    assert_eq!(target(&rig.pass("offer c a b", "", &sdp(A, "")), 0), b);
    rig.wait(Duration::from_secs(10));
    rig.ask("delete c a", "delete-delay=5", "");
    rig.wait(Duration::from_secs(4));
    rig.converse((A, a), (B, b));
    rig.wait(Duration::from_secs(1));
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn an_offer_of_another_variant_leaves_the_agreed_one_as_it_is_until_the_answer() {
    let with = |address, number: u8, rate: u32| {
        let codec = format!("a=rtpmap:{number} G7221/16000\na=fmtp:{number} bitrate={rate}\n");
        sdp(address, &codec).replace("RTP/AVP 8", &format!("RTP/AVP {number}"))
    };
    let mut rig = Rig::new();
    let b = target(&rig.pass("offer c a", WAY, &with(A, 121, 24_000)), 0);
    let a = target(&rig.pass("answer c a b", "", &with(B, 121, 24_000)), 0);
    rig.pass("offer c a b", "", &with(A, 122, 32_000));
    for port in [a, b] {
        let destination = rig.model.backend.bindings[&port].destination.unwrap();
        assert_eq!(destination.payload_types.get(121), 121);
    }
}
