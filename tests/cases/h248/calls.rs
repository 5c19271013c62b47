//! What a controller sets reaches the packets, and the other front ends.

use std::net::SocketAddr;

use anyhow::Result;
use trgw_tests::{
    Peer, Side,
    Version::{self, V4, V6},
    packet::Packet,
    rtp, wait_until,
};

use super::scene::{AUDIO, Scene, add, call_of, descriptions, name};
use crate::stage::{converse, odd};

#[test]
fn a_call_carries_media_between_any_two_versions_until_it_is_released() -> Result<()> {
    let mut scene = Scene::new()?;
    for (released, (from, to)) in (1..).zip(Version::PAIRS) {
        let (a, b) = (add(Side::A, Side::A.party(from)), add(Side::B, Side::B.party(to)));
        let call = call_of(&scene.controller.order(&format!("C=${{{a},{b}}}"))?)?;
        converse(scene.stage.party(Side::A, from), scene.stage.party(Side::B, to), call)?;
        scene.release(call)?;
        scene.stage.party(Side::A, from).send(&rtp(0), call.a)?;
        scene.stage.gateway.expect_dropped("unbound", released)?;
    }
    Ok(())
}

#[test]
fn a_call_is_one_and_the_same_over_h248_and_grpc() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    assert!(scene.stage.gateway.cli("call list")?.contains(&call.b.to_string()));
    let moved = scene.neighbour(4100)?;
    scene.stage.gateway.redirect(call, Side::A, moved.0.local_addr()?)?;
    let audited = scene.modify(call, Side::A, "AT{M}")?;
    let remote = audited.command(0).media().unwrap().streams[0].remote.clone().unwrap();
    assert!(remote.contains("m=audio 4100 RTP/AVP 8"), "{remote}");
    scene.stage.gateway.cli(&format!("call delete {}", call.context))?;
    for side in [Side::A, Side::B] {
        scene.controller.expect(&format!(r#"SC={}{{SV{{MT=FO,RE="905"#, name(call, side)))?;
    }

    let call = scene.stage.gateway.call(V4, V6)?;
    scene.control(call, Side::A, "MO=LB")?;
    scene.parties().0.send(&rtp(0), call.a)?;
    scene.parties().0.expect(&rtp(0), call.a)?;
    scene.release(call)?;
    assert_eq!(scene.stage.gateway.status()?.calls, 0);
    Ok(())
}

#[test]
fn a_second_stream_has_ports_of_its_own() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    let a = scene.neighbour(4100)?;
    let b = Peer::bind(&scene.stage.network.b, SocketAddr::new(Side::B.host(V6, 2), 5100))?;
    let mut open = |side, party: &Peer| {
        let video = descriptions(party.0.local_addr()?, "video % RTP/SAVPF -");
        scene.modify(path.call, side, &format!("M{{ST=2{{O{{MO=SR}},{video}}}}}"))?.local(0)
    };
    converse(
        &a,
        &b,
        trgw_tests::Call { a: open(Side::A, &a)?, b: open(Side::B, &b)?, ..path.call },
    )?;
    scene.stage.converse(path)
}

#[test]
fn the_source_filter_drops_and_counts_strangers() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    scene.control(
        call,
        Side::A,
        r#"gm/saf=ON,gm/sam="[192.0.2.0]/30",gm/spf=ON,gm/sprr=[4000,4100]"#,
    )?;
    for source in ["192.0.2.4:4000", "192.0.2.3:4101", "192.0.2.3:4100"] {
        scene.stage.send(&Packet::udp(source.parse()?, call.a, source.as_bytes())?)?;
    }
    scene.parties().1.expect(b"192.0.2.3:4100", call.b)?;
    assert_eq!(scene.release(call)?.statistic(0, "gm/dp"), "2");
    Ok(())
}

#[test]
fn code_points_and_ecn_marks_are_on_the_wire() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    for (properties, class) in [
        ("ds/dscp=b8", 0xb9),
        ("ds/dscp=1A", 0x69),
        ("ds/tb=COPY", 0x29),
        ("ecnrous/ecnen=ON,ecnrous/initmethod=leap", 0x2a),
    ] {
        scene.control(path.call, Side::B, properties)?;
        let relayed = scene.stage.relay(&Packet { class: 0x29, ..path.sent(&rtp(0))? })?;
        assert_eq!(relayed.class, class, "with {properties}");
    }
    Ok(())
}

#[test]
fn a_burst_is_cut_to_its_size() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    // Ten packets of 200 bytes, and then one in 200 seconds.
    scene.control(call, Side::A, "tman/pol=ON,tman/sdr=1,tman/mbs=2000")?;
    (0..30).try_for_each(|sequence| scene.parties().0.send(&rtp(sequence), call.a))?;
    scene.stage.gateway.expect_dropped("policed", 20)?;
    (0..10).try_for_each(|sequence| scene.parties().1.expect(&rtp(sequence), call.b))
}

#[test]
fn rtcp_is_multiplexed_or_shut_out() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    let b_rtcp = Peer::bind(&scene.stage.network.b, odd(Side::B.party(V6)))?;
    let report = b"\x80\xc9\x00\x01trgw";
    let muxed = descriptions(Side::A.party(V4), &format!("{AUDIO}\na=rtcp-mux"));
    scene.modify(call, Side::A, &format!("M{{{muxed}}}"))?;
    scene.parties().0.send(report, call.a)?;
    b_rtcp.expect(report, odd(call.b))?;
    scene.control(call, Side::B, "rtcph/rsb=OFF")?;
    b_rtcp.send(report, odd(call.b))?;
    scene.stage.gateway.expect_dropped("gate_closed", 1)
}

#[test]
fn access_transfer_has_three_terminations_for_a_while() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    let (context, old, far) = (call.context, name(call, Side::A), name(call, Side::B));
    let target = scene.neighbour(4100)?;
    let new = add(Side::A, target.0.local_addr()?);
    let transfer = format!("C={context}{{TP{{{old},$,IS,{far},{old},OW}},{new}}}");
    let port = scene.controller.order(&transfer)?.local(0)?;

    let (a, b) = scene.parties();
    b.send(&rtp(1), call.b)?;
    a.expect(&rtp(1), call.a)?;
    target.expect(&rtp(1), port)?;
    a.send(&rtp(2), call.a)?;
    scene.stage.gateway.expect_dropped("gate_closed", 1)?;
    scene.controller.order(&format!("C={context}{{S={old}}}"))?;
    converse(&target, scene.parties().1, trgw_tests::Call { a: port, ..call })
}

#[test]
fn loss_and_jitter_are_in_the_statistics() -> Result<()> {
    let mut scene = Scene::new()?;
    scene.live_call()?;
    let call = scene.call()?.call;
    // They come all at once, though their time stamps are 160 apart.
    for sequence in (1..=100).filter(|sequence| sequence % 20 != 10) {
        scene.parties().0.send(&rtp(sequence), call.a)?;
    }
    wait_until("all are counted", || {
        Ok(scene.stage.gateway.flow(call, Side::A)?.packets_received == 95)
    })?;
    let released = scene.release(call)?;
    assert_eq!([released.statistic(0, "rtp/pr"), released.statistic(0, "rtp/pl")], ["95", "5"]);
    assert!(released.statistic(0, "rtp/jit").parse::<u32>()? > 50);
    Ok(())
}
