//! Establishment and compatibility: 8.1, 8.3, 8.4, 8.5.1, 8.5.3 and T1.

#![cfg(test)]

mod support;

use support::*;
use trgw_ipbcp::{Error, Failure, Family, Fault, Kind, Output, Role, Timer, Tones, Version};

#[test]
fn one_address_is_requested_and_accepted() {
    for (bearer, version) in [(version_1(), 1), (general(), 2)] {
        let call = Call::new(bearer, ONE, &amr(), RECEIVING_IPV4);
        let expected = |host, kind, port| {
            format!(
                "  v=0\r\no=- 0 0 IN IP4 192.0.2.{host}\r\ns=-\r\nc=IN IP4 192.0.2.{host}\r\n\
                 t=0 0\r\na=ipbcp:{version} {kind}\r\nm=audio {port} RTP/AVP 96\r\n\
                 a=rtpmap:96 AMR/8000\r\n"
            )
        };
        assert_eq!(call.request, expected(1, "Request", 4000));
        assert_eq!(call.accepted, expected(2, "Accepted", 5000));
        assert_eq!(call.initiating.deadline(), Some(at(5)));
        assert_eq!(call.established().0.agreement().unwrap().role, Role::Initiating);
    }
}

#[test]
fn both_families_are_offered_and_either_is_chosen() {
    for (local, chosen) in [(RECEIVING_IPV4, INITIATING_IPV4), (RECEIVING_IPV6, INITIATING_IPV6)] {
        let call = Call::new(general(), BOTH, &amr(), local);
        assert_eq!(
            call.request,
            "  v=0\r\no=- 0 0 IN IP6 2001:db8::1\r\ns=-\r\nt=0 0\r\na=ipbcp:2 Request\r\n\
             a=group:ANAT 1 2\r\nm=audio 4002 RTP/AVP 96\r\nc=IN IP6 2001:db8::1\r\n\
             a=rtpmap:96 AMR/8000\r\na=mid:1\r\nm=audio 4000 RTP/AVP 96\r\n\
             c=IN IP4 192.0.2.1\r\na=rtpmap:96 AMR/8000\r\na=mid:2\r\n"
        );
        let unused = if local.is_ipv4() { "IP6 ::\r\na=mid:1" } else { "IP4 0.0.0.0\r\na=mid:2" };
        assert!(call.accepted.contains(&format!("m=audio 0 RTP/AVP 96\r\nc=IN {unused}")));
        assert_eq!(call.established().0.agreement().unwrap().local, chosen);
    }
}

#[test]
fn the_preferred_address_is_that_of_stream_1() {
    let request = Call::amr(BOTH).request;
    let swapped = request.replace("mid:1", "mid:x").replace("mid:2", "mid:1").replace(":x", ":2");
    let mut receiving = general();
    let [Output::Offered(offer)] = &deliver(&mut receiving, &swapped)[..] else { panic!() };
    assert_eq!(offer.addresses, [INITIATING_IPV4, INITIATING_IPV6]);
    let accepted = sent(&receiving.accept(RECEIVING_IPV4, &amr()).unwrap());
    assert!(accepted.find("mid:2").unwrap() < accepted.find("mid:1").unwrap());
}

#[test]
fn packet_time_and_tones_may_differ() {
    let (mut asked, mut answered) = (amr(), amr());
    (asked.packet_time, asked.tones) = (Some(20), Some(Tones::new(101, "0-15")));
    (answered.packet_time, answered.tones) = (Some(40), Some(Tones::new(101, "0-11")));
    let (mut initiating, mut receiving) = (general(), general());
    deliver(&mut receiving, &sent(&initiating.initiate(ONE, &asked, at(0)).unwrap()));
    deliver(&mut initiating, &sent(&receiving.accept(RECEIVING_IPV4, &answered).unwrap()));
    assert_agree(&initiating, &receiving);
    assert_eq!(initiating.agreement().unwrap().remote_media, answered);
}

#[test]
fn what_goes_with_the_unused_alternative_is_ignored() {
    let mut call = Call::amr(BOTH);
    call.accepted = altered(&call.accepted, "c=IN IP6 ::\r\n", "c=?\r\na=rtpmap:96 ?\r\n");
    call.established();
}

