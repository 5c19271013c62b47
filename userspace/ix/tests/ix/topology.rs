//! The attributes of a context.

use crate::rig::{Rig, assert_has};

fn topology(rig: &mut Rig) -> String {
    rig.order("C=1{CA{TP}}").replace("ip/1/", "")
}

#[test]
fn a_flow_direction_is_changed_and_audited() {
    let mut rig = Rig::with_call();
    assert_eq!(topology(&mut rig), "C=1{TP{peer/1,ims/2,BW}}");
    let change = "C=1{TP{ip/1/ims/2,ip/1/peer/1,OW}}";
    assert_eq!(rig.order(change), change);
    rig.order("C=1{TP{*,ip/1/peer/1,IS}}");
    assert_eq!(topology(&mut rig), "C=1{TP{peer/1,ims/2,IS}}");
}

#[test]
fn access_transfer_takes_effect_with_its_add_or_not_at_all() {
    let mut rig = Rig::with_call();
    let triples = "TP{ip/1/peer/1,$,IS,ip/1/ims/2,$,BW,ip/1/ims/2,ip/1/peer/1,OW}";
    assert_has(&rig.ask(&format!("C=1{{{triples},A=${{M{{O{{ipdc/realm=none}}}}}}}}")), "ER=449");
    assert_eq!(topology(&mut rig), "C=1{TP{peer/1,ims/2,BW}}");
    rig.order(&format!("C=1{{{triples},A=ip/1/peer/$}}"));
    assert_eq!(topology(&mut rig), "C=1{TP{ims/2,peer/1,OW,peer/1,peer/3,IS,ims/2,peer/3,BW}}");
    (3..16).for_each(|_| _ = rig.order("C=1{A=$}"));
    assert_has(&rig.ask("C=1{A=$}"), "ER=434");
    assert_eq!(rig.order("C=1{TP{ip/1/ims/2,ip/1/peer/1,IS}}"), "C=1{PR=0}");
}

#[test]
fn both_ends_may_be_new() {
    for (triple, result) in [
        ("ip/1/ims/$,ip/1/peer/$,OW", "C=1{TP{ims/2,peer/1,OW}}"),
        ("$,$,OW", "C=1{TP{peer/1,ims/2,OW}}"),
        ("*,*,IS", "C=1{TP{peer/1,ims/2,IS}}"),
    ] {
        let mut rig = Rig::new();
        rig.order(&format!("C=${{TP{{{triple}}},A=ip/1/peer/$,A=ip/1/ims/$}}"));
        assert_eq!(topology(&mut rig), result);
    }
}

#[test]
fn an_end_may_be_moved_in() {
    let mut rig = Rig::with_call();
    rig.order("C=${A=ip/1/ims/$}");
    rig.order("C=1{TP{ip/1/ims/3,*,IS},MV=ip/1/ims/3}");
    assert_eq!(topology(&mut rig), "C=1{TP{peer/1,ims/2,BW,peer/1,ims/3,IS,ims/2,ims/3,IS}}");
}

#[test]
fn emergency_and_priority_belong_to_the_context() {
    let mut rig = Rig::new();
    rig.order("C=${PR=15,EG,A=$,A=$}");
    rig.order("C=1{S=ip/0/peer/1},C=${MV=ip/0/peer/2}");
    assert_eq!(rig.order("C=*{CA{PR,EG}}"), "C=2{PR=0,EG}");
    rig.order("C=2{PR=4,A=$},C=2{S=ip/0/peer/2}");
    assert_eq!(rig.order("C=2{CA{PR}}"), "C=2{PR=4}");
}

#[test]
fn a_wildcard_takes_in_the_termination_that_its_action_adds() {
    let mut rig = Rig::with_call();
    rig.order("C=1{TP{ip/1/peer/1,*,IS},A=ip/1/peer/$}");
    assert_has(&rig.order("C=1{CA{TP}}"), "ip/1/peer/1,ip/1/peer/3,IS");
}
