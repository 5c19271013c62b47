//! What a bearer may carry, given the other leg of its call and how controllers fill in SDP.

use super::{ESTABLISH, NB, message, selection, tunnel};
use crate::rig::{LOCAL, Rig, assert_has};

const USER_PLANE: &str = "O{threegup/mode=Supp}";

#[test]
fn only_what_the_other_leg_can_take_is_offered_or_accepted() {
    let beside_pcma = || {
        let mut rig = Rig::prepared("peer", &selection("G729 - - PCMA - -"));
        rig.order(&format!("C=1{{A=ip/1/ims/${{M{{{LOCAL}}}}}}}"));
        rig
    };
    let mut rig = beside_pcma();
    rig.change(ESTABLISH);
    assert_has(&rig.outgoing(), "RTP/AVP 8\r");
    let mut rig = beside_pcma();
    rig.change(&tunnel(&message("Request", "18")));
    assert_has(&rig.outgoing(), "Rejected");
}

#[test]
fn a_port_and_formats_that_stand_in_for_dashes_are_ignored() {
    let mut rig = Rig::prepared("peer", "L{v=0\nc=IN NSAP $\nm=audio 0 RTP/AVP 0\na=vsel:G729\n}");
    rig.change(ESTABLISH);
    assert_has(&rig.outgoing(), "RTP/AVP 18\r");
}

#[test]
fn threegup_makes_an_nb_bearer_whenever_it_comes_and_whatever_is_inside() {
    let amr = "L{v=0\nc=IN - -\nm=audio - RTP/AVP 97\na=rtpmap:97 AMR/8000\n}";
    for (first, then) in [("", format!("{USER_PLANE},{amr}")), (amr, USER_PLANE.into())] {
        let mut rig = Rig::prepared("peer", first);
        rig.change(&format!("M{{{then}}}"));
        rig.change(&tunnel(&message("Request", NB)));
        assert_has(&rig.outgoing(), "Accepted");
    }
}

#[test]
fn two_user_planes_with_different_codecs_inside_are_refused() {
    let add = |codec| {
        format!("A=${{M{{O{{BCP/BNCChar=IP/RTP,threegup/mode=Supp}},{}}}}}", selection(codec))
    };
    let mut rig = Rig::new();
    rig.order(&format!("C=${{{},{}}}", add("AMR"), add("AMR")));
    assert_has(&rig.ask(&format!("C=${{{},{}}}", add("AMR"), add("PCMA"))), "ER=515");
}

#[test]
fn amr_in_the_other_packing_is_rejected() {
    let amr = "97\r\na=rtpmap:97 AMR/8000\r\na=fmtp:97 octet-align=";
    let mut rig = Rig::prepared("peer", &format!("L{{v=0\nc=IN - -\nm=audio - RTP/AVP {amr}1\n}}"));
    rig.change(&tunnel(&message("Request", &format!("{amr}0"))));
    assert_has(&rig.outgoing(), "Rejected");
}

#[test]
fn a_leg_without_a_tunnel_is_released_in_the_usual_way() {
    let mut rig = Rig::with_call();
    rig.order("C=1{MF=*{SG{GB/RelBNC{Generalcause=NR}}},S=*}");
    assert_eq!(rig.calls(), 0);
}

#[test]
fn what_a_bearer_cannot_be_is_refused() {
    let mut rig = Rig::prepared("peer", "");
    for (lines, code) in
        [("RTP/AVP 96 8", 449), ("- -\na=rtcp-mux", 449), ("- -\na=vsel:H261", 515)]
    {
        let reply = rig.attempt(&format!("M{{L{{v=0\nc=IN - -\nm=audio - {lines}\n}}}}"));
        assert_has(&reply, &format!("ER={code}"));
    }
    rig.change("SG{GB/RelBNC}");
    assert_has(&rig.attempt("M{L{v=0\nc=IN NSAP $\n}}"), "ER=542");
}