#[test]
fn an_incorrect_accepted_fails_the_establishment() {
    let address = |text: &str| Fault::Address(text.parse().unwrap());
    for (offered, from, to, fault) in [
        (ONE, "audio", "video", Fault::Differs("media type")),
        (ONE, "RTP/AVP", "RTP/SAVP", Fault::Differs("transport")),
        (ONE, "96", "98", Fault::Differs("payload type")),
        (ONE, "AMR/8000", "AMR-WB/16000", Fault::Differs("encoding")),
        (ONE, "8000", "8000\r\na=fmtp:96 crc=1", Fault::Differs("format parameter list")),
        (ONE, "8000", "8000\r\na=ptime:900", Fault::Unacceptable("packet time")),
        (ONE, "ipbcp:2", "ipbcp:1", Fault::Version(Version::ONE)),
        (ONE, "192.0.2.2", "224.0.0.9", address("224.0.0.9:5000")),
        (ONE, "IP4 192.0.2.2", "IP6 2001:db8::2", Fault::Grouping),
        (ONE, "5000", "0", Fault::Grouping),
        (BOTH, "5000", "0", Fault::Grouping),
        (BOTH, "audio 0", "audio 6000", Fault::Grouping),
        (BOTH, "audio 0 RTP/AVP 96", "audio 0 RTP/AVP 8", Fault::Differs("payload type")),
        (BOTH, "a=mid:1\r\n", "", Fault::Grouping),
        (BOTH, "a=group:ANAT 1 2\r\n", "", Fault::Grouping),
    ] {
        let Call { mut initiating, accepted, .. } = Call::amr(offered);
        let outputs = deliver(&mut initiating, &altered(&accepted, from, to));
        assert_eq!(outputs, [Output::Failed(Failure::IncorrectAccepted(fault))], "{to}");
        assert_eq!((initiating.deadline(), initiating.agreement()), (None, None));
    }
}

#[test]
fn the_caller_rejects_what_it_does_not_support() {
    for offered in [ONE, BOTH] {
        let Call { mut initiating, request, .. } = Call::amr(offered);
        let mut receiving = general();
        deliver(&mut receiving, &request);
        let rejected = sent(&receiving.reject().unwrap());
        assert_eq!(deliver(&mut initiating, &rejected), [Output::Failed(Failure::Rejected)]);
        assert_eq!((initiating.deadline(), receiving), (None, general()));
    }
}

#[test]
fn an_incorrect_request_is_rejected() {
    for (offered, from, to) in [
        (ONE, "v=0", "v=1"),
        (ONE, "s=-", "not a line"),
        (ONE, "AVP 96", "AVP 96 8"),
        (ONE, "4000", "0"),
        (ONE, "4000", "65536"),
        (ONE, "c=IN IP4 192.0.2.1\r\n", ""),
        (ONE, "192.0.2.1", "0.0.0.0"),
        (ONE, "192.0.2.1", "gateway.example"),
        (ONE, "a=rtpmap:96 AMR/8000\r\n", ""),
        (BOTH, "IP6 2001:db8::1", "IP4 192.0.2.9"),
        (BOTH, "AMR/8000\r\na=mid:2", "G726-32/8000\r\na=mid:2"),
        (BOTH, "mid:2", "mid:1"),
        (BOTH, "ipbcp:2", "ipbcp:1"),
        (BOTH, "a=rtpmap:96 AMR/8000\r\n", ""),
    ] {
        let mut receiving = general();
        let outputs = deliver(&mut receiving, &altered(&Call::amr(offered).request, from, to));
        assert!(matches!(outputs[..], [Output::Send(_), Output::Refused(_)]), "{to}: {outputs:?}");
        assert_eq!((heading(&sent(&outputs)).1, receiving), (Kind::Rejected, general()));
    }
}

#[test]
fn one_usable_alternative_is_enough() {
    let request = altered(&Call::amr(BOTH).request, "2001:db8::1", "ff02::1");
    let [Output::Offered(offer)] = &deliver(&mut general(), &request)[..] else { panic!() };
    assert_eq!(offer.addresses, ONE);
}

#[test]
fn an_unsupported_version_is_answered_with_confused() {
    let outputs = deliver(&mut general(), "  a=ipbcp:3 Request\r\nsome later syntax");
    assert_eq!(heading(&sent(&outputs)), (2, Kind::Confused));
    assert_eq!(outputs[1], Output::Refused(Fault::Version(Version(3))));
    let outputs = deliver(&mut general(), "  a=ipbcp:3 Confused");
    assert_eq!(outputs, [Output::Discarded(Fault::Unexpected)]);
}

