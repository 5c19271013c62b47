//! The encodings of 5.7, and the properties of Annexes A and E.

use super::{ESTABLISH, EVENTS, selection};
use crate::rig::{LOCAL, Rig, assert_has, remote};

#[test]
fn prepare_answers_all_that_it_is_asked() {
    let reply = Rig::new().order(
        "C=${A=${M{O{BCP/BNCChar=$,BNCT/BNCCT=$,RI/RII=$,BT/TunOpt=$},\
         L{v=0\nc=IN NSAP $\nm=audio - - -\na=eecid: $\n},R{v=0\nc=IN - -\nm=audio - -\n}}}}",
    );
    assert_has(&reply, "O{BCP/BNCChar=IP/RTP,BNCT/BNCCT=Late,RI/RII=OFF,BT/TunOpt=2}");
    assert_has(&reply, "c=IN NSAP 3500.01C0.0002.0100.0000.0000.0000.0000.0000.0000\n");
    assert_has(&reply, "a=eecid:00000001\n");
}

#[test]
fn establish_takes_the_peers_address_and_identifier() {
    let mut rig = Rig::prepared("peer", "");
    let remote = "v=0\nC=IN NSAP 3500 01C6 3364 01\na=eecid: EF 23 12 13\na=vsel:G711 - - -";
    let reply = rig.change(&format!("M{{R{{{remote}\n}}}},SG{{GB/EstBNC{{SY=BR}}}}"));
    assert_eq!(reply, "C=1{MF=ip/1/peer/1}");
    assert_has(&rig.outgoing(), "RTP/AVP 8");
    let audited = rig.order("C=1{AV=ip/1/peer/1{AT{M,E}}}");
    for part in [
        &remote.replace("C=", "c="),
        "BT/TunOpt=2",
        "GB/BNCChange{Type={Est,Mod,Cut,Mfail}},BT/TIND",
    ] {
        assert_has(&audited, part);
    }
}

#[test]
fn the_descriptors_say_what_ipbcp_offers() {
    let local = |lines: &str| format!("L{{v=0\n{lines}\n}}");
    for (descriptor, offered) in [
        (local("m=audio - - -\na=isup_usi:8090A3"), "96 VND.3GPP.IUFP/16000"),
        (local("m=data - - -\nb=AS:64"), "96 VND.3GPP.IUFP/16000"),
        (local("m=audio $ RTP/AVP 101"), "101 VND.3GPP.IUFP/16000"),
        (selection("G729 - -\na=codecconfig 07\na=ptime:30"), "a=ptime:30"),
        (selection("AMR - -"), "96 AMR/8000"),
        (
            local("m=audio $ RTP/AVP 99\na=rtpmap:99 AMR/8000\na=fmtp:99 mode-set=7"),
            "fmtp:99 mode-set=7",
        ),
    ] {
        let mut rig = Rig::prepared("peer", &descriptor);
        rig.change(ESTABLISH);
        assert_has(&rig.outgoing(), offered);
    }
}

#[test]
fn with_the_user_plane_a_codec_is_inside_nb() {
    let mut rig = Rig::new();
    let plane = "threegup/mode=Supp,threegup/upversions=[1,2],threegup/delerrsdu=NA,\
                 threegup/interface=CN,threegup/initdir=Out";
    let local = selection("AMR - -");
    rig.order(&format!("C=${{A=${{M{{O{{{plane}}},{local}}},{EVENTS},{ESTABLISH}}}}}"));
    assert_has(&rig.outgoing(), "VND.3GPP.IUFP/16000");
    assert_has(&rig.order("C=1{AV=ip/0/peer/1{AT{M}}}"), plane);
}

#[test]
fn without_the_tunnel_a_stream_keeps_its_ordinary_sdp() {
    let mut rig = Rig::new();
    let remote = remote("192.0.2.2", 4000);
    let control = "O{BCP/BNCChar=IP/RTP,BT/TunOpt=NO,threegup/interface=RAN}";
    let reply = rig.order(&format!("C=${{A=${{M{{{control},{LOCAL},{remote}}}}}}}"));
    assert_has(&reply, "m=audio 10000 RTP/AVP 8");
    assert_eq!(rig.transport(1).remote, "192.0.2.2:4000".parse().ok());
}

#[test]
fn a_connection_group_is_a_realm() {
    let mut rig = Rig::new();
    for group in ["696D73", "\"ims\""] {
        let add = format!("C=${{A=${{M{{O{{XG/ID={group}}}}},E=1{{BT/TIND}},SG{{XG/EstBNC}}}}}}");
        assert_has(&rig.order(&add), "A=ip/0/ims/");
        assert_has(&rig.outgoing(), "198.51.100.1");
    }
    assert_has(&rig.ask("C=${A=${M{O{XG/ID=0007}}}}"), "there is no realm '0007'");
    assert_has(&rig.ask("C=${A=${M{O{XG/ID=696D73,ipdc/realm=peer}}}}"), "ER=473");
}
