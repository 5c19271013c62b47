//! Bad input gives an error with line and cause, and never a panic.

#![cfg(test)]

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use trgw_sdp::Session;

#[test]
fn each_error_names_line_and_cause() {
    for (text, expected) in [
        ("", "1: the description is empty"),
        ("v=0\r\n\r\nkey", "3: expected a letter and '='"),
        ("v=0\ns=\0", "2: the line holds a zero octet"),
        ("v=0\ns=-\nv=0", "3: a second description starts here"),
        ("v=1", "1: '1' is not a valid version"),
        ("v=0\no=- 1 one IN IP4 a", "2: 'one' is not a valid session version"),
        ("c=IN IP4", "1: the address is missing"),
        ("c=IN IP4 ::1", "1: the address ::1 is not of the declared type"),
        ("c=IN IP4 192.0.2.256", "1: '192.0.2.256' is not a valid address"),
        ("c=IN IP4 192.0.2.1 x", "1: 'x' follows the last field"),
        ("b=AS", "1: the bandwidth is missing"),
        ("v=0\nm=audio 65536 RTP/AVP 0", "2: '65536' is not a valid port"),
        ("m=- 1 - -\na=rtcp:x", "2: 'x' is not a valid RTCP port"),
        ("m=- 1 - -\na=rtpmap:128 A/1", "2: '128' is not a valid payload type"),
        ("m=- 1 - -\na=rtpmap:96 AMR", "2: the clock rate is missing"),
        ("m=- 1 - -\na=rtpmap:96 AMR/0", "2: '0' is not a valid clock rate"),
    ] {
        let error = text.parse().and_then(|session: Session| session.validate()).unwrap_err();
        assert_eq!(error.to_string(), format!("SDP line {expected}"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(8866),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_is_read_is_written_so_that_it_reads_the_same(
        text in "( ?[vosicbmay]=(rtcp:|rtpmap:|IN IP4 |audio |AS:)?[-$0-9a-c/:. \té]{0,12}(\r\n|\n|\r)){0,8}"
    ) {
        let sessions = Session::parse_alternatives(&text).unwrap();
        let written: String = sessions.iter().map(Session::to_string).collect();
        let reread = Session::parse_alternatives(&written).unwrap();
        prop_assert_eq!(&reread, &sessions);
        for (before, after) in sessions.iter().zip(&reread) {
            let cause = |session: &Session| session.validate().map_err(|error| error.cause);
            prop_assert_eq!(cause(before), cause(after));
        }
    }
}
