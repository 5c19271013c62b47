//! The commands of a call.

use trgw_gateway::{
    Commands, Mode, PortCounters, Rtcp, StreamId, StreamRequest, TerminationRequest,
};
use trgw_h248::{Encoding, Message};

use crate::rig::{LOCAL, PRIMARY, Rig, assert_has, inside, remote};

#[test]
fn reserve_configure_and_release() {
    let mut rig = Rig::new();
    assert_eq!(
        rig.order("C=${A=ip/7/ims/${M{L{v=0\nc=IN IP6 $\nm=audio $ RTP/AVP -\n}}}}"),
        "C=1{A=ip/7/ims/1{M{ST=1{L{\nv=0\no=- 1 0 IN IP6 2001:db8:b::1\ns=-\n\
         c=IN IP6 2001:db8:b::1\nt=0 0\nm=audio 10000 RTP/AVP -\n}}}}}"
    );
    assert_eq!(rig.stream(1).mode, Mode::Inactive);
    let configure =
        "C=1{MF=ip/7/ims/1{M{O{MO=SR},R{c=IN IP6 2001:db8:b::2\nm=audio 5000 RTP/AVP -}}}}";
    assert_eq!(rig.order(configure), "C=1{MF=ip/7/ims/1}");
    assert_eq!(rig.transport(1).remote, "[2001:db8:b::2]:5000".parse().ok());

    rig.wait(2.5);
    rig.model.backend.port =
        PortCounters { packets_received: 99, expected: 100, lost: 1, ..PortCounters::default() };
    assert_eq!(
        rig.order("C=1{S=ip/7/ims/1}"),
        "C=1{S=ip/7/ims/1{SA{nt/dur=2500,nt/os=0,nt/or=0,rtp/ps=0,rtp/pr=99,rtp/pl=1,rtp/jit=0,gm/dp=0}}}"
    );
    assert_eq!(rig.calls(), 0);
}

#[test]
fn the_realm_is_the_property_else_the_interface_else_the_default() {
    let mut rig = Rig::new();
    for (name, control, address) in [
        ("ip/1/peer/$", "ipdc/realm=IMS", "198.51.100.1"),
        ("ip/1/IMS/$", "MO=IN", "198.51.100.1"),
        ("ip/1/other/$", "MO=IN", "192.0.2.1"),
        ("ip/$/$/$", "MO=IN", "192.0.2.1"),
    ] {
        assert_has(&rig.order(&format!("C=${{A={name}{{M{{O{{{control}}},{LOCAL}}}}}}}")), address);
    }
}

#[test]
fn streams_come_and_go() {
    let mut rig = Rig::with_call();
    let video = "L{c=IN IP4 $\nm=video $ RTP/AVPF 96\na=rtpmap:96 H264/90000\na=rtcp:$}";
    let reply = rig.order(&format!("C=1{{MF=ip/1/peer/1{{M{{ST=2{{{video}}}}}}}}}"));
    assert_has(&reply, "m=video 10002 RTP/AVPF 96\na=rtpmap:96 H264/90000\na=rtcp:10003\n");
    rig.order("C=1{MF=ip/1/peer/1{M{ST=1{L{}}}}}");
    assert_eq!((rig.stream(1).id, rig.stream(1).clock_rate), (StreamId(2), 90_000));
}

#[test]
fn rtcp_goes_where_the_sdp_says() {
    let mut rig = Rig::with_call();
    let mut signal = |attribute| {
        rig.order(&format!("C=1{{MF=ip/1/peer/1{{M{{R{{c=IN IP4 192.0.2.2\nm=audio 4000 RTP/AVP 8\n{attribute}}}}}}}}}"));
        (rig.transport(1).rtcp, rig.transport(1).remote_rtcp)
    };
    assert_eq!(signal("a=rtcp:53 IN IP4 192.0.2.3"), (Rtcp::Separate, "192.0.2.3:53".parse().ok()));
    assert_eq!(signal("a=rtcp-mux"), (Rtcp::Multiplexed, None));
    assert_eq!(signal(""), (Rtcp::Separate, None));
}

#[test]
fn each_transport_is_passed_through() {
    let mut rig = Rig::new();
    for transport in ["RTP/AVP 8", "RTP/AVPF 8", "RTP/SAVP -", "RTP/SAVPF -", "udptl t38"] {
        let add = format!("A=${{M{{L{{c=IN IP4 $\nm=- $ {transport}}}}}}}");
        assert_eq!(rig.order(&format!("C=${{{add},{add}}}")).matches(transport).count(), 2);
    }
}

#[test]
fn the_first_alternative_that_can_be_relayed_is_taken() {
    let offers = "v=0\nc=IN IP4 $\nm=message $ TCP/MSRP *\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP 0\n\
                  v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n";
    let mut rig = Rig::new();
    let mut taken = |control| {
        rig.order(&format!("C=${{A=${{M{{O{{{control}}},L{{{offers}}}}}}}}}"))
            .matches("m=audio")
            .count()
    };
    assert_eq!((taken("RG=OFF"), taken("RG=ON")), (1, 2));
}

#[test]
fn a_codec_changes_one_side_after_the_other() {
    let mut rig = Rig::with_call();
    let modify = |name, address, codec| {
        let media = format!("{LOCAL},{}", remote(address, 4000)).replace("AVP 8", codec);
        format!("MF={name}{{M{{{media}}}}}")
    };
    let (a, b) = (("ip/1/peer/1", "192.0.2.2"), ("ip/1/ims/2", "198.51.100.2"));
    rig.order(&format!("C=1{{{}}}", modify(a.0, a.1, "AVP 0")));
    rig.order(&format!("C=1{{{}}}", modify(b.0, b.1, "AVP 0")));
    let reply =
        rig.ask(&format!("C=1{{{},{}}}", modify(a.0, a.1, "AVP 0"), modify(b.0, b.1, "AVP 18")));
    assert_has(&reply, "MF=ip/1/ims/2{ER=515");
}

