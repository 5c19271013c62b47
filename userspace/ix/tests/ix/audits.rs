//! AuditValue and AuditCapability.

use crate::rig::{Rig, assert_has};

#[test]
fn root_tells_its_packages_limits_and_events() {
    let mut rig = Rig::new();
    rig.order(
        "C=-{MF=ROOT{M{TS{root/normalMGCExecutionTime=500}},E=5{it/ito{mit=9000},chp/mgcon}}}",
    );
    let audited = rig.order("C=-{AV=ROOT{AT{M,E,PG}}}");
    for part in [
        "SI=IV",
        "root/maxNumberOfContexts=2000,root/maxTerminationsPerContext=16",
        "root/normalMGCExecutionTime=500",
        r#"ipra/ar=["peer","ims"]"#,
        "E=5{it/ito{mit=9000},chp/mgcon}",
        "PG{g-1,root-2,",
    ] {
        assert_has(&audited, part);
    }
}

#[test]
fn the_controller_sets_when_a_request_is_first_repeated() {
    let mut rig = Rig::new();
    rig.order("C=-{MF=ROOT{M{TS{root/normalMGCExecutionTime=3000}},E=1{it/ito{mit=1000}}}}");
    rig.wait(12.9);
    assert_eq!((rig.unanswered(), rig.repeats), (1, 0));
    rig.wait(0.1);
    assert_eq!(rig.repeats, 1);
}

#[test]
fn contexts_and_terminations_are_listed() {
    let mut rig = Rig::new();
    assert_eq!(rig.order("C=*{AV=ROOT{AT{}}}"), "C=-{AV=ROOT}");
    (0..2).for_each(|_| _ = rig.call());
    assert_eq!(rig.order("C=*{AV=ROOT{AT{}}}"), "C=1{AV=ROOT},C=2{AV=ROOT}");
    assert_eq!(rig.order("C=*{AV=ip/1/ims/4{AT{}}}"), "C=2{AV=ip/1/ims/4}");
    assert_eq!(rig.order("C=*{W-AV=ip/*{AT{PG}}}").matches("PG{").count(), 1);
}

#[test]
fn what_is_audited_can_be_set_again_and_changes_nothing() {
    let mut rig = Rig::with_call();
    rig.order(
        r#"C=1{MF=ip/1/peer/1{M{O{gm/saf=ON,gm/sam="[192.0.2.0]/24",gm/spf=ON,gm/sprr=[1,9],ds/dscp=2E,
        tman/pol=ON,tman/pdr=9000,threegint/ipint=MboIP}},E=3{g/cause,adid/ipstop{dt=9,dir=OUT}}}}"#,
    );
    let before = (rig.stream(1).clone(), rig.transport(1).clone());
    let audited = rig.order("C=1{AV=ip/1/peer/1{AT{M,E}}}");
    for part in
        ["threegint/ipint=MboIP", "gm/sprr=[1,9]", "adid/ipstop{dt=9,dir=OUT}", "m=audio 4000"]
    {
        assert_has(&audited, part);
    }
    rig.order(&audited.replacen("AV=", "MF=", 1));
    assert_eq!((rig.stream(1).clone(), rig.transport(1).clone()), before);
    assert_eq!(rig.order("C=1{AV=ip/1/peer/1{AT{M,E}}}"), audited);
}

#[test]
fn single_items_are_picked() {
    let mut rig = Rig::with_call();
    rig.model.backend.port.packets_sent = 7;
    assert_eq!(
        rig.order("C=1{AV=ip/1/ims/2{AT{M{ST=1{O{MO}}},SA{rtp/ps}}}}"),
        "C=1{AV=ip/1/ims/2{M{ST=1{O{MO=SR}}},SA{rtp/ps=7}}}"
    );
}

#[test]
fn capabilities_are_told_for_root_and_for_terminations() {
    let mut rig = Rig::with_call();
    assert_has(&rig.order("C=-{AC=ROOT{AT{M,E}}}"), "it/ito{mit=[0:65535]}");
    for subject in ["C=-{AC=ip/*", "C=1{AC=ip/1/peer/1"] {
        let told = rig.order(&format!("{subject}{{AT{{M,E,SG,SA}}}}}}"));
        for part in [r#"ipdc/realm={"peer","ims"}"#, "hangterm/thb", "ipnapt/latch", "rtp/jit"] {
            assert_has(&told, part);
        }
    }
}
