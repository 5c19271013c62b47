//! The Nb profile: TS 29.414 clause 6.

#![cfg(test)]

mod support;

use support::*;
use trgw_ipbcp::{Failure, Fault, Kind, Media, Output};

fn call() -> Call {
    Call::new(nb(), ONE, &Media::nb(110), RECEIVING_IPV4)
}

#[test]
fn the_payload_type_is_echoed_and_the_origin_is_the_connection() {
    let call = call();
    for (text, host, port) in [(&call.request, 1, 4000), (&call.accepted, 2, 5000)] {
        let address = format!("IN IP4 192.0.2.{host}\r\n");
        assert!(text.contains(&format!("o=- 0 0 {address}s=-\r\nc={address}")));
        let media = format!("m=audio {port} RTP/AVP 110\r\na=rtpmap:110 VND.3GPP.IUFP/16000\r\n");
        assert!(text.ends_with(&media));
    }
    call.established();
}

#[test]
fn other_attributes_are_ignored_and_never_sent() {
    let extra = "IuFP/16000\r\na=ptime:900\r\na=fmtp:110 x\r\na=rtpmap:?\r\na=sendonly";
    let mut call = call();
    let mut receiving = nb();
    let outputs = deliver(&mut receiving, &altered(&call.request, "IUFP/16000", extra));
    let [Output::Offered(offer)] = &outputs[..] else { panic!("{outputs:?}") };
    assert_eq!(offer.media, Media::nb(110));
    let mut media = Media::nb(110);
    media.packet_time = Some(20);
    assert_eq!(sent(&receiving.accept(RECEIVING_IPV4, &media).unwrap()), call.accepted);
    call.accepted = altered(&call.accepted, "IUFP/16000", extra);
    call.established();
}

#[test]
fn other_media_and_odd_ports_are_refused() {
    for (from, to) in [
        ("VND.3GPP.IUFP", "AMR-WB"),
        ("16000", "8000"),
        ("110", "95"),
        ("audio", "video"),
        ("RTP/AVP", "RTP/SAVP"),
        ("000 RTP", "001 RTP"),
        ("a=rtpmap", "a=other"),
    ] {
        let Call { mut initiating, request, accepted, .. } = call();
        let outputs = deliver(&mut nb(), &altered(&request, from, to));
        assert_eq!(heading(&sent(&outputs)).1, Kind::Rejected);
        let outputs = deliver(&mut initiating, &altered(&accepted, from, to));
        assert!(matches!(outputs[..], [Output::Failed(Failure::IncorrectAccepted(_))]), "{to}");
    }
    assert!(nb().initiate(ONE, &amr(), at(0)).is_err());
}

#[test]
fn there_is_no_modification() {
    let request = altered(&call().request, "110", "111");
    let (mut initiating, mut receiving) = call().established();
    assert_eq!(initiating.modify(&Media::nb(111), at(1)), Err(Fault::NotModifiable.into()));
    let outputs = deliver(&mut receiving, &request);
    assert_eq!(heading(&sent(&outputs)).1, Kind::Rejected);
    assert_eq!(outputs[1], Output::Refused(Fault::NotModifiable));
    assert_agree(&initiating, &receiving);
}
