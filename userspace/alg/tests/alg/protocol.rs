//! The ng protocol itself: framing, flags, repeats and replies.

use trgw_alg::ng::{bencode::Value, digest};
use trgw_gateway::{Commands, ContextId, ServiceState, TerminationId};

use crate::rig::{A, B, Rig, WAY, body, sdp, target, text};

fn string(text: &str) -> String {
    format!("{}:{text}", text.len())
}

#[test]
fn a_request_is_read_as_kamailio_writes_it() {
    let request = format!(
        "0_77_1 d8:supportsl10:load limite3:sdp{}14:address-family3:IP63:ICE6:remove3:TOSi184e\
         9:directionl4:peer3:imse5:flagsl18:SIP-source-addresse7:replacel6:origin18:session-connectione\
         18:transport-protocol7:RTP/AVP4:SDESl3:offe8:rtcp-muxl5:demuxe5:codecd5:stripl4:opusee\
         7:call-id1:c13:received-froml3:IP49:192.0.2.7e8:from-tag1:a7:command5:offere",
        string(&sdp("10.0.0.9:4000", "a=rtcp-mux\n"))
    );
    let mut rig = Rig::new();
    let expected = sdp("[2001:db8:b::1]:20000", "").replace('\n', "\r\n");
    let expected = format!("0_77_1 d6:result2:ok3:sdp{}e", string(&expected));
    assert_eq!(String::from_utf8(rig.handle(request.as_bytes()).unwrap()).unwrap(), expected);
    let a = target(&rig.pass("answer c a b", "", &sdp(B, "")), 0);
    assert_eq!(rig.leg(a).transport.remote, "192.0.2.7:4000".parse().ok());
}

#[test]
fn what_the_gateway_does_not_do_is_refused_by_name() {
    let (mut rig, ..) = Rig::with_call();
    for flag in [
        "ICE=force",
        "ICE=force-relay",
        "ICE-lite=forward",
        "trickle-ICE",
        "DTLS=passive",
        "SDES=unencrypted_srtp",
        "OSRTP-offer",
        "transport-protocol=RTP/SAVP",
        "UDP/TLS/RTP/SAVPF",
        "record-call=on",
        "record-call",
        "codec-transcode=PCMU",
        "codec-transcode-PCMU",
        "T.38=decode",
        "repacketize=30",
        "inject-DTMF",
        "generate-RTCP",
        "media-handover",
    ] {
        for words in ["offer new a", "answer c a b"] {
            let reason = rig.refusal(words, flag, &sdp(B, ""));
            assert!(reason.contains(flag) && reason.contains("does not"), "{reason}");
        }
    }
    let secure = sdp(A, "a=crypto:1 x inline:y\na=fingerprint:z\n").replace("AVP", "SAVP");
    for flag in ["RTP/AVP", "SDES-off", "DTLS=off"] {
        assert!(rig.refusal("offer new a", flag, &secure).contains(flag));
    }
    assert!(rig.refusal("start-recording c a", "", "").contains("start-recording"));
    // rtpengine_manage gives a BYE the flags of an INVITE.
    assert_eq!(text(&rig.ask("delete c a", "ICE=force", ""), "result"), "ok");
    assert_eq!(rig.pairs(), 0);
}

#[test]
fn what_asks_for_nothing_is_accepted_and_what_is_unknown_draws_a_warning() {
    let flags = "ICE=remove DTLS=off SDES-off RTP/AVP record-call=off trust-address strict-source";
    assert!(body(&Rig::new().ask("offer c a", flags, &sdp(A, ""))).get("warning").is_none());
    let reply = Rig::new().ask("offer c a", "co replace-username x=secret", &sdp(A, ""));
    assert_eq!(text(&reply, "warning"), "ignored: co, replace-username, x");
}

#[test]
fn a_repeated_request_is_answered_again_and_not_run_again() {
    let mut rig = Rig::new();
    let (offer, answer) = (sdp(A, "a=crypto:1 x inline:y\n"), sdp(B, ""));
    let requests = [
        ("delete later a", &offer),
        ("offer c a", &offer),
        ("answer c a b", &answer),
        ("delete c a", &offer),
    ];
    let requests = requests.map(|(words, sdp)| rig.request(words, WAY, sdp.as_bytes()));
    let mut outcomes = [const { None }; 4];
    let mut run = |rig: &mut Rig| {
        let all = requests.iter().zip(&mut outcomes);
        Vec::from_iter(all.map(|(request, outcome)| rig.handle_once(request, outcome)))
    };
    let replies = run(&mut rig);
    rig.pass("offer later a", "", "v=0\n");
    let before = rig.state();
    assert_eq!(run(&mut rig), replies);
    assert_eq!(rig.state(), before);
    assert!(!format!("{outcomes:?}").contains("inline"));
    // A proxy that has restarted may give another request the same cookie.
    assert_ne!(digest(b"2 d7:command6:delete7:call-id1:ce"), digest(&requests[1]));
}

