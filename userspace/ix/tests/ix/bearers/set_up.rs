//! Prepare, Establish, Tunnel, Cut Through and Release (7.1.1 to 7.1.3, 7.1.5, 7.1.7, 7.1.8).

use trgw_gateway::{Binding, Change};
use trgw_ix::{Settings, TunnelEncoding};

use super::{ESTABLISH, EVENTS, NB, message, selection, tunnel, tunnelled};
use crate::{
    model::model,
    rig::{Rig, assert_has, settings},
};

/// The last that the datapath was told about the media port of termination 1.
fn binding(rig: &mut Rig) -> Binding {
    let local = rig.transport(1).local;
    let changes = rig.model.gateway.take_changes().into_iter();
    let bound = changes.filter_map(|it| if let Change::Bind(it) = it { Some(*it) } else { None });
    bound.rev().find(|binding| binding.port.address == local).unwrap()
}

#[test]
fn a_bearer_without_media_is_nb_and_offers_both_families() {
    let (mut first, mut second) = (Rig::prepared("peer", ""), Rig::prepared("ims", ""));
    first.change(ESTABLISH);
    assert_eq!(first.blocks(), 2);
    let request = first.carry_to(&mut second);
    for part in
        ["a=ipbcp:2 Request", "IP4 192.0.2.1", "IP6 2001:db8:a::1", "96 VND.3GPP.IUFP/16000"]
    {
        assert_has(&request, part);
    }
    assert_has(&second.carry_to(&mut first), "a=ipbcp:2 Accepted");
    for rig in [&mut first, &mut second] {
        assert_has(&rig.expect("GB/BNCChange{Type=Est}").text, "OE=7{");
        assert_eq!(rig.blocks(), 1);
        assert_eq!((rig.stream(1).payload_type, rig.stream(1).clock_rate), (Some(96), 16_000));
    }
    assert_eq!(first.transport(1).remote, Some(second.transport(1).local));
    assert_eq!(second.transport(1).remote, Some(first.transport(1).local));
}

#[test]
fn either_side_moves_to_the_family_that_the_other_has() {
    let only_ipv6 = "L{v=0\nc=IN IP6 $\nm=audio $ - -\n}";
    for (initiating, receiving) in [("", only_ipv6), (only_ipv6, "")] {
        let mut rigs = [Rig::prepared("peer", initiating), Rig::prepared("ims", receiving)];
        let [first, second] = &mut rigs;
        first.change(ESTABLISH);
        first.carry_to(second);
        second.carry_to(first);
        assert!(rigs.iter().all(|rig| rig.transport(1).local.is_ipv6() && rig.blocks() == 1));
    }
}

#[test]
fn a_request_may_come_with_the_add_and_leaves_no_block_behind() {
    let request = message("Request", NB).replace("IP4 192.0.2.9", "IP6 2001:db8:a::9");
    for signals in [tunnel(&request), tunnel(&request).replace("SG{", "SG{GB/EstBNC,")] {
        let mut rig = Rig::new();
        rig.order(&format!("C=${{A=${{{EVENTS},{signals}}}}}"));
        assert_has(&rig.outgoing(), "a=rtpmap:97 VND.3GPP.IUFP/16000");
        rig.expect("Type=Est");
        rig.expect_silence();
        assert_eq!((rig.blocks(), rig.stream(1).payload_type), (1, Some(97)));
    }
}

#[test]
fn option_1_puts_the_tunnel_data_into_the_message_of_the_reply() {
    let mut rig = Rig::new();
    let signals = tunnel(&message("Request", NB));
    let both = rig.order(&format!("C=${{A=${{M{{O{{BT/TunOpt=1}}}},{EVENTS},{signals}}}}}"));
    assert!(both.find("A=ip/0/peer/1") < both.find("N=ip/0/peer/1"), "{both}");
    assert_has(&tunnelled(&both), "a=ipbcp:1 Accepted");
    // The next notification waits for the answer to that one.
    assert_eq!(rig.unanswered(), 1);
    rig.expect("BT/TIND");
    rig.expect("Type=Est");
}

#[test]
fn tunnel_data_is_read_in_either_form_and_written_as_configured() {
    let request = message("Request", NB);
    let in_quotes = |text: &str| format!("SG{{BT/BIT{{BIT=\"{text}\"}}}}");
    let digits = trgw_h248::Value::octets(request.as_bytes()).to_string();
    for signals in [in_quotes(&request), in_quotes(&digits), tunnel(&request)] {
        let quoted = Settings { tunnel: TunnelEncoding::Quoted, ..settings() };
        let mut rig = Rig::with(quoted, model(None));
        rig.order(&format!("C=${{A=${{{EVENTS},{signals}}}}}"));
        assert_has(&rig.expect("BT/TIND{BIT=\"  v=0\n").text, "a=ipbcp:1 Accepted");
    }
}

