//! Out of service and back, from either side.

use trgw_gateway::{Commands, ContextId, ServiceState, TerminationId, TerminationRequest};

use crate::rig::{PRIMARY, Rig, SECONDARY, assert_has};

fn change(rig: &mut Rig, parameters: &str) {
    rig.order(&format!("C=-{{SC=ROOT{{SV{{{parameters}}}}}}}"));
}

#[test]
fn the_operators_changes_are_announced_in_order() {
    let mut rig = Rig::with_call();
    for service in [ServiceState::Draining, ServiceState::Out, ServiceState::In] {
        rig.model.set_service(service);
        rig.wait(0.0);
    }
    assert_eq!(rig.unanswered(), 1);
    for announcement in [r#"MT=GR,RE="905"#, r#"MT=FO,RE="905"#, r#"MT=RS,RE="900"#] {
        rig.expect(&format!("C=-{{SC=ROOT{{SV{{{announcement}"));
    }
    rig.expect_silence();
}

#[test]
fn a_new_or_rebooted_controller_learns_that_the_gateway_is_draining() {
    let mut rig = Rig::new();
    rig.model.set_service(ServiceState::Draining);
    rig.expect("MT=GR");
    change(&mut rig, r#"MT=RS,RE="900""#);
    assert_eq!(rig.model.gateway.service(), ServiceState::Draining);
    change(&mut rig, r#"MT=RS,RE="901""#);
    rig.expect("MT=GR");
    change(&mut rig, r#"MT=HO,RE="903",MG=[203.0.113.2]"#);
    rig.expect("MT=HO");
    assert_eq!(rig.expect("MT=GR").to, SECONDARY);
}

#[test]
fn a_graceful_order_keeps_calls_for_its_delay_and_admits_emergencies() {
    let mut rig = Rig::with_call();
    change(&mut rig, r#"MT=GR,RE="905""#);
    rig.wait(3600.0);
    assert_has(&rig.ask("C=${A=$}"), "ER=503");
    rig.order("C=${EG,A=$}");
    change(&mut rig, r#"MT=GR,RE="905",DL=30"#);
    rig.wait(29.0);
    assert_eq!(rig.calls(), 2);
    rig.wait(1.0);
    assert_eq!(rig.calls(), 0);
    rig.expect_silence();
}

#[test]
fn a_forced_order_releases_all_until_restoration() {
    let mut rig = Rig::with_call();
    change(&mut rig, r#"MT=FO,RE="905""#);
    assert_eq!(rig.calls(), 0);
    assert_has(&rig.order("C=-{AV=ROOT{AT{M}}}"), "SI=OS");
    change(&mut rig, r#"MT=RS,RE="900",DL=5"#);
    assert_has(&rig.ask("C=${EG,A=$}"), "ER=503");
    rig.wait(5.0);
    rig.call();
    rig.expect_silence();
}

#[test]
fn a_failing_controller_is_left_once_its_calls_have_ended() {
    let mut rig = Rig::with_call();
    change(&mut rig, r#"MT=GR,RE="909""#);
    rig.expect_silence();
    rig.order("C=1{S=*}");
    assert_eq!(rig.expect("MT=FL").to, SECONDARY);
    rig.controller = SECONDARY;
    rig.call();
}

#[test]
fn a_cold_boot_releases_the_controllers_calls_and_frees_its_identifiers() {
    let mut rig = Rig::with_call();
    rig.model.add(None, &Default::default(), &[TerminationRequest::default()]).unwrap();
    change(&mut rig, r#"MT=RS,RE="902""#);
    assert_eq!(rig.calls(), 2);
    change(&mut rig, r#"MT=RS,RE="901""#);
    assert_eq!(rig.targets(), [(ContextId(2), TerminationId(3))]);
    rig.deliver(PRIMARY, b"!/2 <mgc> T=2{C=${A=$}}");
    assert_eq!(rig.calls(), 2);
    rig.expect_silence();
}

#[test]
fn the_controller_takes_a_termination_out_of_service() {
    let mut rig = Rig::with_call();
    rig.order(r#"C=1{SC=*{SV{MT=GR,RE="905",DL=10}},SC=ip/1/ims/2{SV{MT=RS,RE="900"}}}"#);
    rig.wait(10.0);
    assert_eq!(rig.targets(), [(ContextId(1), TerminationId(2))]);
    rig.order(r#"C=1{SC=ip/1/ims/2{SV{MT=FO,RE="905"}}}"#);
    assert_eq!(rig.calls(), 0);
    rig.expect_silence();
}

#[test]
fn a_termination_that_another_front_end_releases_is_reported() {
    let mut rig = Rig::with_call();
    rig.model.subtract(ContextId(1), Some(TerminationId(2))).unwrap();
    rig.expect(r#"C=1{SC=ip/1/ims/2{SV{MT=FO,RE="905"#);
    rig.order("C=1{S=*}");
    rig.expect_silence();
}

#[test]
fn a_gateway_that_stops_says_so() {
    let mut rig = Rig::with_call();
    rig.front_end.take_leave();
    assert!(rig.front_end.is_reporting());
    rig.expect(r#"SC=ROOT{SV{MT=FO,RE="905"#);
    assert!(!rig.front_end.is_reporting());
}

#[test]
fn a_rebooted_controller_is_not_given_the_replies_of_its_former_life() {
    let mut rig = Rig::with_call();
    rig.deliver(PRIMARY, br#"!/2 <mgc> T=1{C=-{SC=ROOT{SV{MT=RS,RE="901"}}}}"#);
    assert_eq!(rig.calls(), 0);
}

#[test]
fn the_controller_cannot_undo_what_the_operator_has_confirmed() {
    let mut rig = Rig::new();
    change(&mut rig, r#"MT=FO,RE="905""#);
    rig.model.overrule_service(rig.model.gateway.service());
    rig.wait(0.0);
    change(&mut rig, r#"MT=RS,RE="900""#);
    assert_eq!(rig.model.gateway.service(), ServiceState::Out);
    for up in [false, true] {
        rig.set_realm(0, up);
        rig.expect_silence();
    }
}

#[test]
fn a_cold_boot_of_all_terminations_releases_them() {
    let mut rig = Rig::with_call();
    rig.order(r#"C=*{SC=*{SV{MT=RS,RE="901"}}}"#);
    assert_eq!(rig.calls(), 0);
}

#[test]
fn a_controller_that_disowns_the_gateway_gets_a_registration_and_may_answer_from_any_port() {
    let mut rig = Rig::new();
    rig.model.set_service(ServiceState::Draining);
    let mut report = rig.report();
    report.to = "203.0.113.1:3000".into();
    rig.answer(&report, r#"ER=504{"who?"}"#);
    assert_eq!(rig.expect("MT=FL").to, SECONDARY);
}
