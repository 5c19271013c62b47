//! SIP, H.248 and IPBCP each write SDP in their own way.

#![cfg(test)]

use trgw_sdp::{AddressType, Bandwidth, Direction, Field, Origin, Session};

const OFFER: &str = "v=0\r\no=carol 28908445260000000000000 7 IN IP4 pc.example\r\ns= \r\n\
    c=IN IP4 192.0.2.7\r\nt=0 0\r\na=sendonly\r\ny=unknown\r\n\
    m=audio 5004/2 RTP/SAVP 9 96 97\r\nb=AS:80\r\na=rtpmap:96 opus/48000/2\r\n\
    a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:a2V5 \r\na=rtcp:6001 IN IP6 2001:db8::7\r\na=rtcp-mux\r\n\
    m=image 0 udptl t38\r\nc=IN IP6 2001:DB8::8\r\na=inactive\r\na=msid-semantic: WMS\r\n";

#[test]
fn a_sip_offer_is_written_back_unchanged() {
    let session: Session = OFFER.parse().unwrap();
    assert_eq!(session.validate(), Ok(()));
    assert_eq!(session.to_string(), OFFER);
}

#[test]
fn media_inherits_address_and_direction_from_the_session() {
    let session: Session = OFFER.parse().unwrap();
    let seen: Vec<_> = (session.media.iter())
        .map(|media| {
            let address = media.effective_connection(&session).unwrap().unwrap().ip();
            (address, media.effective_direction(&session))
        })
        .collect();
    assert_eq!(
        seen,
        [
            ("192.0.2.7".parse().ok(), Direction::SendOnly),
            ("2001:db8::8".parse().ok(), Direction::Inactive)
        ]
    );
}

#[test]
fn media_lines_are_typed() {
    let session: Session = OFFER.parse().unwrap();
    let [audio, fax] = &session.media[..] else { panic!("{session}") };
    let line = audio.media_line().unwrap();
    assert_eq!((line.port, line.port_count), (Field::Value(5004), Some(Field::Value(2))));
    let rates: Vec<_> =
        line.payload_types().map(|number| audio.clock_rate(number).unwrap()).collect();
    assert_eq!(rates, [Some(8000), Some(48_000), None]);
    assert_eq!(audio.bandwidth("as"), Ok(Some(Bandwidth::new("AS", 80))));
    assert_eq!(audio.rtcp().unwrap().unwrap().to_string(), "6001 IN IP6 2001:db8::7");
    assert!(line.is_rtp() && audio.rtcp_mux());
    assert!(!fax.media_line().unwrap().is_rtp() && !fax.rtcp_mux());
}

#[test]
fn h248_has_wildcards_and_alternatives() {
    let text = "\n  c=IN IP6 $\n  m=- $ RTP/AVP -\n b=AS:$\na=rtcp:$\na=rtpmap:$ AMR/8000\n\nv=0\r\no=- $ $ IN $ $\r\nm=image $ udptl t38 ";
    let [first, second] = &Session::parse_alternatives(text).unwrap()[..] else { panic!() };
    let connection = first.connection().unwrap().unwrap();
    assert_eq!(
        (connection.address_type, connection.address),
        (Field::Value(AddressType::Ip6), Field::Choose)
    );
    let media = &first.media[0];
    let line = media.media_line().unwrap();
    assert_eq!((line.kind, line.formats), (Field::Unspecified, vec![Field::Unspecified]));
    assert!(media.bandwidths().unwrap()[0].amount.is_choose());
    assert!(media.rtcp().unwrap().unwrap().port.is_choose());
    assert!(media.rtp_maps().unwrap()[0].payload_type.is_choose());
    assert!(second.origin().unwrap().unwrap().address.address_type.is_choose());
    assert_eq!(Session::parse_alternatives(" \n"), Ok(Vec::new()));
}

#[test]
fn the_spelling_of_ipbcp_examples_is_mended() {
    let text = "v=0 \ns= \nt=0 0 \na=ipbcp 2 Request \nm=audio 0 RTP/AVP 96 \nc= IN IP4 0.0.0.0 \na=mid 1 \n";
    let mut session: Session = text.parse().unwrap();
    assert_eq!(session.attribute("ipbcp"), Some("2 Request"));
    session.complete(&Origin::new(0, 0, "2001:db8::1".parse().unwrap()));
    assert_eq!(
        session.to_string(),
        "v=0\r\no=- 0 0 IN IP6 2001:db8::1\r\ns=-\r\nt=0 0\r\na=ipbcp:2 Request\r\n\
         m=audio 0 RTP/AVP 96\r\nc=IN IP4 0.0.0.0\r\na=mid:1\r\n"
    );
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn a_captured_ipbcp_request_is_written_back_unchanged() {
    let folder = std::env::var("TRGW_VECTORS").expect("TRGW_VECTORS is not set");
    let tunnelled =
        std::fs::read_to_string(format!("{folder}/h248/ipbcp/request-v1.bctp")).unwrap();
    let text = &tunnelled[2..];
    let session: Session = text.parse().unwrap();
    assert!(session.media[0].rtp_map(100).unwrap().unwrap().is("vnd.3gpp.iufp"));
    assert_eq!(session.to_string(), text);
}