#[test]
fn a_session_follows_what_another_front_end_does_to_its_call() {
    for moves in [false, true] {
        let (mut rig, ..) = Rig::with_call();
        let (context, termination) = (ContextId(1), TerminationId(1));
        if moves {
            let (attributes, request) = Default::default();
            rig.model.move_termination(context, termination, None, &attributes, &request).unwrap();
        } else {
            rig.model.subtract(context, Some(termination)).unwrap();
        }
        rig.hand_over_events();
        assert_eq!(rig.alg.session(context), None);
        assert_eq!(rig.pairs(), if moves { 2 } else { 0 });
    }
}

#[test]
fn a_gateway_without_room_says_so_in_the_words_that_kamailio_knows() {
    let mut rig = Rig::new();
    (0..4).for_each(|call| _ = rig.pass(&format!("offer {call} a"), WAY, &sdp(A, "")));
    assert_eq!(rig.refusal("offer c a", WAY, &sdp(A, "")), "Ran out of ports");
    rig.model.gateway.set_service(ServiceState::Draining);
    assert_eq!(rig.refusal("offer c a", "", &sdp(B, "")), "Parallel session limit reached");
    assert_eq!(
        text(&rig.ask("offer c a", "supports=load-limit", &sdp(B, "")), "result"),
        "load limit"
    );
    rig.pass("offer c a", "emergency", &sdp(B, ""));
    rig.pass("answer 0 a b", "", &sdp(B, ""));
}

#[test]
fn calls_are_listed_and_described() {
    let (mut rig, a, _) = Rig::with_call();
    rig.pass("offer d a", WAY, &sdp(A, ""));
    assert_eq!(rig.handle(b"x d7:command4:liste").unwrap(), b"x d5:callsl1:c1:de6:result2:oke");
    assert_eq!(
        rig.handle(b"x d7:command4:list5:limiti1ee").unwrap(),
        b"x d5:callsl1:ce6:result2:oke"
    );

    rig.relay(A, a);
    let reply = String::from_utf8(rig.ask("query c b", "", "")).unwrap();
    let stream = "d8:endpointd7:address9:192.0.2.26:family4:IPv44:porti4000ee6:family4:IPv4\
                  13:local address9:192.0.2.110:local porti10000e5:statsd5:bytesi0e6:errorsi0e7:packetsi1eee";
    for part in ["7:createdi1000000e", "16:in dialogue with1:b", stream] {
        assert!(reply.contains(part), "{reply}");
    }
    assert_eq!(text(&rig.ask("delete e a", "", ""), "warning"), "Unknown call-id");
    assert_eq!(rig.refusal("delete e a", "ICE=force fatal", ""), "Unknown call-id");
}

#[test]
fn a_list_ends_where_the_datagram_does() {
    let mut rig = Rig::new();
    (0..200).for_each(|call| _ = rig.pass(&format!("offer {call:0512} a"), "", "v=0\n"));
    let reply = rig.handle(b"x d7:command4:list5:limiti1000ee").unwrap();
    assert!(matches!(body(&reply).get("calls"), Some(Value::List(calls)) if calls.len() > 100));
}

#[test]
fn a_faulty_message_gets_its_cause_or_no_reply() {
    let mut rig = Rig::new();
    for (message, cause) in [
        (String::new(), "byte 0: it ends early"),
        ("d7:command4:ping".into(), "byte 16: it ends early"),
        ("d7:command9:pinge".into(), "runs past the end"),
        ("d7:command99999999999999999999:e".into(), "64 bits"),
        ("di1e1:xe".into(), "expected a string"),
        ("d7:command4:pingee".into(), "something follows"),
        ("l".repeat(60_000), "nested over 8 deep"),
        (format!("l{}e", "0:".repeat(1024)), "over 1024 values"),
        ("le".into(), "not a dictionary"),
        ("{\"command\": \"ping\"}".into(), "JSON"),
        ("de".into(), "the command is missing"),
        ("d7:command5:offere".into(), "the sdp is missing"),
        ("d7:command5:offer3:sdp3:v=0e".into(), "the call-id is missing"),
        ("d7:command6:answer3:sdp3:v=07:call-id1:c8:from-tag1:ae".into(), "the to-tag is missing"),
        ("d7:command6:delete7:call-idi1ee".into(), "call-id must be a string"),
        (format!("d7:command5:query7:call-id{}e", string(&"x".repeat(513))), "over 512 bytes"),
    ] {
        let reason = text(&rig.handle(format!("x {message}").as_bytes()).unwrap(), "error-reason");
        assert!(reason.contains(cause), "{reason}");
    }
    let long = format!("{} d7:command4:pinge", "x".repeat(257));
    for unanswered in ["", "d7:command4:pinge", " d7:command4:pinge", &long, "x d6:result4:ponge"] {
        assert_eq!(rig.handle(unanswered.as_bytes()), None);
    }
}
