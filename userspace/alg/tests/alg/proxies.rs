//! What proxies in the field send, beyond the plain offer, answer and delete.

use std::time::Duration;

use trgw_alg::ng::bencode::Value;

use crate::rig::{A, B, Rig, WAY, body, sdp, target, text};

/// As Kamailio asks if it leaves the reading of the flags to the gateway.
fn ask_unread(rig: &mut Rig, words: &str, flags: &str, sdp: &str) -> Vec<u8> {
    let mut request = rig.request(words, "", sdp.as_bytes());
    request.pop();
    for text in ["rtpp-flags", flags] {
        Value::from(text).write(&mut request);
    }
    request.push(b'e');
    rig.handle(&request).unwrap()
}

#[test]
fn flags_that_the_proxy_has_not_read_are_obeyed_or_refused() {
    let mut rig = Rig::new();
    for (flags, cause) in [("ICE=force", "ICE=force"), ("SRTP", "SRTP"), ("SDES=[off]", "brackets")]
    {
        let reply = ask_unread(&mut rig, "offer c a", flags, &sdp(A, ""));
        assert!(text(&reply, "error-reason").contains(cause), "{flags}");
    }
    let flags = format!("{WAY}  replace-origin RTP AVP via-branch=auto call-id=c");
    let reply = ask_unread(&mut rig, "offer other a", &flags, &sdp(A, ""));
    assert_eq!(text(&reply, "sdp").replace('\r', ""), sdp("[2001:db8:b::1]:20000", ""));
    assert!(body(&reply).get("warning").is_none());

    // Such a proxy always sends the to-tag, which counts in a delete only if the script says so.
    for tag in ["x", "y", "b"] {
        rig.pass(&format!("answer c a {tag}"), "", &sdp(B, ""));
    }
    assert!(text(&ask_unread(&mut rig, "delete c a x", "to-tag", ""), "warning").contains("forks"));
    ask_unread(&mut rig, "delete c a b", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn with_loop_protect_a_description_that_comes_round_again_passes_as_it_is() {
    let mut rig = Rig::new();
    let flags = "loop-protect to-interface=old received-from=192.0.2.2 SIP-source-address";
    let callee = "203.0.113.2:7000";
    let offered = rig.pass("offer c a", flags, &sdp(A, ""));
    assert_eq!(rig.pass("offer c a", flags, &offered), offered);
    let answered = rig.pass("answer c a b", "loop-protect", &sdp(callee, ""));
    assert_eq!(rig.pass("answer c a b", "loop-protect", &answered), answered);
    rig.converse((A, target(&answered, 0)), (callee, target(&offered, 0)));

    let held = rig.pass("offer c a b", flags, &sdp("0.0.0.0:4000", ""));
    let before = rig.state();
    assert_eq!((rig.pass("offer c a b", flags, &held), rig.state()), (held, before));
}

#[test]
fn a_list_of_audio_codecs_does_not_refuse_a_call_with_video() {
    let flags = "codec-strip=all codec-except=PCMA transport-protocol=accept";
    let offer = sdp(A, "m=video 4002 RTP/AVP 34 31\n").replace("AVP 8", "AVP 0 8");
    let offered = Rig::new().pass("offer c a", flags, &offer);
    assert!(offered.contains(" RTP/AVP 8\n") && offered.ends_with(" RTP/AVP 34 31\n"), "{offered}");
}

#[test]
fn a_bye_that_is_taken_for_a_refusal_leaves_a_held_call_only_for_the_short_timeout() {
    for (flags, offers_again, lasts) in
        [("", false, 60), ("", true, 3600), ("delete-delay=0", false, 0)]
    {
        let (mut rig, a, _) = Rig::with_call();
        rig.relay(A, a);
        rig.pass("offer c a b", "", &sdp(A, "a=inactive\n"));
        rig.pass("answer c a b", "", &sdp(B, "a=inactive\n"));
        rig.pass("offer c a b", "", &sdp(A, ""));
        rig.ask("delete c a", flags, "");
        if offers_again {
            rig.pass("offer c a b", "", &sdp(A, "a=inactive\n"));
        }
        if lasts > 0 {
            rig.wait(Duration::from_secs(lasts - 1));
            assert_eq!(rig.pairs(), 2);
            rig.wait(Duration::from_secs(1));
        }
        assert_eq!(rig.pairs(), 0);
    }
}

#[test]
fn a_party_whose_nat_forgot_it_during_hold_is_latched_again() {
    let (private, flags) = ("10.0.0.9:4000", format!("{WAY} received-from=192.0.2.7"));
    let holds = [(sdp(B, "a=sendonly\n"), "a=recvonly\n"), (sdp("[::]:5000", ""), "")];
    for (hold, direction) in holds {
        let mut rig = Rig::new();
        let b = target(&rig.pass("offer c a", &flags, &sdp(private, "")), 0);
        let a = target(&rig.pass("answer c a b", "", &sdp(B, "")), 0);
        rig.converse(("192.0.2.7:6000", a), (B, b));
        rig.pass("offer c b a", "", &hold);
        rig.pass("answer c b a", &flags, &sdp(private, direction));
        rig.pass("offer c b a", "", &sdp(B, ""));
        rig.pass("answer c b a", &flags, &sdp(private, ""));

        assert_eq!(rig.relay("192.0.2.6:7000", a), None);
        rig.converse(("192.0.2.7:7000", a), (B, b));
        assert_eq!(rig.relay("192.0.2.7:8000", a), None);
    }
}
