//! A stream leaves XDP and returns, and its receiver sees one stream. So it does across a restart.

use std::time::Instant;

use anyhow::Result;
use trgw_tests::wait_until;

use super::{
    digits::key,
    judges::Spectrum,
    phone::{PCMA, Phone, Rtp, SSRC, WITH_EVENTS, sound, steps},
};
use crate::{
    h248::scene::{Scene, table},
    stage::Stage,
};

const VOICE: [u8; 160] = [0x11; 160];

fn voice(index: u32) -> Rtp {
    Rtp {
        kind: 8,
        sequence: index as u16,
        timestamp: index * 160,
        ssrc: SSRC,
        payload: VOICE.into(),
    }
}

/// Sends from the packet `next` on, until one is relayed without the daemon. Returns all that came.
pub fn until_in_xdp(scene: &Scene, from: &Phone, to: &Phone, next: u32) -> Result<(Vec<Rtp>, u32)> {
    let (mut received, mut next) = (Vec::<Rtp>::new(), next);
    wait_until("XDP relays it", || {
        let before = scene.stage.slow_path_packets()?;
        from.send(&voice(next))?;
        next += 1;
        received.push(to.next()?);
        while received.last().unwrap().payload != VOICE {
            received.push(to.next()?);
        }
        Ok(scene.stage.slow_path_packets()? == before)
    })?;
    Ok((received, next))
}

#[test]
fn a_tone_in_mid_call_leaves_no_step() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    let (mut received, mut next) = until_in_xdp(&scene, &b, &a, 0)?;
    for _ in 0..3 {
        let start = Instant::now();
        a.order(&mut scene, "E=1{g/sc},SG{cg/dt{DR=30,NC={TO}}}")?;
        b.send(&voice(next))?;
        let leaving = start.elapsed().as_millis();
        let tone = a.take(15)?;
        scene.controller.expect("g/sc")?;
        let (after, following) = until_in_xdp(&scene, &b, &a, next + 1)?;
        let whole = start.elapsed().as_millis();
        received = [&received[received.len() - 1..], &tone, &after].concat();
        next = following;

        // Where this test was too slow to keep the stream going, the silence shows.
        let steps = steps(&received);
        assert!(steps[0] == 160 || leaving >= 70, "{steps:?}");
        assert!(
            steps[15] == 160 || (1280..160 + 8 * whole).contains(&steps[15].into()),
            "{steps:?}"
        );
        assert!(steps[1..15].iter().chain(&steps[16..]).all(|&step| step == 160), "{steps:?}");
        assert!(received[0].ssrc == SSRC && Spectrum::of(&sound(&tone))?.is(&[425]));
    }
    // Another source is another stream, and passes as it is.
    let other = Rtp { ssrc: 1, ..voice(7) };
    b.send(&other)?;
    assert_eq!(a.next()?, other);
    Ok(())
}

#[test]
fn a_change_of_codec_on_one_side_after_the_other_leaves_no_rtp_rewrite() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    let (_, next) = until_in_xdp(&scene, &b, &a, 0)?;
    let same_source = Rtp { kind: 0, ..voice(next) };
    for (formats, packet) in [("0", same_source), (PCMA, Rtp { ssrc: 1, ..voice(900) })] {
        a.change(&mut scene, formats)?;
        b.change(&mut scene, formats)?;
        b.send(&packet)?;
        assert_eq!(a.next()?, packet);
    }
    Ok(())
}

#[test]
fn rtcp_follows_the_rtp_rewrite_after_a_ringing_tone() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, ["8\na=rtcp-mux"; 2])?;
    a.order(&mut scene, "M{O{rtcph/rsb=ON}},E=1{g/sc},SG{cg/rt{DR=10,NC={TO}}}")?;
    b.order(&mut scene, "M{O{rtcph/rsb=ON}}")?;
    scene.controller.expect("g/sc")?;
    let (mut received, next) = until_in_xdp(&scene, &b, &a, 0)?;
    let (sent, received) = (voice(next - 1), received.pop().unwrap());
    assert_ne!(sent.ssrc, received.ssrc);

    let bytes =
        |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let sender_report = |it: &Rtp| {
        bytes(&[0x80c8_0006, it.ssrc, 1, 2, it.timestamp, 3, 4, 0x81ca_0002, it.ssrc, 0x0101_6100])
    };
    b.socket.send(&sender_report(&sent), b.port)?;
    a.socket.expect(&sender_report(&received), a.port)?;
    let receiver_report =
        |it: &Rtp| bytes(&[0x81c9_0007, 9, it.ssrc, 0, it.sequence.into(), 5, 6, 7]);
    a.socket.send(&receiver_report(&received), a.port)?;
    b.socket.expect(&receiver_report(&sent), b.port)
}

#[test]
fn services_and_rtp_rewrites_outlast_a_restart() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    a.order(&mut scene, "E=1{g/sc},SG{cg/rt{DR=10,NC={TO}}}")?;
    scene.controller.expect("g/sc")?;
    let (ringing, next) = until_in_xdp(&scene, &b, &a, 0)?;
    let (c, d) = Phone::pair(&mut scene, [PCMA, "0"])?;
    let dialler = Phone::new(&mut scene, None, WITH_EVENTS)?;
    dialler.order(&mut scene, "E=2{dd/d7{KA}},SG{cg/dt{SY=OO}}")?;

    scene.stage.gateway.kill()?;
    dialler.socket.drain()?;
    scene.stage.gateway.restart(&scene.stage.network.gateway)?;
    scene.controller.expect("SC=ROOT")?;

    let all = [ringing, until_in_xdp(&scene, &b, &a, next)?.0].concat();
    assert!(steps(&all).last() == Some(&160) && all[0].ssrc != SSRC);
    c.play(&[voice(0), voice(1)], 0)?;
    assert_eq!(d.next()?.kind & 0x7f, 0);
    assert!(Spectrum::of(&sound(&dialler.take(10)?))?.is(&[425]));
    dialler.play(&key("7")?, 0)?;
    scene.controller.expect("dd/d7").map(drop)
}

#[test]
fn streams_beyond_the_limit_are_refused_until_one_is_back_in_xdp() -> Result<()> {
    let mut scene = Scene::on(Stage::new(&format!("[media]\nmax_streams = 2\n{}", table("")))?)?;
    let (transcoded, _) = Phone::pair(&mut scene, [PCMA, "0"])?;
    let phone = Phone::new(&mut scene, None, PCMA)?;
    assert_eq!(
        phone.attempt(&mut scene, "SG{cg/dt}")?,
        "error 510: the gateway has its limit of 2 streams with media services"
    );
    scene.controller.order(&format!("C={}{{S={}}}", transcoded.context, transcoded.name))?;
    phone.order(&mut scene, "SG{cg/dt}")?;
    phone.next().map(drop)
}
