//! The tone plan: what each tone sounds like.

use std::{collections::BTreeMap, sync::Arc};

use serde::Deserialize;

use super::sines;
use crate::frame::{Frame, STEP_MS};

const DEFAULT: &str = include_str!("tones.toml");
const LONGEST_PART_MS: u32 = 600_000;

/// Frequencies, and for how many steps they sound.
type Part = (Vec<u32>, Option<u32>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    cadence: Option<String>,
    like: Option<String>,
    level: Option<f32>,
    timeout: Option<u16>,
    mix: Option<bool>,
}

#[derive(Clone, Debug)]
pub(super) struct Tone {
    /// Only the last may be endless.
    parts: Vec<Part>,
    level: f32,
    /// In steps.
    pub(super) timeout: u32,
    pub(super) mixes: bool,
}

/// What each tone sounds like.
#[derive(Clone, Debug)]
pub struct TonePlan(BTreeMap<String, Arc<Tone>>);

impl TonePlan {
    /// The default plan, with the tones that `text` defines in place of its own.
    pub fn new(text: &str) -> Result<Self, String> {
        let read =
            |text| toml::from_str::<BTreeMap<String, Entry>>(text).map_err(|it| it.to_string());
        let mut entries = read(DEFAULT)?;
        for (name, entry) in read(text)? {
            *entries.get_mut(&name).ok_or_else(|| format!("there is no tone \"{name}\""))? = entry;
        }
        let tone = |name: &String| match resolve(&entries, name, entries.len()) {
            Ok(tone) => Ok((name.clone(), Arc::new(tone))),
            Err(why) => Err(format!("the tone \"{name}\": {why}")),
        };
        // A fault is told of the tone that has it, not of one that is like that.
        let mut names: Vec<_> = entries.keys().collect();
        names.sort_by_key(|name| entries[*name].like.is_some());
        names.into_iter().map(tone).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn get(&self, name: &str) -> Option<&Arc<Tone>> {
        self.0.get(name)
    }
}

fn resolve(entries: &BTreeMap<String, Entry>, name: &str, depth: usize) -> Result<Tone, String> {
    let entry = entries.get(name).ok_or_else(|| format!("there is no tone \"{name}\""))?;
    let mut tone = match (&entry.cadence, &entry.like) {
        (Some(text), None) => {
            Tone { parts: cadence(text)?, level: -10.0, timeout: 6000, mixes: false }
        }
        (None, Some(_)) if depth == 0 => return Err("tones are like each other in a circle".into()),
        (None, Some(other)) => resolve(entries, other, depth - 1)?,
        _ => return Err("it needs either a cadence or a tone to be like".into()),
    };
    tone.level = entry.level.unwrap_or(tone.level);
    tone.timeout =
        entry.timeout.map_or(tone.timeout, |seconds| u32::from(seconds) * 1000 / STEP_MS);
    tone.mixes = entry.mix.unwrap_or(tone.mixes);
    if !(-60.0..=0.0).contains(&tone.level) || tone.timeout == 0 {
        return Err("its level is from -60 to 0 dBm0, and its timeout at least a second".into());
    }
    Ok(tone)
}

fn cadence(text: &str) -> Result<Vec<Part>, String> {
    let part = |text: &str| {
        let (frequencies, time) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
        let frequency = |text: &str| text.parse().ok().filter(|hertz| *hertz < 4000);
        let frequencies: Vec<u32> = frequencies.split('+').map(frequency).collect::<Option<_>>()?;
        let steps = |text: &str| {
            let time = text.parse().ok().filter(|time| (STEP_MS..=LONGEST_PART_MS).contains(time));
            time.map(|time| Some((time + STEP_MS / 2) / STEP_MS))
        };
        Some((frequencies, time.map_or(Some(None), steps)?)).filter(|(all, _)| all.len() <= 4)
    };
    let refusal = |text| {
        format!(
            "\"{text}\" is not up to four frequencies below 4000 and a time from 10 ms, as in 350+425/500"
        )
    };
    let parts = text.split_whitespace().map(|text| part(text).ok_or_else(|| refusal(text)));
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    match parts.split_last() {
        Some((_, others)) if others.iter().all(|(_, steps)| steps.is_some()) => Ok(parts),
        _ => Err("a cadence has at least one part, and only the last may lack a time".into()),
    }
}

impl Tone {
    /// The steps of one round, in which a part that has no end lasts a second.
    pub(super) fn round(&self) -> u32 {
        let steps = self.parts.iter().map(|(_, steps)| steps.unwrap_or(1000 / STEP_MS));
        steps.fold(0, u32::saturating_add)
    }

    /// The first frequency of its first part.
    pub(super) fn pitch(&self) -> u32 {
        self.parts.first().and_then(|(frequencies, _)| frequencies.first()).copied().unwrap_or(0)
    }

    pub(super) fn frame(&self, step: u32, rate: u32) -> Frame {
        let repeats = self.parts.iter().all(|(_, steps)| steps.is_some());
        let mut step = if repeats { step % self.round() } else { step };
        for (frequencies, steps) in &self.parts {
            match steps.and_then(|steps| step.checked_sub(steps)) {
                Some(later) => step = later,
                None => return sines(frequencies, self.level, step, rate),
            }
        }
        Frame::silence(rate)
    }
}

#[cfg(test)]
mod tests {
    use trgw_gateway::{TONE_PACKAGES, TonePackage};

    use super::*;

    #[test]
    fn has_every_tone_and_follows_one_that_is_replaced() {
        let plan = TonePlan::new("dt = { cadence = '350+440' }").unwrap();
        let tones = TONE_PACKAGES.iter().filter(|it| it.name != "dg").flat_map(TonePackage::tones);
        tones.for_each(|name| assert!(plan.get(name).is_some(), "{name}"));
        assert_eq!(["bdt", "rt"].map(|name| plan.get(name).unwrap().pitch()), [350, 425]);
    }

    #[test]
    fn names_what_is_wrong() {
        for (text, cause) in [
            ("dial = { cadence = '425' }", "no tone \"dial\""),
            ("dt = { cadence = '425 0/100' }", "only the last"),
            ("dt = { cadence = '4000/100' }", "4000/100"),
            ("dt = { cadence = '425/0' }", "425/0"),
            ("dt = { like = 'bdt' }", "circle"),
            ("dt = { cadence = '425', level = 6 }", "level"),
            ("dt = { pitch = 425 }", "pitch"),
        ] {
            assert!(TonePlan::new(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
