//! The continuity test (Q.1950 Annex B).

use anyhow::Result;

use super::{
    judges::Spectrum,
    phone::{PCMA, Phone, sound},
};
use crate::h248::scene::Scene;

#[test]
fn the_check_succeeds_over_a_responder_and_fails_without() -> Result<()> {
    let mut scene = Scene::new()?;
    let [checker, responder] = [(); 2].map(|()| Phone::new(&mut scene, None, PCMA).unwrap());
    checker.order(&mut scene, "E=1{ct/cmp},SG{ct/ct}")?;
    assert!(Spectrum::of(&sound(&checker.take(100)?))?.is(&[2000]));
    scene.controller.expect("ct/cmp{res=failure}")?;

    // The two terminations are each other's remotes.
    for (own, other) in [(&checker, &responder), (&responder, &checker)] {
        let (address, port) = (other.port.ip(), other.port.port());
        own.order(
            &mut scene,
            &format!("M{{O{{MO=IN}},R{{v=0\nc=IN IP4 {address}\nm=audio {port} RTP/AVP 8\n}}}}"),
        )?;
    }
    responder.order(&mut scene, "SG{ct/rsp}")?;
    checker.order(&mut scene, "SG{ct/ct{DR=6000}}")?;
    scene.controller.expect("ct/cmp{res=success}").map(drop)
}
