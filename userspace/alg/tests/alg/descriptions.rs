//! What is changed in a description, and what is not.

use trgw_alg::ng::bencode::Value;
use trgw_gateway::{Dscp, Rtcp, Tagging};

use crate::rig::{A, B, Rig, WAY, attributes, body, odd, sdp, target};

#[test]
fn unknown_lines_and_keys_pass_byte_for_byte() {
    let kept = b"i=caf\xe9\r\nb=AS:80\r\ny=odd\r\na=x-vendor two  words \r\n\
        a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:c2VjcmV0|2^20|1:32\r\na=fmtp:101 0-15\r\n";
    let description = |address: &str, port: u16| {
        let start = format!(
            "v=0\r\no=- 007 1 IN IP4 host\r\ns= \r\nt=0 0\r\nm=audio {port} RTP/SAVP 8 101\r\nc=IN {address}\r\n"
        );
        [start.as_bytes(), kept].concat()
    };
    let mut rig = Rig::new();
    let request = rig.request("offer c a", WAY, &description("IP4 192.0.2.2", 4000));
    let (reply, expected) =
        (rig.handle(&request).unwrap(), description("IP6 2001:db8:b::1", 20000));
    assert!(body(&reply).get("sdp") == Some(&Value::Bytes(&expected)), "{}", reply.escape_ascii());
}

#[test]
fn no_other_way_to_the_author_is_passed_on() {
    let ice = "a=ice-ufrag:x\na=ice-pwd:y\na=candidate:1 1 UDP 1 192.0.2.2 4000 typ host\n\
               a=end-of-candidates\na=altc:1 IP4 192.0.2.2 4000\na=mid:0\n";
    let offer = sdp(A, ice).replace("t=0 0\n", "t=0 0\na=ice-lite\n");
    let offered = Rig::new().pass("offer c a", &format!("{WAY} replace-origin"), &offer);
    assert_eq!(offered, sdp("[2001:db8:b::1]:20000", "a=mid:0\n"));
}

#[test]
fn a_line_over_tcp_is_left_to_the_parties() {
    let mut rig = Rig::new();
    let offered = rig.pass("offer c a", WAY, &sdp(A, "m=message 2855 TCP/MSRP *\na=path:x\n"));
    assert_eq!(attributes(&offered), "m=message 2855 TCP/MSRP *\nc=IN IP4 192.0.2.2\na=path:x\n");
    assert_eq!(rig.pairs(), 2);
}

#[test]
fn rtcp_goes_where_its_attribute_says() {
    let mut rig = Rig::new();
    let offered = rig.pass("offer c a", WAY, &sdp(A, "a=rtcp:4711 IN IP4 192.0.2.9\n"));
    assert_eq!(attributes(&offered), "a=rtcp:20001 IN IP6 2001:db8:b::1\n");
    let answered = rig.pass("answer c a b", "", &sdp(B, "a=rtcp:5005\n"));
    assert_eq!(attributes(&answered), "a=rtcp:10001\n");
    let (a, b) = (odd(target(&answered, 0)), odd(target(&offered, 0)));
    rig.converse(("192.0.2.9:4711", a), ("[2001:db8:b::2]:5005", b));
}

#[test]
fn each_side_multiplexes_if_it_has_agreed_to() {
    // Whether a=rtcp-mux is in the offer, passed on, in the answer, and passed back.
    for (flag, expected) in [
        ("", [true, true, true, true]),
        ("", [true, true, false, false]),
        ("", [false, false, true, false]),
        ("rtcp-mux-demux", [true, false, false, true]),
        ("rtcp-mux-accept", [true, true, false, true]),
        ("rtcp-mux-reject", [true, true, true, false]),
        ("rtcp-mux-offer", [false, true, true, false]),
    ] {
        let (mut rig, line) =
            (Rig::new(), expected.map(|has| if has { "a=rtcp-mux\n" } else { "" }));
        let offered = rig.pass("offer c a", &format!("{WAY} {flag}"), &sdp(A, line[0]));
        let answered = rig.pass("answer c a b", "", &sdp(B, line[2]));
        assert_eq!([attributes(&offered), attributes(&answered)], [line[1], line[3]], "{flag}");
        let muxes = |sdp| rig.leg(target(sdp, 0)).transport.rtcp == Rtcp::Multiplexed;
        assert_eq!([muxes(&answered), muxes(&offered)], [expected[3], expected[1] && expected[2]]);
    }
}

