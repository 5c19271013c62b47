//! Signals, digits and transcoding, as far as they are decided without any media.

use trgw_gateway::{Digit, LegId, MediaSettings, Observation, StreamId, TerminationId};

use crate::rig::{LOCAL, Rig, assert_has, remote};

fn party(realm: &str, media: &str) -> String {
    let descriptions =
        format!("{LOCAL},{}", remote("203.0.113.7", 4000)).replace("RTP/AVP 8", media);
    format!("A=ip/1/{realm}/${{M{{O{{MO=SR}},{descriptions}}}}}")
}

#[test]
fn what_cannot_be_played_or_heard_is_refused_and_changes_nothing() {
    let nb = "A=ip/1/peer/${M{O{BCP/BNCChar=IP/RTP,threegup/mode=Supp}}}".to_owned();
    for (add, cause) in [
        (party("peer", "RTP/SAVP 8"), "encrypted"),
        (party("peer", "RTP/AVP 18"), "lacks its codec G729"),
        (party("peer", "RTP/AVP -"), "has not been given"),
        (nb, "Nb user plane"),
    ] {
        let mut rig = Rig::new();
        rig.order(&format!("C=${{{add}}}"));
        let before: Vec<_> = rig.model.gateway.contexts(None).cloned().collect();
        for (descriptor, code) in [("SG{cg/rt}", 513), ("SG{dg/d1}", 513), ("E=1{dd/d1}", 512)] {
            let reply = rig.ask(&format!("C=1{{MF=*{{M{{O{{MO=LB}}}},{descriptor}}}}}"));
            assert_has(&reply, &format!("ER={code}"));
            assert_has(&reply, cause);
            assert!(rig.model.gateway.contexts(None).eq(&before));
        }
        assert_eq!(rig.model.gateway.take_media_plans(), []);
    }
}

#[test]
fn faulty_signals_and_events_have_their_codes() {
    let mut rig = Rig::with_call();
    for (descriptor, code) in [
        ("SG{cg/nothing}", 452),
        ("SG{an/apv{an=1}}", 513),
        ("SG{an/apf}", 457),
        ("SG{bcg/bdt{btd=up}}", 449),
        ("SG{dg/d1{SY=TO}}", 457),
        ("SG{tonegen/pt{tl=[dt,nothing]}}", 449),
        ("SG{SL=1{cg/dt{SY=OO},cg/bt}}", 449),
        ("SG{cg/dt{ST=3}}", 513),
        ("E=1{dd/ce}", 457),
        ("E=1{dd/ce{DM=unknown}}", 520),
        ("E=1{dd/std{tl=dt}}", 449),
    ] {
        assert_has(
            &rig.ask(&format!("C=1{{MF=ip/1/peer/1{{{descriptor}}}}}")),
            &format!("ER={code}"),
        );
    }
}

#[test]
fn signals_events_and_maps_are_audited_and_keep_active_is_obeyed() {
    let mut rig = Rig::with_call();
    rig.order("C=1{MF=ip/1/peer/1{DM=x0001{(xx)},E=4{dd/ce{DM=x0001},dd/d1{KA}},SG{bcg/brt{btd=both,DR=500}}}}");
    rig.order("C=1{MF=ip/1/peer/1{SG{bcg/brt{KA},cg/bt{KA}}}}");
    let audit = rig.order("C=1{AV=ip/1/peer/1{AT{E,SG,DM}}}");
    for part in
        ["SG{bcg/brt{ST=1,SY=TO,DR=500,btd=both}}", "dd/d1{KA}", "DM=x0001{T:16,S:4,L:16,(xx)}"]
    {
        assert_has(&audit, part);
    }
    assert_eq!(rig.model.gateway.streams_in_daemon(), 2);
    rig.order("C=1{MF=ip/1/peer/1{E,SG}}");
    assert_eq!(rig.model.gateway.streams_in_daemon(), 0);
}

#[test]
fn the_same_digit_is_notified_each_time_while_the_controller_is_slow() {
    let mut rig = Rig::with_call();
    rig.order("C=1{MF=ip/1/peer/1{E=4{dd/d1}}}");
    let leg = LegId { termination: TerminationId(1), stream: StreamId(1) };
    for key in "1121".chars().filter_map(Digit::of_key) {
        rig.model.gateway.observe(leg, Observation::Pressed(key), rig.model.now);
    }
    (0..3).for_each(|_| _ = rig.expect("dd/d1"));
    rig.expect_silence();
}

#[test]
fn only_sides_that_share_no_codec_are_transcoded() {
    for (first, second, streams) in [
        ("RTP/AVP 8", "RTP/AVP 0", Some(2)),
        ("RTP/AVP 8 0", "RTP/AVP 0", Some(0)),
        ("RTP/AVP 8", "RTP/AVP -", Some(0)),
        ("RTP/SAVP 8", "RTP/SAVP 8", Some(0)),
        ("RTP/SAVP 8", "RTP/SAVP 0", None),
        ("RTP/AVP 8", "RTP/AVP 18", None),
    ] {
        let mut rig = Rig::new();
        let reply = rig.ask(&format!("C=${{{},{}}}", party("peer", first), party("ims", second)));
        assert_eq!(
            (!reply.contains("ER=515")).then(|| rig.model.gateway.streams_in_daemon()),
            streams
        );
    }
}

#[test]
fn a_fourth_party_needs_codecs_that_can_be_mixed() {
    let mut rig = Rig::new();
    let add = party("peer", "RTP/AVP 18");
    rig.order(&format!("C=${{{add},{add},{add}}}"));
    assert_has(&rig.ask(&format!("C=1{{{add}}}")), "ER=515");
}

#[test]
fn a_signal_that_no_one_hears_counts_against_the_limit() {
    let mut rig = Rig::new();
    rig.model.gateway.set_media_settings(MediaSettings { max_streams: 1, amr: false });
    let add = "C=${A=ip/1/peer/${SG{bcg/brt{btd=int}}}}";
    rig.order(add);
    assert_has(&rig.ask(add), "ER=510");
    rig.order("C=1{MF=*{SG}}");
    rig.order(add);
    assert_eq!(rig.model.gateway.streams_in_daemon(), 1);
}

#[test]
fn access_transfer_between_like_codecs_needs_no_service() {
    let mut rig = Rig::new();
    let [peer, ims] = ["peer", "ims"].map(|realm| party(realm, "RTP/AVP 8"));
    rig.order(&format!("C=${{{peer},{ims}}}"));
    let triples = "TP{ip/1/peer/1,$,IS,ip/1/ims/2,$,BW,ip/1/ims/2,ip/1/peer/1,OW}";
    rig.order(&format!("C=1{{{triples},{peer}}}"));
    rig.order("C=1{S=ip/1/peer/1}");
    assert_eq!(rig.model.gateway.take_media_plans(), []);
}
