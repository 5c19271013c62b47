//! Tones: what they sound like, who hears them, and how they end.

use std::fs;

use anyhow::Result;

use super::{
    judges::{Spectrum, edges},
    phone::{PCMA, Phone, sound, steps},
};
use crate::{
    h248::scene::{Scene, table},
    stage::Stage,
};

const PLAN: &str = include_str!("../../../userspace/media/src/signals/tones.toml");
const PACKAGES: [(&str, &str); 7] = [
    ("cg", "dt rt bt ct sit wt prt cw cr"),
    ("bcg", "bdt brt bbt bct bsit bwt bpt bcw bcr bpy"),
    ("xcg", "cmft roh nack vac spec"),
    ("srvtn", "rdt conf ht mwt"),
    ("xsrvtn", "xferdt cft ccst srdt"),
    ("int", "pend int rem tbi intque bv"),
    ("biztn", "ofque erwt ddt idt"),
];
const LENGTH_MS: u32 = 5200;

fn cadence(tone: &str) -> &'static str {
    let line = PLAN.lines().find(|line| line.starts_with(&format!("{tone} = "))).unwrap();
    let value = line.split('"').nth(1).unwrap();
    if line.contains("like") { cadence(value) } else { value }
}

/// Fails unless `alaw` has the frequencies and the silences of `cadence`.
fn judge(alaw: &[u8], cadence: &str) -> Result<()> {
    let (length, mut start) = (alaw.len() as u32 / 8, 0);
    let (mut expected, mut measured) = (Vec::new(), Vec::new());
    for part in cadence.split(' ').cycle() {
        let (pitch, time) =
            part.split_once('/').map_or((part, length), |(a, b)| (a, b.parse().unwrap()));
        let end = length.min(start + time);
        if (pitch == "0") == expected.len().is_multiple_of(2) {
            expected.push(start);
        }
        if pitch != "0" && !measured.contains(&pitch) {
            let frequencies: Vec<_> = pitch.split('+').map(|it| it.parse().unwrap()).collect();
            let part = &alaw[8 * start as usize..8 * end.min(start + 500) as usize];
            assert!(Spectrum::of(part)?.is(&frequencies), "{pitch} of {cadence}");
            measured.push(pitch);
        }
        start = end;
        if start == length {
            break;
        }
    }
    assert_eq!(edges(alaw)?, expected, "{cadence}");
    Ok(())
}

#[test]
fn every_tone_has_its_frequencies_and_its_cadence() -> Result<()> {
    assert_eq!(["bdt", "brt", "bbt"].map(cadence), ["425", "425/1000 0/4000", "425/500 0/500"]);
    let (mut scene, mut phones) = (Scene::new()?, Vec::new());
    for (package, tones) in PACKAGES {
        for tone in tones.split(' ') {
            let phone = Phone::new(&mut scene, None, PCMA)?;
            phone.order(
                &mut scene,
                &format!("SG{{{package}/{tone}{{SY=TO,DR={}}}}}", LENGTH_MS / 10),
            )?;
            phones.push((phone, tone));
        }
    }
    for (phone, tone) in &phones {
        let packets = phone.take(LENGTH_MS as usize / 20)?;
        assert!(steps(&packets).iter().all(|&step| step == 160));
        judge(&sound(&packets), cadence(tone))?;
    }
    assert!(phones.iter().all(|(phone, _)| phone.socket.drain().unwrap().is_empty()));
    Ok(())
}

#[test]
fn a_tone_goes_where_its_direction_says_whatever_the_mode() -> Result<()> {
    let mut scene = Scene::new()?;
    let (a, b) = Phone::pair(&mut scene, [PCMA; 2])?;
    a.order(&mut scene, "M{O{MO=IN}},E=1{g/sc}")?;
    for (direction, counts) in [("ext", [10, 0]), ("int", [0, 10]), ("both", [10, 10])] {
        a.order(&mut scene, &format!("SG{{bcg/bdt{{DR=20,NC={{TO}},btd={direction}}}}}"))?;
        scene.controller.expect("g/sc{SigID=bcg/bdt,Meth=TO}")?;
        for (phone, count) in [&a, &b].into_iter().zip(counts) {
            let received = sound(&phone.take(count)?);
            assert!(count == 0 || Spectrum::of(&received)?.is(&[425]));
            assert_eq!(phone.socket.drain()?.len(), 0);
        }
    }
    Ok(())
}

#[test]
fn a_list_plays_in_turn_and_each_end_is_reported() -> Result<()> {
    let mut scene = Scene::new()?;
    let phone = Phone::new(&mut scene, None, PCMA)?;
    let list = "SL=7{int/pend{NC={TO}},tonegen/pt{tl=[rem,pend],ind=100},cg/dt{SY=OO,NC={IBS}}}";
    phone.order(&mut scene, &format!("E=1{{g/sc}},SG{{{list}}}"))?;
    scene.controller.expect("g/sc{SigID=int/pend,Meth=TO,SLID=7}")?;
    // The same list again does not start anew.
    phone.order(&mut scene, &format!("SG{{{list}}}"))?;
    judge(&sound(&phone.take(100)?), "425/200 0/200 425/100 0/500 425/200 0/200 425")?;
    phone.order(&mut scene, "SG")?;
    scene.controller.expect("g/sc{SigID=cg/dt,Meth=SD,SLID=7}").map(drop)
}

#[test]
fn an_operator_s_plan_replaces_the_default() -> Result<()> {
    let plan = tempfile::NamedTempFile::new()?;
    fs::write(&plan, "rt = { cadence = \"440+480/400 0/200\" }")?;
    let settings = format!("[media]\ntone_plan = {:?}\n{}", plan.path(), table(""));
    let mut scene = Scene::on(Stage::new(&settings)?)?;
    let phone = Phone::new(&mut scene, None, PCMA)?;
    let shown = scene.stage.gateway.cli(&format!("call play {} bcg/brt", phone.numbers()))?;
    assert!(shown.contains("plays bcg/brt"), "{shown}");
    judge(&sound(&phone.take(50)?), "440+480/400 0/200")?;
    fs::write(&plan, "rt = { cadence = \"loud\" }")?;
    let refusal = Stage::new(&settings).err().unwrap().to_string();
    assert!(refusal.contains("the tone \"rt\": \"loud\""), "{refusal}");
    Ok(())
}