#[test]
fn a_dtls_handshake_passes_a_one_way_stream() {
    let mut rig = Rig::new();
    let dtls =
        |address, direction| sdp(address, &format!("a=fingerprint:sha-256 00\na={direction}\n"));
    let b = target(&rig.pass("offer c a", WAY, &dtls(A, "sendonly")), 0);
    let a = target(&rig.pass("answer c a b", "", &dtls(B, "recvonly")), 0);
    rig.converse((A, a), (B, b));
}

#[test]
fn the_answer_gives_the_clock_rate_and_tos_the_code_point() {
    let mut rig = Rig::new();
    let opus = "a=rtpmap:96 opus/48000/2\n";
    let offer = sdp(A, opus).replace("AVP 8", "AVP 8 96");
    let b = target(&rig.pass("offer c a", &format!("{WAY} TOS=184"), &offer), 0);
    let a = target(&rig.pass("answer c a b", "", &sdp(B, opus).replace("AVP 8", "AVP 96")), 0);
    for stream in [a, b].map(|port| rig.leg(port).stream) {
        assert_eq!(
            (stream.clock_rate, stream.tagging),
            (48_000, Tagging::Mark(Dscp::new(46).unwrap()))
        );
    }
}

#[test]
fn codecs_are_left_out_by_name() {
    let lines = "a=rtpmap:96 opus/48000/2\na=fmtp:96 stereo=1\na=rtpmap:101 telephone-event/8000\n";
    let offer = sdp(A, lines).replace("AVP 8", "AVP 96 0 8 101");
    for (flags, formats) in [
        ("codec-strip-OPUS/48000", "0 8 101"),
        (
            "codec-strip=all codec-offer=PCMA codec-offer=PCMU codec-except=telephone-event",
            "8 0 101",
        ),
    ] {
        let offered = Rig::new().pass("offer c a", flags, &offer);
        assert!(offered.ends_with(&format!("AVP {formats}\na=rtpmap:101 telephone-event/8000\n")));
    }
    assert!(Rig::new().refusal("offer c a", "codec-strip=all", &offer).contains("no codec"));
}

#[test]
fn a_faulty_description_is_refused_with_its_cause() {
    let good = sdp(A, "");
    for (offer, cause) in [
        (String::new(), "empty"),
        ("s=-\n".into(), "v="),
        (good.replace("4000", "70000"), "line 6: '70000' is not a valid port"),
        (good.replace("4000", "$"), "media line 1 has no port"),
        (good.replace("4000", "4000/2"), "several ports"),
        (good.replace("c=IN IP4 192.0.2.2\n", ""), "media line 1 has no c="),
        (good.replace("c=IN IP4 192.0.2.2", "c=IN IP4 phone.example"), "'phone.example' is not"),
        (good.replace("c=IN IP4 192.0.2.2", "c=IN IP4 224.0.0.9"), "multicast"),
        (sdp(A, "a=rtcp:4001 IN IP4 127.0.0.1\n"), "loopback"),
        (sdp(A, "a=rtcp:\x1b[2J\n"), "'\\u{1b}[2J' is not"),
        (sdp(A, &"m=video 0 RTP/AVP 34\n".repeat(64)), "over 64 media lines"),
        (sdp(A, &"a=x\n".repeat(9000)), "over 32768 bytes"),
    ] {
        let reason = Rig::new().refusal("offer c a", WAY, &offer);
        assert!(reason.contains(cause), "{reason}");
    }
}
