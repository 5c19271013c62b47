//! Announcements.

use std::{fs, os::unix::fs::symlink};

use anyhow::Result;
use tempfile::TempDir;

use super::{
    judges::{Spectrum, edges, run_on},
    phone::{PCMA, Phone, sound},
};
use crate::{
    h248::scene::{Scene, table},
    stage::Stage,
};

fn scene(folder: &TempDir) -> Result<Scene> {
    Scene::on(Stage::new(&format!("[media]\nannouncements = {:?}\n{}", folder.path(), table("")))?)
}

/// Has sox write 300 ms at 1 kHz, and 100 ms of silence.
fn record(folder: &TempDir, name: &str, format: &str) -> Result<()> {
    let line = format!("sox -D -n {format} -t wav FILE synth 0.3 sine 1000 vol 0.3 pad 0 0.1");
    run_on(&line, &folder.path().join(name)).map(drop)
}

#[test]
fn files_of_the_usual_kinds_are_played_for_their_cycles() -> Result<()> {
    let folder = TempDir::new()?;
    let mut scene = scene(&folder)?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    let formats = [
        "8000 -c 1 -b 16",
        "11025 -c 1 -b 8",
        "16000 -c 2 -b 16",
        "22050 -c 1 -b 24",
        "44100 -c 2 -b 16",
        "48000 -c 2 -b 32 -e float",
    ];
    for (number, format) in formats.iter().enumerate() {
        record(&folder, &format!("{number}.wav"), &format!("-r {format}"))?;
        let (direction, listener) = [("ext", &a), ("int", &b)][number % 2];
        a.order(
            &mut scene,
            &format!("E=1{{g/sc}},SG{{an/apf{{an={number},noc=2,di={direction},NC={{TO}}}}}}"),
        )?;
        scene.controller.expect("g/sc{SigID=an/apf,Meth=TO}")?;
        let received = sound(&listener.take(40)?);
        assert!(Spectrum::of(&received[..2400])?.is(&[1000]), "{format}");
        assert_eq!(edges(&received)?, [300, 400, 700], "{format}");
    }
    // Q.1950 7.1.10.3: a termination that is there only to play.
    scene.controller.order(&format!("C={}{{A=${{SG{{an/apf{{an=0,di=int}}}}}}}}", a.context))?;
    for listener in [&a, &b] {
        assert!(Spectrum::of(&sound(&listener.take(15)?))?.is(&[1000]));
    }
    Ok(())
}

#[test]
fn a_file_that_cannot_be_played_or_lies_outside_is_named() -> Result<()> {
    let (folder, outside) = (TempDir::new()?, TempDir::new()?);
    let secret = outside.path().join("secret.wav");
    record(&outside, "secret.wav", "-r 8000 -b 16")?;
    symlink(&secret, folder.path().join("link.wav"))?;
    fs::write(folder.path().join("text.wav"), "no sound")?;
    fs::write(folder.path().join("cut.wav"), &fs::read(&secret)?[..1000])?;
    fs::create_dir(folder.path().join("folder.wav"))?;
    let mut scene = scene(&folder)?;
    let phone = Phone::new(&mut scene, None, PCMA)?;
    let climb = format!("../{}/secret", outside.path().file_name().unwrap().display());
    for (name, cause) in [
        ("missing", "missing.wav: No such file"),
        ("text", "text.wav: it is not a WAV file"),
        ("cut", "shorter than its header"),
        ("folder", "not a file"),
        ("link", "out of the folder"),
        (&climb, "within the folder"),
        (&secret.to_string_lossy(), "within the folder"),
    ] {
        let refusal = phone.attempt(&mut scene, &format!("SG{{an/apf{{an=\"{name}\"}}}}"))?;
        assert!(
            refusal.starts_with("error 514") && refusal.contains(name) && refusal.contains(cause),
            "{refusal}"
        );
    }
    Ok(())
}
