//! Transactions that ask for more than one reply can hold.

use trgw_gateway::Mode;

use crate::rig::{LOCAL, Rig, assert_has};

fn with_calls(count: usize) -> Rig {
    let mut rig = Rig::new();
    (0..count).for_each(|_| _ = rig.call());
    rig
}

#[test]
fn an_audit_that_does_not_fit_leaves_the_reply_to_an_add() {
    let reply = with_calls(120).ask("C=${A=$},C=*{AV=*{AT{M,SA}}}");
    assert_has(&reply, "C=121{A=ip/");
    assert_has(&reply, "ER=533");
}

#[test]
fn a_joint_change_whose_reply_would_not_fit_changes_nothing() {
    let mut rig = with_calls(40);
    assert_has(&rig.ask(&format!("C=*{{W-MF=*{{M{{O{{MO=IN}},{LOCAL}}}}}}}")), "ER=533");
    assert_eq!(rig.stream(1).mode, Mode::SendReceive);
}

#[test]
fn wildcards_cannot_be_repeated_without_end() {
    let audits = ["W-AV=*{AT{}}"; 200].join(",");
    assert_has(&with_calls(100).ask(&format!("C=*{{{audits}}}")), "ER=510");
}

#[test]
fn nor_can_those_that_match_nothing() {
    let audits = ["O-AV=ip/9/*{AT{}}"; 110].join(",");
    let reply = with_calls(100).ask(&format!("C=*{{{audits}}}"));
    assert_eq!([reply.matches("ER=431").count(), reply.matches("ER=510").count()], [100, 10]);
}
