//! Registration, failover and hand-off.

use crate::{
    model::model,
    rig::{PRIMARY, Rig, SECONDARY, assert_has, inside, settings},
};

const PING: &str = "C=-{AV=ROOT{AT{}}}";

fn cold() -> Rig {
    Rig::cold(settings(), model(None))
}

/// Has the gateway ask a controller that no longer answers, until it gives up.
fn lose_controller(rig: &mut Rig) {
    rig.order("C=-{MF=ROOT{E=1{it/ito{mit=6000}}}}");
    rig.wait(60.0);
    assert_has(&rig.report().text, "it/ito");
    rig.wait(10.0);
}

#[test]
fn it_registers_in_version_1_and_takes_no_command_before_the_reply() {
    let mut rig = cold();
    assert_has(&rig.ask(PING), "ER=505");
    let registration = rig.accept();
    assert_eq!((registration.to.as_str(), registration.version), (PRIMARY, 1));
    assert_eq!(
        registration.text,
        r#"C=-{SC=ROOT{SV{MT=RS,RE="901 Cold Boot",V=2,PF=threegIx/2,19700101T00000000}}}"#
    );
    assert_eq!(rig.ask(PING), "C=-{AV=ROOT}");
    assert_eq!(rig.front_end.status().version, Some(2));
}

#[test]
fn the_controller_may_lower_the_version_and_name_another_port() {
    let mut rig = cold();
    let registration = rig.report();
    rig.answer(&registration, "C=-{SC=ROOT{SV{V=1,AD=2999}}}");
    rig.order("C=-{MF=ROOT{E=1{it/ito{mit=100}}}}");
    rig.wait(1.0);
    let notification = rig.report();
    assert_eq!((notification.to.as_str(), notification.version), ("203.0.113.1:2999", 1));
    rig.order(r#"C=-{SC=ROOT{SV{MT=RS,RE="900",AD=[203.0.113.1]:3000}}}"#);
    rig.answer(&notification, "C=-{N=ROOT}");
    rig.wait(1.0);
    assert_eq!(rig.report().to, "203.0.113.1:3000");
}

#[test]
fn it_goes_down_the_list_and_then_starts_again() {
    let mut rig = cold();
    assert_eq!(rig.report().to, PRIMARY);
    rig.wait(10.0);
    assert!(rig.repeats >= 5, "{}", rig.repeats);
    let second = rig.report();
    assert_eq!(second.to, SECONDARY);
    rig.answer(&second, r#"ER=406{"too old"}"#);
    assert_has(&rig.front_end.status().fault.unwrap(), "error 406: too old");
    rig.expect_silence();
    rig.wait(2.0);
    assert_eq!(rig.expect("MT=RS").to, PRIMARY);
    assert_eq!(rig.front_end.status().fault, None);
}

#[test]
fn it_follows_a_redirection_but_not_for_ever_and_not_to_a_stranger() {
    let mut rig = cold();
    for turn in 0..9 {
        let registration = rig.report();
        assert_eq!(registration.to, [PRIMARY, SECONDARY][turn % 2]);
        rig.answer(
            &registration,
            &format!("C=-{{SC=ROOT{{SV{{MG=[203.0.113.{}]}}}}}}", 2 - turn % 2),
        );
    }
    assert_has(&rig.front_end.status().fault.unwrap(), "keep naming each other");
    let registration = rig.report();
    rig.answer(&registration, "C=-{SC=ROOT{SV{MG=[203.0.113.66]:2944}}}");
    assert_has(&rig.front_end.status().fault.unwrap(), "not among the configured controllers");
}

#[test]
fn it_fails_over_with_its_calls_and_what_it_had_to_say() {
    let mut rig = Rig::with_call();
    lose_controller(&mut rig);
    assert_eq!(rig.closed, [PRIMARY.parse().unwrap()]);
    assert_eq!(rig.expect(r#"MT=FL,RE="909"#).to, SECONDARY);
    assert_eq!(rig.expect("it/ito").to, SECONDARY);
    assert_has(&rig.ask(PING), "ER=504");
    rig.controller = SECONDARY;
    assert_eq!(rig.order("C=1{AV=*{AT{}}}"), "C=1{AV=ip/1/peer/1,AV=ip/1/ims/2}");
}

#[test]
fn communication_up_goes_to_the_controller_that_was_lost() {
    let mut rig = Rig::with_call();
    lose_controller(&mut rig);
    assert_eq!(rig.report().to, SECONDARY);
    rig.wait(12.0);
    assert_eq!(rig.expect(r#"MT=DC,RE="900"#).to, PRIMARY);
    assert_eq!(rig.calls(), 1);
}

#[test]
fn a_lost_connection_is_a_lost_controller() {
    let mut rig = Rig::new();
    rig.front_end.handle_disconnection(rig.model.now, SECONDARY.parse().unwrap(), "reset");
    rig.expect_silence();
    rig.front_end.handle_disconnection(rig.model.now, PRIMARY.parse().unwrap(), "reset");
    assert_eq!(rig.expect("MT=FL").to, SECONDARY);
}

#[test]
fn it_is_handed_off_or_ordered_to_register_again() {
    let mut rig = Rig::with_call();
    rig.order(r#"C=-{SC=ROOT{SV{MT=HO,RE="903"}}}"#);
    assert_eq!(rig.expect(r#"MT=HO,RE="903"#).to, PRIMARY);
    rig.order(r#"C=-{SC=ROOT{SV{MT=HO,RE="903",MG=<mgc>}}}"#);
    assert_eq!(rig.expect("MT=HO").to, PRIMARY);
    assert_has(&rig.ask(r#"C=-{SC=ROOT{SV{MT=HO,RE="903",MG=[203.0.113.66]}}}"#), "ER=449");
    rig.order(r#"C=-{SC=ROOT{SV{MT=HO,RE="903",MG=[203.0.113.2]:2944}}}"#);
    assert_eq!(rig.expect("MT=HO").to, SECONDARY);
    assert_eq!(rig.calls(), 1);
}

#[test]
fn a_successor_that_does_not_answer_is_given_up() {
    let mut rig = Rig::new();
    rig.order(r#"C=-{SC=ROOT{SV{MT=HO,RE="903",MG=[203.0.113.2]}}}"#);
    assert_eq!(rig.report().to, SECONDARY);
    rig.wait(12.0);
    assert_eq!(rig.expect("MT=DC").to, PRIMARY);
}

#[test]
fn a_stranger_gets_no_answer_and_the_controller_may_use_any_port() {
    let mut rig = Rig::new();
    let request = b"!/2 <mgc> T=77{C=${A=$}}";
    assert!(rig.deliver("203.0.113.66:2944", request).is_empty());
    assert_eq!(rig.calls(), 0);
    let replies = rig.deliver("203.0.113.1:50000", request);
    assert_eq!(inside(&replies[0]), "C=1{A=ip/0/peer/1}");
    assert_eq!((rig.deliver(PRIMARY, request), rig.calls()), (replies, 1));
}