#[test]
fn implicit_cut_through_waits_for_the_bearer() {
    let mut rig = Rig::prepared("peer", "");
    assert!(!binding(&mut rig).gate_open);
    rig.change(&format!(
        "E=8{{GB/BNCChange{{Type=Cut}},BT/TIND}},{}",
        tunnel(&message("Request", NB))
    ));
    assert!(binding(&mut rig).gate_open);
    rig.outgoing();
    rig.expect("GB/BNCChange{Type=Cut}");
    rig.expect_silence();
}

#[test]
fn explicit_cut_through_is_a_change_of_mode() {
    let mut rig = Rig::prepared("peer", "");
    rig.change(&format!("M{{O{{MO=IN}}}},{}", tunnel(&message("Request", NB))));
    rig.outgoing();
    rig.expect("Type=Est");
    assert!(!binding(&mut rig).gate_open);
    rig.change("M{O{MO=SR}}");
    assert!(binding(&mut rig).gate_open);
    rig.expect_silence();
}

#[test]
fn release_frees_the_ports_and_subtract_the_termination() {
    let [mut first, mut second] = Rig::pair("");
    let release = "M{O{MO=IN}},SG{GB/RelBNC{Generalcause=NR,Reset=1}}";
    first.change(release);
    assert_eq!((first.blocks(), first.calls()), (0, 1));
    first.order("C=1{S=*}");
    second.model.backend.port.packets_sent = 42;
    let reply = second.order(&format!("C=1{{MF=ip/1/ims/1{{{release}}},S=ip/1/ims/1}}"));
    assert_has(&reply, "rtp/ps=42");
    for mut rig in [first, second] {
        assert_eq!((rig.blocks(), rig.calls()), (0, 0));
        rig.expect_silence();
    }
}

#[test]
fn a_bearer_is_isolated_and_joined_with_its_timer_running() {
    let mut rig = Rig::prepared("peer", "");
    rig.change(ESTABLISH);
    rig.outgoing();
    rig.order("C=1{A=ip/1/ims/$}");
    rig.order("C=${MV=ip/1/peer/1}");
    rig.order("C=2{MV=ip/1/ims/2}");
    rig.order("C=2{TP{ip/1/peer/1,ip/1/ims/2,OW}}");
    rig.wait(5.0);
    assert_has(&rig.expect("g/cause").text, "C=2{N=ip/1/peer/1");
}

#[test]
fn an_emergency_bearer_passes_the_limit_on_calls() {
    let mut rig = Rig::with(settings(), model(Some(0)));
    assert_has(&rig.ask(&format!("C=${{A=${{{EVENTS},{ESTABLISH}}}}}")), "ER=510");
    rig.order(&format!("C=${{EG,A=${{{EVENTS},{ESTABLISH}}}}}"));
    assert_has(&rig.outgoing(), "Request");
}

#[test]
fn the_payload_type_is_rewritten_towards_an_ordinary_nb_leg() {
    let mut rig = Rig::prepared("peer", "");
    let remote =
        "c=IN IP4 198.51.100.2\nm=audio 5000 RTP/AVP 110\na=rtpmap:110 VND.3GPP.IUFP/16000";
    rig.order(&format!("C=1{{A=ip/1/ims/${{M{{O{{MO=SR}},R{{v=0\n{remote}\n}}}}}}}}"));
    rig.change(&tunnel(&message("Request", NB)));
    assert_eq!(
        binding(&mut rig).destination.unwrap().payload_types,
        [[97, 110]].into_iter().collect()
    );
}

#[test]
fn the_payload_type_is_not_rewritten_between_different_codecs() {
    let codecs = selection("AMR - - AMR-WB - -");
    let request = |number, codec| {
        tunnel(&message("Request", &format!("{number}\r\na=rtpmap:{number} {codec}")))
    };
    let mut rig = Rig::prepared("peer", &codecs);
    rig.change(&request(97, "AMR/8000"));
    let other = request(98, "AMR/8000");
    rig.order(&format!("C=1{{A=ip/1/ims/${{M{{O{{MO=SR}},{codecs}}},{EVENTS},{other}}}}}"));
    assert_eq!(
        binding(&mut rig).destination.unwrap().payload_types,
        [[97, 98]].into_iter().collect()
    );
    rig.change(&request(99, "AMR-WB/16000"));
    assert!(binding(&mut rig).destination.unwrap().payload_types.is_identity());
}
