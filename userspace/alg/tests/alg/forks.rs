//! Early media, and an offer that several parties answer.

use std::time::Duration;

use crate::rig::{A, B, REST, Rig, WAY, sdp, target, text};

const C: &str = "[2001:db8:b::3]:6000";
const OLD: &str = "203.0.113.2:7000";
const TO_OLD: &str = "direction=peer direction=old";

#[test]
fn media_runs_to_the_fork_that_answered_last_on_the_same_ports() {
    let mut rig = Rig::new();
    let b = target(&rig.pass("offer c a", WAY, &sdp(A, "")), 0);
    let a = target(&rig.pass("answer c a b", "", &sdp(B, "")), 0);
    rig.converse((A, a), (B, b));
    for (tag, party, silenced) in [("c", C, B), ("b", B, C)] {
        assert_eq!(target(&rig.pass(&format!("answer c a {tag}"), "", &sdp(party, "")), 0), a);
        assert_eq!(rig.relay(silenced, b), None);
        rig.converse((A, a), (party, b));
    }
    assert_eq!(rig.pairs(), 2);

    assert!(text(&rig.ask("delete c a b", "", ""), "warning").contains("other forks"));
    rig.converse((A, a), (C, b));
    rig.ask("delete c a unheard", "", "");
    rig.converse((A, a), (C, b));
    rig.ask("delete c c a", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn branches_go_into_different_realms_and_end_one_by_one() {
    let mut rig = Rig::new();
    let b = target(&rig.pass("offer c a - one", WAY, &sdp(A, "")), 0);
    let old = target(&rig.pass("offer c a - two", TO_OLD, &sdp(A, "")), 0);
    assert_eq!(target(&rig.pass("offer c a - three", WAY, &sdp(A, "")), 0), b);
    assert!(
        rig.refusal("offer c a - four", "to-interface=peer", &sdp(A, "")).contains("at most 2")
    );

    let a = target(&rig.pass("answer c a old two", "", &sdp(OLD, "")), 0);
    rig.converse((A, a), (OLD, old));
    // Without its branch, an answer is placed by its IP version.
    assert_eq!(target(&rig.pass("answer c a b", "", &sdp(B, "")), 0), a);
    assert_eq!(rig.relay(OLD, old), None);
    rig.converse((A, a), (B, b));

    for branch in ["two", "two", "three"] {
        rig.ask(&format!("delete c a - {branch}"), "", "");
        assert_eq!(rig.pairs(), 2);
        rig.converse((A, a), (B, b));
    }
    rig.ask("delete c a - of-the-bye", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn the_last_branch_takes_the_call_with_it() {
    let mut rig = Rig::new();
    rig.pass("offer c a - one", WAY, &sdp(A, ""));
    rig.pass("offer c a - two", WAY, &sdp(A, ""));
    rig.ask("delete c a - one", "", "");
    assert_eq!(rig.pairs(), 2);
    rig.ask("delete c a - two", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn a_fork_accepts_a_line_that_another_rejected_unless_its_port_is_gone() {
    for is_gone in [false, true] {
        let mut rig = Rig::new();
        let offered = rig.pass("offer c a", WAY, &sdp(A, "m=video 4002 RTP/AVP 34\n"));
        rig.pass("answer c a b", "", &sdp(B, "m=video 0 RTP/AVP 34\n"));
        assert_eq!(rig.pairs(), 2);
        if is_gone {
            rig.wait(REST);
            rig.pass(
                "offer other a",
                WAY,
                &sdp(A, &"m=video 4002 RTP/AVP 34\n".repeat(2))
                    .replace("IP4 192.0.2.2", "IP6 2001:db8:a::2"),
            );
        }
        let answered = rig.pass("answer c a c", "", &sdp(C, "m=video 6002 RTP/AVP 34\n"));
        rig.converse((A, target(&answered, 0)), (C, target(&offered, 0)));
        assert_eq!(target(&answered, 1).port() == 0, is_gone);
        if !is_gone {
            let (a, c) = (target(&answered, 1), target(&offered, 1));
            rig.converse(("192.0.2.2:4002", a), ("[2001:db8:b::3]:6002", c));
        }
    }
}

#[test]
fn offers_in_replies_and_a_second_pass_have_sessions_of_their_own() {
    let mut rig = Rig::new();
    let flags = "direction=ims direction=peer address-family=IP4";
    let [first, second] = [("b", B), ("c", C)].map(|(tag, party)| {
        target(&rig.pass(&format!("offer c {tag} a"), flags, &sdp(party, "")), 0)
    });
    assert_ne!(first, second);
    let c = target(&rig.pass("answer c c a", "", &sdp(A, "")), 0);
    rig.converse((A, second), (C, c));
    assert_eq!(target(&rig.pass("offer c a c", "", &sdp(A, "")), 0), c);

    assert!(text(&rig.ask("delete c nobody", "", ""), "warning").contains("Unknown"));
    rig.ask("delete c a b", "", "");
    assert_eq!(rig.pairs(), 2);
    rig.pass("offer c again", WAY, &sdp(A, ""));
    rig.ask("delete c", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn forks_and_sessions_are_bounded() {
    let (mut rig, ..) = Rig::with_call();
    (1..64).for_each(|tag| _ = rig.pass(&format!("answer c a {tag}"), "", &sdp(B, "")));
    assert_eq!(rig.refusal("answer c a 64", "", &sdp(B, "")), "a call has at most 64 forks");
    (1..16).for_each(|tag| _ = rig.pass(&format!("offer c x{tag}"), "", "v=0\n"));
    assert_eq!(rig.refusal("offer c y", "", "v=0\n"), "a call-id has at most 16 sessions");
}

#[test]
fn the_bye_of_the_callee_ends_the_call_though_another_fork_gave_early_media() {
    let mut rig = Rig::new();
    rig.pass("offer c a", WAY, &sdp(A, ""));
    rig.pass("answer c a announcement", "", &sdp(C, "a=sendonly\n"));
    rig.pass("answer c a b", "", &sdp(B, ""));
    rig.ask("delete c b a", "", "");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn a_call_that_is_forwarded_after_early_media_may_ring_as_long_as_any() {
    let (mut rig, ..) = Rig::with_call();
    rig.pass("offer c a", WAY, &sdp(A, ""));
    rig.wait(Duration::from_secs(599));
    rig.pass("answer c a c", "", &sdp(C, ""));
    rig.wait(Duration::from_secs(60));
    assert_eq!(rig.pairs(), 0);
}
