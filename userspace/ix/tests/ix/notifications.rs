//! Events, on terminations and on ROOT.

use std::time::Duration;

use trgw_ix::Settings;

use crate::{
    model::model,
    rig::{LOCAL, Rig, assert_has, settings},
};

#[test]
fn a_heartbeat_comes_when_no_command_has() {
    let mut rig = Rig::with_call();
    rig.order("C=1{MF=ip/1/peer/1{E=7{hangterm/thb{timerx=60}}}}");
    rig.wait(59.0);
    rig.order("C=1{AV=ip/1/peer/1{AT{}}}");
    rig.wait(59.0);
    rig.expect_silence();
    rig.wait(1.0);
    assert_eq!(rig.accept().text, "C=1{N=ip/1/peer/1{OE=7{19700101T00015900:hangterm/thb}}}");
    rig.order("C=1{MF=ip/1/peer/1{E}}");
    rig.wait(600.0);
    rig.expect_silence();
}

#[test]
fn inactivity_is_watched_in_the_direction_asked_for() {
    let mut rig = Rig::with_call();
    rig.order(
        "C=1{MF=ip/1/peer/1{E=1{adid/ipstop{dt=8,dir=IN}}},MF=ip/1/ims/2{E=2{adid/ipstop{dt=8}}}}",
    );
    for _ in 0..9 {
        rig.model.backend.activity.sent += 1;
        rig.wait(1.0);
    }
    assert_has(&rig.expect("adid/ipstop").text, "N=ip/1/peer/1{OE=1");
    rig.expect_silence();
}

#[test]
fn an_ecn_failure_is_notified() {
    let mut rig = Rig::with_call();
    rig.order(
        "C=1{MF=ip/1/peer/1{M{O{ecnrous/ecnen=ON,ecnrous/initmethod=leap}},E=1{ecnrous/fail}}}",
    );
    rig.model.backend.activity.unmarked = 50;
    rig.wait(1.0);
    rig.expect("ecnrous/fail{ST=1,type=INIT}");
}

#[test]
fn released_bearers_are_reported_a_window_at_a_time() {
    let mut rig = Rig::new();
    rig.order("C=-{MF=ROOT{E=9{ipra/arc}}}");
    for _ in 0..100 {
        rig.order(&format!("C=${{A=ip/1/ims/${{M{{{LOCAL}}},E=1{{g/cause}}}}}}"));
    }
    rig.set_realm(1, false);
    rig.expect(r#"ipra/arc{nur=["ims"]}"#);
    assert_has(&rig.order("C=-{AV=ROOT{AT{M{TS{ipra/ar}}}}}"), r#"TS{ipra/ar=["peer"]}"#);
    rig.wait(3.01);
    assert_eq!(rig.unanswered(), 64);
    (0..100).for_each(|_| _ = rig.expect("g/cause{Generalcause=FT}"));
    rig.set_realm(1, true);
    rig.expect(r#"ipra/arc{nar=["ims"]}"#);
    rig.expect_silence();
}

#[test]
fn without_ipra_a_realm_change_is_a_capability_change() {
    let mut rig = Rig::new();
    rig.set_realm(1, false);
    rig.expect(r#"SC=ROOT{SV{MT=DC,RE="917"#);
    rig.set_realm(1, true);
    rig.expect(r#"SC=ROOT{SV{MT=RS,RE="917"#);
}

#[test]
fn a_notification_ends_with_its_termination() {
    let mut rig = Rig::with_call();
    rig.order("C=1{MF=ip/1/peer/1{E=1{hangterm/thb{timerx=1}}}}");
    rig.wait(5.0);
    rig.report();
    rig.order("C=1{S=*}");
    rig.wait(60.0);
    rig.expect_silence();
    assert_eq!(rig.front_end.status().version, Some(2));
}

#[test]
fn any_message_restarts_the_inactivity_timer() {
    let mut rig = Rig::new();
    rig.order("C=-{MF=ROOT{E=3{it/ito{mit=500}}}}");
    rig.wait(4.9);
    rig.call();
    rig.wait(4.9);
    rig.expect_silence();
    rig.wait(0.1);
    assert_has(&rig.expect("it/ito").text, "C=-{N=ROOT{OE=3{");
    rig.order("C=-{MF=ROOT{E=3{it/ito{mit=0}}}}");
    rig.wait(600.0);
    rig.expect_silence();
}

#[test]
fn the_inactivity_timer_can_be_provisioned() {
    let keep_alive = Some(Duration::from_secs(20));
    let mut rig = Rig::with(Settings { keep_alive, ..settings() }, model(None));
    rig.wait(20.0);
    rig.expect("it/ito");
}

#[test]
fn congestion_is_reported_as_it_grows_and_ends() {
    let mut rig = Rig::with(settings(), model(Some(10)));
    rig.order("C=-{MF=ROOT{E=4{chp/mgcon}}}");
    (0..7).for_each(|_| _ = rig.call());
    rig.expect_silence();
    rig.call();
    rig.expect("chp/mgcon{reduction=10}");
    (0..2).for_each(|_| _ = rig.call());
    rig.wait(1.0);
    rig.expect("chp/mgcon{reduction=100}");
    assert_has(&rig.ask("C=${A=$}"), "ER=510");
    rig.order("C=${EG,A=$}");
    rig.order("C=*{W-S=*}");
    rig.wait(1.0);
    rig.expect("chp/mgcon{reduction=0}");
}
