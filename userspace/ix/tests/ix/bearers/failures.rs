//! Set-ups that fail (7.2.6), and commands that are refused.

use super::{ESTABLISH, EVENTS, NB, message, selection, tunnel};
use crate::rig::{LOCAL, PRIMARY, Rig, assert_has};

fn requesting() -> Rig {
    let mut rig = Rig::prepared("peer", "");
    rig.change(ESTABLISH);
    rig.outgoing();
    rig
}

#[test]
fn t1_frees_the_ports_and_tells_the_controller() {
    let mut rig = requesting();
    rig.wait(4.99);
    rig.expect_silence();
    rig.wait(0.01);
    rig.expect(r#"g/cause{Generalcause=FT,Failurecause="no answer in time"}"#);
    assert_eq!((rig.blocks(), rig.model.gateway.next_deadline()), (0, None));

    assert_has(&rig.attempt(ESTABLISH), "ER=542");
    rig.change("M{O{MO=IN}},SG{GB/RelBNC}");
    assert_eq!(rig.blocks(), 0);
    rig.order("C=1{S=*}");
}

#[test]
fn a_subtract_stops_t1() {
    let mut rig = requesting();
    rig.order("C=1{S=*}");
    assert_eq!((rig.blocks(), rig.model.gateway.next_deadline()), (0, None));
}

#[test]
fn each_bad_answer_has_its_cause() {
    let own_type = NB.replace("97", "96");
    for (answer, cause) in [
        (message("Rejected", &own_type), "UR"),
        (message("Accepted", NB), "IW"),
        (message("Accepted", &own_type).replace("192.0.2.9", "127.0.0.1"), "IW"),
        (message("Confused", NB), "UN"),
        ("` ".into(), "UN"),
    ] {
        let mut rig = requesting();
        rig.change(&tunnel(&message("Confused", NB)));
        assert_has(&rig.outgoing(), "a=ipbcp:1 Request");
        rig.change(&tunnel(&answer));
        rig.expect(&format!("g/cause{{Generalcause={cause},"));
        assert_eq!(rig.blocks(), 0);
    }
}

#[test]
fn a_request_that_is_not_accepted_leaves_the_bearer_prepared() {
    let mut rig = Rig::prepared("peer", "");
    let good = message("Request", NB);
    for (request, answer) in [
        (message("Request", "8"), "Rejected"),
        (good.replace("IP4 192.0.2.9", "IP6 ::1"), "Rejected"),
        (good.replace("ipbcp:1", "ipbcp:3"), "a=ipbcp:2 Confused"),
        (good.replacen(' ', "!", 1), "` "),
    ] {
        rig.change(&tunnel(&request));
        assert_has(&rig.outgoing(), answer);
        assert_eq!((rig.blocks(), rig.transport(1).remote), (1, None));
    }
    rig.change(&tunnel("  nonsense"));
    rig.expect_silence();
    rig.change(&tunnel(&good));
    assert_has(&rig.outgoing(), "Accepted");
}

#[test]
fn what_needs_other_hardware_is_refused() {
    let mut rig = Rig::new();
    let local = |lines: &str| format!("M{{O{{BT/TunOpt=2}},L{{v=0\n{lines}\n}}}}");
    for (descriptors, code) in [
        ("M{O{BCP/BNCChar=Aal1}}".into(), 449),
        ("M{O{BCP/BNCChar=Aal2}}".into(), 449),
        ("M{O{BCP/BNCChar=aal1_struct}}".into(), 449),
        ("M{O{BCP/BNCChar=TDM}}".into(), 449),
        ("M{O{BCP/BNCChar=IP/RTP,tdmc/ec=ON}}".into(), 440),
        (local("c=ATM NSAP $"), 449),
        (local("c=TDM - -"), 449),
        (local("m=data - - -\nb=AS:128"), 515),
        (local("m=audio - - -\na=isup_usi:889886"), 515),
        ("MX=Nx64Kservice{tdm/1,tdm/2}".into(), 444),
    ] {
        assert_has(&rig.ask(&format!("C=${{A=${{{descriptors}}}}}")), &format!("ER={code}"));
    }
    assert_eq!((rig.calls(), rig.blocks()), (0, 0));
}

#[test]
fn a_refused_command_changes_nothing() {
    let mut rig = Rig::prepared("peer", "");
    let audit = "C=1{AV=ip/1/peer/1{AT{M,E}}}";
    let before = rig.order(audit);
    let with = |descriptors: &str| format!("{descriptors},{ESTABLISH}");
    for (descriptors, code) in [
        (with("E=9{g/cause}"), 472),
        (with("M{O{BT/TunOpt=NO}}"), 473),
        (with("M{O{BNCT/BNCCT=Early}}"), 449),
        (with("M{O{RI/RII=ReUse_Idle}}"), 449),
        (with("M{O{threegup/upversions=[17]}}"), 449),
        (with("M{L{}}"), 542),
        (with("M{O{BT/other=1}}"), 450),
        (with("M{ST=2{O{BT/TunOpt=2}}}"), 449),
        (with("M{R{v=0\nc=IN IP4 192.0.2.2\nm=audio 4000 RTP/AVP -\n}}"), 473),
        (with("M{L{v=0\na=eecid:0123456789\n}}"), 474),
        (with("M{L{v=0\nm=audio - RTP/AVP 8\na=ptime:900\n}}"), 449),
        (with(&format!("M{{{}}}", selection("unheard - -"))), 515),
        (with("E=9{BT/TIND,GB/BNCChange{Type=Other}}"), 449),
        ("SG{GB/EstBNC,GB/RelBNC}".into(), 473),
        ("SG{GB/EstBNC{SY=OO}}".into(), 446),
        ("SG{BT/BIT}".into(), 457),
        ("SG{BT/BIT{BIT=xyz}}".into(), 449),
    ] {
        assert_has(&rig.attempt(&descriptors), &format!("ER={code}"));
    }
    // This one fails after the model has taken a second block and made the Request.
    assert_has(
        &rig.ask(&format!("C=1{{TP{{$,ip/1/peer/1,IS,ST=9}},A=${{{EVENTS},{ESTABLISH}}}}}")),
        "ER=522",
    );
    rig.wait(60.0);
    rig.expect_silence();
    assert_eq!((rig.order(audit), rig.blocks()), (before, 1));
}

#[test]
fn garbled_descriptors_and_tunnel_data_leak_no_port() {
    let mut random = fastrand::Rng::with_seed(1950);
    let mut garble = |text: &str| {
        let mut characters: Vec<_> = text.chars().collect();
        for _ in 0..random.usize(0..3) {
            let place = random.usize(..characters.len());
            characters[place] = random.choice("$- \n:=09aé".chars().collect::<Vec<_>>()).unwrap();
        }
        String::from_iter(characters)
    };
    let local =
        "v=0\nc=IN NSAP $\nm=audio $ RTP/AVP 97\na=rtpmap:97 AMR/8000\na=fmtp:97 x\na=eecid:$";
    let request = message("Request", "98\r\na=rtpmap:98 AMR/8000")
        .replace("IP4 192.0.2.9", "IP6 2001:db8:a::9");
    let mut rig = Rig::new();
    for id in 1..=1000 {
        let signals = if id % 4 == 0 { ESTABLISH.into() } else { tunnel(&garble(&request)) };
        let add = format!("A=${{M{{L{{{}\n}}}},{EVENTS},{signals}}}", garble(local));
        rig.deliver(PRIMARY, format!("!/2 <mgc> T={id}{{C=${{{add}}},C=*{{S=*}}}}").as_bytes());
        assert_eq!((rig.blocks(), rig.model.gateway.next_deadline()), (0, None), "{add}");
    }
}

#[test]
fn a_need_for_transcoding_is_refused() {
    let mut rig = Rig::prepared("peer", "");
    rig.order(&format!("C=1{{A=ip/1/ims/${{M{{{LOCAL}}}}}}}"));
    assert_has(&rig.attempt(ESTABLISH), "ER=515");
    assert_has(&rig.attempt(&format!("M{{{}}},{ESTABLISH}", selection("G729 - -"))), "ER=515");
    rig.change(&format!("M{{{}}},{ESTABLISH}", selection("PCMA - -")));
}
