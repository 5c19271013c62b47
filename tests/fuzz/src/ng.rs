//! ng requests and the SDP in them, to an ALG that has a call.
//!
//! Bencode states its lengths, so few changes to a description survive it. A message that starts
//! with a letter is therefore a line of words, a line of flags and a description, to be encoded.

#[path = "../../../userspace/alg/tests/alg/rig.rs"]
#[expect(dead_code, reason = "the ALG's tests use the rest")]
mod rig;

use trgw_alg::ng::bencode::Value;

use self::rig::{A, B, REST, Rig, WAY, body, sdp};

pub fn seeds() -> Vec<Vec<u8>> {
    let more = "a=rtcp:4711 IN IP4 192.0.2.9\na=ecn-capable-rtp: ice,leap ect=1\na=sendonly\n\
                m=video 6000 RTP/AVP 96\nc=IN IP4 0.0.0.0\na=rtpmap:96 H264/90000\na=rtcp-mux\n\
                m=image 7000 udptl t38\nm=message 9 TCP/MSRP *\n";
    let flags = "replace-origin rtcp-mux-demux codec-strip=PCMA received-from=192.0.2.7 TOS=184";
    let requests = [
        ("offer c a b", flags, sdp(A, more)),
        ("answer c a b", "asymmetric", sdp(B, "m=video 0 RTP/AVP 96\n")),
        ("offer d a - one", WAY, sdp(A, "")),
        ("answer d a c one", "", sdp(B, "")),
        ("query c a", "", String::new()),
        ("list", "", String::new()),
        ("delete c a b", "delete-delay=1", String::new()),
    ];
    let spelt = requests
        .each_ref()
        .map(|(words, flags, sdp)| format!("{words}\n{flags}\n{sdp}").into_bytes());
    let encoded =
        requests.map(|(words, flags, sdp)| Rig::new().request(words, flags, sdp.as_bytes()));
    let pairs = spelt.windows(2).map(|pair| pair.join(crate::SEPARATOR));
    pairs.chain(spelt.clone()).chain(encoded).collect()
}

pub fn exercise(input: &[u8]) {
    let (mut rig, ..) = Rig::with_call();
    for message in crate::messages(input) {
        let mut parts = message.splitn(3, |&byte| byte == b'\n');
        let [words, flags, sdp] = [(); 3].map(|()| parts.next().unwrap_or_default());
        let request = match (str::from_utf8(words), str::from_utf8(flags)) {
            (Ok(words), Ok(flags)) if words.starts_with(char::is_alphabetic) => {
                rig.request(words, flags, sdp)
            }
            _ => message.into(),
        };
        check(&mut rig, &request);
        rig.wait(REST);
    }
}

/// The reply must be readable, and a refusal must change nothing.
fn check(rig: &mut Rig, request: &[u8]) {
    let before = rig.state();
    let Some(reply) = rig.handle(request) else { return assert_eq!(rig.state(), before) };
    let body = body(&reply);
    if body.get("error-reason").is_some() {
        assert_eq!(rig.state(), before);
    }
    if let Some(Value::Bytes(sdp)) = body.get("sdp") {
        String::from_utf8_lossy(sdp).parse::<trgw_sdp::Session>().unwrap();
    }
    assert_eq!(rig.model.backend.bindings.len(), 2 * rig.pairs());
}
