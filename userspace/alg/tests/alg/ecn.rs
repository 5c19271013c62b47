//! The rules of TS 29.162 10.2.13.2.

use trgw_alg::Settings;
use trgw_gateway::{Ecn, Ect};

use crate::rig::{A, B, Rig, WAY, attributes, sdp, target};

const RELATED: &str =
    "a=rtcp-fb:* nack ecn\na=rtcp-fb:* nack pli\na=rtcp-xr:ecn-sum voip-metrics\n";
const UNRELATED: &str = "a=rtcp-fb:* nack pli\na=rtcp-xr:voip-metrics\n";

fn capable(value: &str) -> String {
    format!("{RELATED}a=ecn-capable-rtp:{value}\n")
}

/// The attributes that each party gets, and the parts of the offerer's and the answerer's stream.
fn negotiate(supported: bool, offer: &str, answer: &str) -> ([String; 2], [Ecn; 2]) {
    let mut rig = Rig::new();
    let realms_without_ecn = if supported { Vec::new() } else { vec!["ims".into()] };
    rig.alg.set_settings(Settings { realms_without_ecn, ..Settings::default() });
    let offered = rig.pass("offer c a", WAY, &sdp(A, offer));
    let answered = rig.pass("answer c a b", "", &sdp(B, answer));
    let parts = [&answered, &offered].map(|sdp| rig.leg(target(sdp, 0)).stream.ecn);
    ([offered, answered].map(|sdp| attributes(&sdp).into()), parts)
}

#[test]
fn an_offer_is_passed_on_without_the_method_ice_and_its_bits_then_pass_unchanged() {
    for (offered, passed) in [
        ("leap; ect=0", "leap; ect=0"),
        (" ice,leap ect=0; mode=setread", " leap ect=0; mode=setread"),
        (" rtp ice leap", " rtp,leap"),
    ] {
        let expected = ([capable(passed), capable(" leap")], [Ecn::Transparent; 2]);
        assert_eq!(negotiate(true, &capable(offered), &capable(" leap")), expected);
    }
}

#[test]
fn an_offer_with_ice_alone_loses_all_of_ecn() {
    let expected = ([UNRELATED.into(), UNRELATED.into()], [Ecn::Off; 2]);
    assert_eq!(negotiate(true, &capable(" ice ect=0"), &capable(" leap")), expected);

    let offer = sdp(A, "a=ecn-capable-rtp: ice\n").replace("t=0 0\n", "t=0 0\na=rtcp-xr:ecn-sum\n");
    assert!(!Rig::new().pass("offer c a", WAY, &offer).contains("a="));
}

#[test]
fn the_gateway_is_the_endpoint_if_the_answerer_or_its_network_lacks_ecn() {
    let own = format!("{UNRELATED}a=ecn-capable-rtp: leap ect=0\n");
    let offer = capable(" leap ect=1");
    let parts = [Ecn::Endpoint(Ect::One), Ecn::Off];
    assert_eq!(negotiate(true, &offer, RELATED), ([offer.clone(), own.clone()], parts));
    assert_eq!(negotiate(false, &offer, RELATED), ([UNRELATED.into(), own], parts));
}

#[test]
fn without_leap_or_an_offer_there_is_no_ecn() {
    for offer in [capable(" rtp"), capable(" leap mode=setonly")] {
        assert_eq!(negotiate(true, &offer, ""), ([offer.clone(), String::new()], [Ecn::Off; 2]));
    }
    let expected = ([String::new(), UNRELATED.into()], [Ecn::Off; 2]);
    assert_eq!(negotiate(true, "", &capable(" leap")), expected);
}
