//! Media services on several workers. Calls that are made one after the other have different ones.

use anyhow::Result;
use trgw_tests::Side;

use super::{
    judges::Spectrum,
    phone::{PCMA, Phone, Rtp, SSRC, sound, steps},
    rtp_rewrites::until_in_xdp,
};
use crate::{
    h248::scene::{Scene, table},
    stage::Stage,
    workers::THREE,
};

const DIAL_TONE: &str = "SG{cg/dt{SY=OO}}";

fn scene() -> Result<Scene> {
    Scene::on(Stage::new(&format!("{THREE}{}", table("")))?)
}

fn move_to(scene: &mut Scene, phone: &mut Phone, context: u32) -> Result<()> {
    assert_ne!(phone.context % 3, context % 3, "the calls have one worker");
    scene.controller.order(&format!("C={context}{{MV={}}}", phone.name))?;
    phone.context = context;
    Ok(())
}

/// Two phones in a call that began with a ringing tone, and what the first has had so far.
fn renumbered_call(scene: &mut Scene) -> Result<(Phone, Phone, Vec<Rtp>, u32)> {
    let (a, b) = Phone::pair(scene, [PCMA; 2])?;
    a.order(scene, "E=1{g/sc},SG{cg/rt{DR=10,NC={TO}}}")?;
    scene.controller.expect("g/sc")?;
    let (received, next) = until_in_xdp(scene, &b, &a, 0)?;
    assert_ne!(received[0].ssrc, SSRC);
    Ok((a, b, received, next))
}

#[test]
fn each_worker_plays_and_transcodes() -> Result<()> {
    let mut scene = scene()?;
    let calls = (0..3).map(|_| Phone::pair(&mut scene, [PCMA, "0"])).collect::<Result<Vec<_>>>()?;
    for (a, _) in &calls {
        a.order(&mut scene, DIAL_TONE)?;
    }
    for (a, b) in &calls {
        a.play(&Rtp::of_alaw(&[0xd5; 3 * 160]), 0)?;
        assert!(b.take(3)?.iter().all(|packet| packet.kind & 0x7f == 0));
        assert!(Spectrum::of(&sound(&a.take(10)?))?.is(&[425]));
    }
    Ok(())
}

#[test]
fn a_stream_that_moves_to_another_worker_keeps_its_numbering() -> Result<()> {
    let mut scene = scene()?;
    let (mut a, mut b, before, next) = renumbered_call(&mut scene)?;
    let other = Phone::new(&mut scene, None, PCMA)?;
    move_to(&mut scene, &mut a, other.context)?;
    scene.controller.order(&format!("C={}{{S={}}}", other.context, other.name))?;
    move_to(&mut scene, &mut b, other.context)?;

    let all = [before, until_in_xdp(&scene, &b, &a, next)?.0].concat();
    assert_eq!(steps(&all).last(), Some(&160));
    Ok(())
}

#[test]
fn a_tone_that_moves_to_another_worker_stays_one_stream() -> Result<()> {
    let mut scene = scene()?;
    let mut a = Phone::new(&mut scene, None, PCMA)?;
    let other = Phone::new(&mut scene, None, PCMA)?;
    a.order(&mut scene, DIAL_TONE)?;
    let mut received = a.take(5)?;
    move_to(&mut scene, &mut a, other.context)?;
    received.extend(a.socket.drain()?.iter().map(|packet| Rtp::read(packet)));
    let after = a.take(10)?;
    assert!(Spectrum::of(&sound(&after))?.is(&[425]));
    assert!(steps(&[received, after].concat()).iter().all(|&step| step >= 160));
    Ok(())
}

#[test]
fn tones_and_numbering_outlast_a_reload_that_rebuilds_the_maps() -> Result<()> {
    let mut scene = scene()?;
    let (a, b, before, next) = renumbered_call(&mut scene)?;
    let listener = Phone::new(&mut scene, None, PCMA)?;
    listener.order(&mut scene, DIAL_TONE)?;
    let mut tone = listener.take(5)?;

    let realms = Side::A.configuration().replace("10000-", "9000-") + &Side::B.configuration();
    scene.stage.gateway.reload(&format!("{THREE}{}\n{realms}", table("")))?;
    tone.extend(listener.socket.drain()?.iter().map(|packet| Rtp::read(packet)));
    tone.extend(listener.take(10)?);
    assert!(steps(&tone).iter().all(|&step| step == 160));
    let all = [before, until_in_xdp(&scene, &b, &a, next)?.0].concat();
    assert_eq!(steps(&all).last(), Some(&160));
    Ok(())
}
