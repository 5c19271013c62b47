//! Modification: 8.2, 8.5.2 and T2.

#![cfg(test)]

mod support;

use std::net::SocketAddr;

use support::*;
use trgw_ipbcp::{Bearer, Error, Failure, Fault, Kind, Media, Output, Timer};

/// Modifies from each side in turn, and returns the four messages.
fn modify_both_ways(offered: &[SocketAddr]) -> Vec<String> {
    let (mut answering, mut asking) = Call::amr(offered).established();
    let mut messages = Vec::new();
    for media in [efr(), Media::audio(8, None)] {
        let request = sent(&asking.modify(&media, at(1)).unwrap());
        assert_eq!(asking.deadline(), Some(at(6)));
        assert_eq!(asking.modify(&media, at(1)), Err(Error::WrongState));
        assert_eq!(deliver(&mut answering, &request), [Output::ModificationOffered(media.clone())]);
        let accepted = sent(&answering.accept_modification(&media).unwrap());
        let [Output::Modified(agreement)] = &deliver(&mut asking, &accepted)[..] else { panic!() };
        assert_eq!(agreement.remote_media, media);
        assert_agree(&asking, &answering);
        messages.extend([request, accepted]);
        std::mem::swap(&mut asking, &mut answering);
    }
    messages
}

/// Hands the initiating side's Request over, and returns the answer.
fn accepted_modification(initiating: &mut Bearer, receiving: &mut Bearer) -> String {
    deliver(receiving, &sent(&initiating.modify(&efr(), at(1)).unwrap()));
    sent(&receiving.accept_modification(&efr()).unwrap())
}

#[test]
fn either_side_modifies() {
    for message in modify_both_ways(ONE) {
        assert_eq!(message.matches("m=audio").count(), 1);
    }
}

#[test]
fn a_modification_keeps_the_anat_grouping() {
    for message in modify_both_ways(BOTH) {
        let (unused, used) = message.split_once("c=IN IP6 ::\r\na=mid:1\r\n").unwrap();
        assert!(unused.contains("a=group:ANAT 1 2\r\nm=audio 0 ") && !unused.contains("c="));
        assert!(used.contains("c=IN IP4 192.0.2.") && used.ends_with("a=mid:2\r\n"));
    }
}

#[test]
fn attributes_left_out_keep_their_values() {
    let call = Call::amr(ONE);
    let request = altered(&call.request, "rtpmap:96 AMR/8000", "ptime:40");
    let mut expected = amr();
    expected.packet_time = Some(40);
    let outputs = deliver(&mut call.established().1, &request);
    assert_eq!(outputs, [Output::ModificationOffered(expected)]);
}

#[test]
fn a_rejected_modification_leaves_the_bearer() {
    let before = Call::amr(BOTH).established();
    let (mut initiating, mut receiving) = before.clone();
    deliver(&mut receiving, &sent(&initiating.modify(&efr(), at(1)).unwrap()));
    let outputs = deliver(&mut initiating, &sent(&receiving.reject().unwrap()));
    assert_eq!(outputs, [Output::ModificationFailed(Failure::Rejected)]);
    assert_eq!((initiating, receiving), before);
}

#[test]
fn a_wrong_answer_leaves_the_bearer() {
    for (from, to) in [("GSM-EFR", "AMR"), ("5000", "5004"), ("Accepted", "Confused")] {
        let (mut initiating, mut receiving) = Call::amr(BOTH).established();
        let before = initiating.clone();
        let accepted = accepted_modification(&mut initiating, &mut receiving);
        let outputs = deliver(&mut initiating, &altered(&accepted, from, to));
        assert!(matches!(outputs[..], [Output::ModificationFailed(_)]), "{outputs:?}");
        assert_eq!(initiating, before);
    }
}

#[test]
fn an_incorrect_modification_is_refused() {
    for (offered, from, to, answer) in [
        (ONE, "4000", "4004", Kind::Rejected),
        (ONE, "192.0.2.1", "192.0.2.9", Kind::Rejected),
        (ONE, "audio", "video", Kind::Rejected),
        (ONE, "ipbcp:2", "ipbcp:1", Kind::Rejected),
        (ONE, "ipbcp:2", "ipbcp:3", Kind::Confused),
        (BOTH, "audio 0", "audio 4002", Kind::Rejected),
    ] {
        let (mut initiating, mut receiving) = Call::amr(offered).established();
        let before = receiving.clone();
        let request = altered(&sent(&initiating.modify(&efr(), at(1)).unwrap()), from, to);
        assert_eq!(heading(&sent(&deliver(&mut receiving, &request))), (2, answer));
        assert_eq!(receiving, before);
    }
}

#[test]
fn the_initiating_side_wins_a_collision() {
    let (mut initiating, mut receiving) = Call::amr(ONE).established();
    let winning = sent(&initiating.modify(&efr(), at(1)).unwrap());
    let losing = sent(&receiving.modify(&Media::audio(8, None), at(1)).unwrap());
    assert_eq!(deliver(&mut initiating, &losing), [Output::Discarded(Fault::Unexpected)]);
    assert_eq!(
        deliver(&mut receiving, &winning),
        [Output::ModificationFailed(Failure::Superseded), Output::ModificationOffered(efr())]
    );
    deliver(&mut initiating, &sent(&receiving.accept_modification(&efr()).unwrap()));
    assert_agree(&initiating, &receiving);
    assert_eq!(receiving.agreement().unwrap().local_media, efr());
}

#[test]
fn t2_expires() {
    let bearer = with(|settings| settings.t2 = Timer::from_seconds(9).unwrap());
    let (mut initiating, mut receiving) =
        Call::new(bearer, ONE, &amr(), RECEIVING_IPV4).established();
    let before = initiating.clone();
    let late = accepted_modification(&mut initiating, &mut receiving);
    assert_eq!(initiating.handle_timeout(at(9)), []);
    assert_eq!(initiating.handle_timeout(at(10)), [Output::ModificationFailed(Failure::TimedOut)]);
    assert_eq!(initiating.receive(late.as_bytes(), at(11)), [Output::Discarded(Fault::Unexpected)]);
    assert_eq!(initiating, before);
}