#[test]
fn a_moved_termination_keeps_its_ports_and_its_events() {
    let mut rig = Rig::with_call();
    let local = rig.transport(2).local;
    assert_eq!(rig.order("C=${MV=ip/1/ims/2{E=1{hangterm/thb{timerx=5}}}}"), "C=2{MV=ip/1/ims/2}");
    assert_eq!(rig.order("C=2{MV=ip/1/peer/*}"), "C=2{MV=ip/1/peer/1}");
    assert_eq!((rig.calls(), rig.transport(2).local), (1, local));
    rig.wait(5.0);
    rig.expect("C=2{N=ip/1/ims/2");
}

#[test]
fn a_transaction_stops_at_the_first_failure_that_is_not_optional() {
    let mut rig = Rig::new();
    let reply = rig.ask("C=${O-A=ip/1/a/5,A=$,MF=ip/1/a/9,A=$},C=${A=$}");
    let errors: Vec<_> = reply.split('"').step_by(2).collect();
    assert_eq!(errors.concat(), "C=1{A=ip/1/a/5{ER=430{}},A=ip/0/peer/1,MF=ip/1/a/9{ER=430{}}}");
    assert_eq!(rig.targets().len(), 1);
}

#[test]
fn wildcards_reach_every_context_unless_the_reply_could_not_be_sent() {
    let mut rig = Rig::new();
    (0..2).for_each(|_| _ = rig.call());
    assert_eq!(rig.order("C=*{S=ip/1/ims/*{AT{}}}"), "C=1{S=ip/1/ims/2},C=2{S=ip/1/ims/4}");
    (0..100).for_each(|_| _ = rig.call());
    assert_has(&rig.ask("C=*{S=*}"), "ER=533");
    assert_eq!(rig.calls(), 102);
    assert_eq!(rig.order("C=*{W-S=ip/*}"), "C=*{S=ip/*}");
    assert_eq!(rig.calls(), 0);
}

#[test]
fn a_transaction_stops_while_its_reply_can_still_be_sent() {
    let mut rig = Rig::new();
    let actions = vec![format!("C=${{A=${{M{{{LOCAL}}}}}}}"); 400].join(",");
    let reply = rig.deliver(PRIMARY, format!("MEGACO/2 <mgc> T=1{{{actions}}}").as_bytes());
    let reply = inside(&reply[0]);
    assert!(rig.calls() > 100 && reply.ends_with("no room for this Add\"}}}"), "{reply}");
    assert_eq!(reply.matches("m=audio").count(), rig.calls());
}

#[test]
fn a_call_of_another_front_end_is_seen_and_changed() {
    let mut rig = Rig::new();
    let stream =
        StreamRequest { remote: "192.0.2.2:4000".parse().ok(), ..StreamRequest::new(StreamId(1)) };
    let request = TerminationRequest { streams: vec![stream], ..TerminationRequest::default() };
    rig.model.add(None, &Default::default(), &[request]).unwrap();
    let audited = rig.order("C=*{AV=*{AT{M}}}");
    for part in ["C=1{AV=ip/0/peer/1", "MO=SR", "m=- 10000 RTP/AVP -", "m=- 4000 RTP/AVP -"] {
        assert_has(&audited, part);
    }
    rig.order("C=1{MF=ip/0/peer/1{M{O{MO=LB}}}}");
    assert_eq!(rig.stream(1).mode, Mode::Loopback);
}

#[test]
fn a_request_in_ber_is_answered_in_ber() {
    let mut rig = Rig::new();
    let mut ask = |transaction: String| {
        let request: Message = format!("!/2 <mgc> {transaction}").parse().unwrap();
        let reply = rig.deliver(PRIMARY, &request.encode(Encoding::Ber).unwrap()).remove(0);
        assert_eq!(Encoding::detect(&reply), Some(Encoding::Ber));
        inside(&reply)
    };
    let added = ask(format!("T=1{{C=${{A=ip/${{M{{O{{ipdc/realm=ims,ds/dscp=2E}},{LOCAL}}}}}}}}}"));
    assert_has(&added, "C=1{A=ip/1{");
    assert_has(&added, "198.51.100.1");
    assert_has(&ask("T=2{C=1{S=ip/1}}".into()), "rtp/ps=0");
}

#[test]
fn a_stream_that_port_0_ends_keeps_its_part_in_the_statistics() {
    let mut rig = Rig::with_call();
    rig.model.backend.port.packets_received = 40;
    rig.order("C=1{MF=ip/1/peer/1{M{L{v=0\nc=IN IP4 $\nm=audio 0 RTP/AVP 8\n}}}}");
    rig.model.backend.port.packets_received = 0;
    assert_has(&rig.order("C=1{S=ip/1/peer/1}"), "rtp/pr=40");
}

#[test]
fn two_remotes_that_are_given_together_must_share_a_codec() {
    let mut rig = Rig::with_call();
    let (a, b) =
        (remote("192.0.2.2", 4000), remote("198.51.100.2", 5000).replace("AVP 8", "AVP 18"));
    assert_has(
        &rig.ask(&format!("C=1{{MF=ip/1/peer/1{{M{{{a}}}}},MF=ip/1/ims/2{{M{{{b}}}}}}}")),
        "ER=515",
    );
}