#[test]
fn confused_falls_back_to_version_1_and_the_default_family() {
    for (offered, family, local) in [
        (BOTH, Family::Ipv4, RECEIVING_IPV4),
        (BOTH, Family::Ipv6, RECEIVING_IPV6),
        (ONE, Family::Ipv6, RECEIVING_IPV4),
    ] {
        let mut initiating = with(|settings| settings.default_family = family);
        let mut receiving = version_1();
        let request = sent(&initiating.initiate(offered, &amr(), at(0)).unwrap());
        let confused = sent(&deliver(&mut receiving, &request));
        assert_eq!(heading(&confused), (1, Kind::Confused));
        let request = sent(&initiating.receive(confused.as_bytes(), at(3)));
        assert_eq!((heading(&request), initiating.deadline()), ((1, Kind::Request), Some(at(8))));
        assert!(!request.contains("ANAT") && !confused.contains("ANAT"));
        let _ = receiving.receive(request.as_bytes(), at(6));
        let accepted = sent(&receiving.accept(local, &amr()).unwrap());
        let _ = initiating.receive(accepted.as_bytes(), at(7));
        assert_agree(&initiating, &receiving);
    }
}

#[test]
fn confused_fails_when_no_other_version_is_left() {
    for versions in [&[3][..], &[2], &[1, 2], &[1, 1]] {
        let mut initiating = Call::amr(BOTH).initiating;
        let confuse = |version| deliver(&mut initiating, &format!("  a=ipbcp:{version} Confused"));
        let outputs: Vec<_> = versions.iter().map(confuse).collect();
        let failure = Failure::Confused(Version(*versions.last().unwrap()));
        assert_eq!(outputs.last().unwrap(), &[Output::Failed(failure)]);
    }
}

#[test]
fn t1_expires() {
    assert_eq!((Timer::from_seconds(0), Timer::from_seconds(31)), (None, None));
    for seconds in [1, 30] {
        let mut bearer = with(|settings| settings.t1 = Timer::from_seconds(seconds).unwrap());
        bearer.initiate(ONE, &amr(), at(0)).unwrap();
        assert_eq!(bearer.handle_timeout(at(seconds - 1)), []);
        assert_eq!(bearer.handle_timeout(at(seconds)), [Output::Failed(Failure::TimedOut)]);
        assert_eq!(bearer.handle_timeout(at(99)), []);
    }
    let Call { mut initiating, accepted, .. } = Call::amr(ONE);
    assert_eq!(
        initiating.receive(accepted.as_bytes(), at(5)),
        [Output::Failed(Failure::TimedOut), Output::Discarded(Fault::Unexpected)]
    );
}

#[test]
fn release_stops_the_timer_and_sends_nothing() {
    let Call { mut initiating, mut receiving, request, .. } = Call::amr(ONE);
    initiating.release();
    receiving.release();
    assert_eq!((initiating.handle_timeout(at(99)), receiving.agreement()), (vec![], None));
    assert_eq!(deliver(&mut receiving, &request), [Output::Discarded(Fault::Unexpected)]);
}

#[test]
fn an_unexpected_message_is_discarded() {
    let Call { initiating, receiving, request, .. } = Call::amr(ONE);
    let mut deciding = general();
    deliver(&mut deciding, &request);
    for (before, kinds) in [
        (general(), &["Accepted", "Rejected", "Confused", "Other"][..]),
        (initiating, &["Request", "Other"]),
        (deciding, &["Request", "Accepted", "Rejected", "Confused"]),
        (receiving, &["Accepted", "Rejected", "Confused"]),
    ] {
        for kind in kinds {
            let mut bearer = before.clone();
            let outputs = deliver(&mut bearer, &altered(&request, "Request", kind));
            assert_eq!((outputs, &bearer), (vec![Output::Discarded(Fault::Unexpected)], &before));
        }
    }
}

#[test]
fn a_wrong_order_changes_nothing() {
    let mut bearer = general();
    let mut two_lines = amr();
    two_lines.parameters = Some("crc=1\r\na=inactive".into());
    assert!(bearer.initiate(ONE, &two_lines, at(0)).is_err());
    for addresses in [&[][..], &[INITIATING_IPV4, RECEIVING_IPV4]] {
        assert_eq!(bearer.initiate(addresses, &amr(), at(0)), Err(Fault::Grouping.into()));
    }
    assert_eq!(bearer.accept(RECEIVING_IPV4, &amr()), Err(Error::WrongState));
    assert_eq!(bearer.modify(&amr(), at(0)), Err(Error::WrongState));
    assert_eq!(bearer.reject(), Err(Error::WrongState));
    assert_eq!(bearer, general());

    deliver(&mut bearer, &Call::amr(ONE).request);
    let before = bearer.clone();
    assert_eq!(bearer.accept(RECEIVING_IPV6, &amr()), Err(Fault::Address(RECEIVING_IPV6).into()));
    assert_eq!(bearer.accept(RECEIVING_IPV4, &efr()), Err(Fault::Differs("payload type").into()));
    assert_eq!(bearer, before);
}
