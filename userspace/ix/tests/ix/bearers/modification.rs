//! Reserve_Char, Confirm_Char and Modify_Char (7.1.4), and their notifications (7.2.4, 7.2.5).

use super::selection;
use crate::rig::{Rig, assert_has};

fn modify(codecs: &str) -> String {
    format!("M{{O{{RV=ON}},{}}},SG{{GB/ModBNC}}", selection(codecs))
}

fn pair() -> [Rig; 2] {
    Rig::pair(&selection("PCMA - -"))
}

#[test]
fn a_new_codec_is_reserved_and_then_confirmed() {
    let [mut first, mut second] = pair();
    second.change(&format!("M{{O{{RV=ON}},{}}}", selection("AMR-WB - - PCMA - -")));
    first.change(&modify("PCMA - - AMR-WB - -"));
    assert_has(&first.carry_to(&mut second), "a=rtpmap:96 AMR-WB/16000");
    assert_has(&second.carry_to(&mut first), "Accepted");
    for rig in [&mut first, &mut second] {
        rig.expect("GB/BNCChange{Type=Mod}");
        assert_eq!((rig.stream(1).payload_type, rig.stream(1).clock_rate), (Some(96), 16_000));
    }
    first.change(&modify("AMR-WB - -"));
    first.expect_silence();

    // Confirm_Char with the old codec goes back to it.
    first.change(&modify("PCMA - -"));
    assert_has(&first.carry_to(&mut second), "RTP/AVP 8");
    second.carry_to(&mut first);
    first.expect("Type=Mod");
    assert_eq!(first.stream(1).payload_type, None);
}

#[test]
fn a_codec_that_the_peer_was_not_told_of_fails() {
    let [mut first, mut second] = pair();
    second.change(&modify("G729 - - PCMA - -"));
    second.carry_to(&mut first);
    assert_has(&first.carry_to(&mut second), "Rejected");
    second.expect("GB/BNCChange{Type=Mfail}");
    first.expect_silence();
}

#[test]
fn t2_fails_the_modification_and_keeps_the_bearer() {
    let [mut rig, _] = pair();
    rig.change(&modify("G729 - -"));
    rig.outgoing();
    assert_has(&rig.attempt(&modify("G722 - -")), "ER=542");
    rig.wait(5.0);
    rig.expect("Type=Mfail");
    assert!(rig.blocks() == 1 && rig.transport(1).remote.is_some());
}

#[test]
fn of_two_at_once_that_of_the_initiating_side_wins() {
    let [mut first, mut second] = pair();
    first.change(&modify("G729 - -"));
    second.change(&modify("G722 - - G729 - -"));
    second.carry_to(&mut first);
    first.carry_to(&mut second);
    second.expect("Type=Mfail");
    second.carry_to(&mut first);
    first.expect("Type=Mod");
    second.expect("Type=Mod");
}

#[test]
fn an_nb_bearer_is_not_modified() {
    let [mut rig, _] = Rig::pair("");
    assert_has(&rig.attempt("SG{GB/ModBNC}"), "an Nb bearer cannot be modified");
    assert_has(&rig.attempt(&modify("PCMA - -")), "ER=542");
    assert_has(&rig.attempt("M{L{v=0\nc=IN IP6 $\n}}"), "ER=542");
    // The codec inside the user plane is for its ends to change.
    rig.change(&format!("M{{O{{threegup/mode=Supp}},{}}}", selection("UMTS_AMR2 - -")));
    rig.expect_silence();
}
