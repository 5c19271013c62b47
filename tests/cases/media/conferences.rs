//! Three and more parties.

use std::thread;

use anyhow::Result;

use super::{
    judges::{ALAW, Spectrum, run, synthesise},
    phone::{PCMA, Phone, Rtp, sound, steps},
};
use crate::h248::scene::Scene;

const PITCHES: [u32; 4] = [440, 700, 1130, 1790];

/// All talk at once, each with its pitch and in its format, and must hear those in `expected`.
fn confer(phones: &[(&Phone, u8, &str)], expected: &[&[usize]]) -> Result<()> {
    let mut streams = Vec::new();
    for ((_, kind, format), pitch) in phones.iter().zip(PITCHES) {
        let alaw = synthesise(&format!("synth 2 sine {pitch} vol 0.2"))?;
        let coded = run(&format!("ffmpeg -nostdin -f alaw -ar 8000 -i FILE {format} -"), &alaw)?.0;
        let source = fastrand::u32(..);
        let packets = Rtp::stream(*kind, 160, coded.chunks_exact(160)).into_iter();
        streams.push(packets.map(|it| Rtp { ssrc: source, ..it }).collect::<Vec<_>>());
    }
    phones.iter().try_for_each(|(phone, ..)| phone.socket.drain().map(drop))?;
    thread::scope(|scope| {
        for ((phone, ..), packets) in phones.iter().zip(&streams) {
            scope.spawn(|| phone.play(packets, 20).unwrap());
        }
    });
    for ((phone, _, format), others) in phones.iter().zip(expected) {
        let packets = phone.take(95)?;
        assert!(steps(&packets).iter().all(|&step| step == 160));
        let format = format
            .replace("-ar 16000", "")
            .replace("-f mulaw", "-f mulaw -ar 8000")
            .replace("-f alaw", "-f alaw -ar 8000");
        let alaw =
            run(&format!("ffmpeg -nostdin {format} -i FILE -f alaw -ar 8000 -"), &sound(&packets))?
                .0;
        let spectrum = Spectrum::of(&run(&format!("sox {ALAW} FILE {ALAW} - trim 0.2"), &alaw)?.0)?;
        for (party, pitch) in PITCHES.into_iter().enumerate() {
            let share = spectrum.at(pitch);
            assert!(
                if others.contains(&party) { share > 0.1 } else { share < 0.002 },
                "{} has {share} at {pitch}",
                phone.name
            );
        }
    }
    Ok(())
}

#[test]
fn each_of_three_hears_the_other_two_and_not_itself() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    let c = Phone::new(&mut scene, Some(&a), PCMA)?;
    confer(&[&a, &b, &c].map(|phone| (phone, 8, "-f alaw")), &[&[1, 2], &[0, 2], &[0, 1]])?;

    // With two left, the call is XDP's again.
    scene.controller.order(&format!("C={}{{S={}}}", a.context, c.name))?;
    super::rtp_rewrites::until_in_xdp(&scene, &a, &b, 0).map(drop)
}

#[test]
fn four_with_different_codecs_hear_as_the_topology_says() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA, "0"])?;
    let (c, d) = (Phone::new(&mut scene, Some(&a), "9")?, Phone::new(&mut scene, Some(&a), PCMA)?);
    scene.controller.order(&format!(
        "C={}{{TP{{{},{},IS,{},{},OW}}}}",
        a.context, a.name, d.name, b.name, c.name
    ))?;
    let phones =
        [(&a, 8, "-f alaw"), (&b, 0, "-f mulaw"), (&c, 9, "-ar 16000 -f g722"), (&d, 8, "-f alaw")];
    confer(&phones, &[&[1, 2], &[0, 3], &[0, 1, 3], &[1, 2]])
}
