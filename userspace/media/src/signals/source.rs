//! The sound of one signal, step by step.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use trgw_gateway::{Digit, Signal, Sound, Timing};

use super::{Provisions, Sounding, announcements::Recording, plan::Tone};
use crate::{
    digits::{self, Key},
    frame::{Frame, STEP_MS, STEP_TICKS},
    spectrum::{power, power_at, power_of_level},
};

/// The steps of a digit, and of the pause after it.
const DIGIT: u32 = 10;
const AFTER_DIGIT: u32 = 7;
const ENDLESS: u32 = u32::MAX;
/// The steps for which the continuity tone must come back, and then be gone.
const RECOGNITION: u32 = 4;
const FAINTEST_RESPONSE: f32 = -26.0;

/// A stretch of a signal.
enum Piece {
    Silence,
    Tone(Arc<Tone>),
    Digit(Digit),
    AfterDigit,
    /// With the cycles that are left, or zero for no end, and the steps of this one.
    Recording(Recording, u32, usize),
    Echo,
    /// With the frequency that is to come back, whether it has, and the steps that say otherwise.
    Check(Arc<Tone>, u32, bool, u32),
}

#[expect(clippy::large_enum_variant, reason = "nearly every one is the large one")]
pub(super) enum Progress {
    Sounding(Sounding),
    /// Its recording is being read.
    Waiting,
    /// It has ended, well or not.
    Ended(bool),
}

pub(super) struct Source {
    /// Each with its steps.
    pieces: VecDeque<(Piece, u32)>,
    /// How many of those of the first have passed.
    step: u32,
}

pub(super) fn steps(time: Duration) -> u32 {
    u32::try_from(time.as_millis().div_ceil(STEP_MS.into())).unwrap_or(ENDLESS)
}

impl Source {
    pub(super) fn silence(steps: u32) -> Self {
        Self { pieces: [(Piece::Silence, steps)].into(), step: 0 }
    }

    pub(super) fn new(signal: &Signal, provisions: &Provisions) -> Self {
        let length = |brief, timeout| match signal.timing {
            Timing::Brief => brief,
            Timing::Timed(duration) => duration.map_or(timeout, steps),
            Timing::OnOff => ENDLESS,
        };
        let tone = |name: &str| provisions.tones.get(name).cloned();
        let mut pieces = VecDeque::new();
        match &signal.sound {
            // With several tones, the timing is that of each, but only the last can be endless.
            Sound::Tones { names, gap } => {
                for (place, name) in names.iter().enumerate() {
                    let is_last = place + 1 == names.len();
                    let length = |brief, timeout| match length(brief, timeout) {
                        ENDLESS if !is_last => brief,
                        steps => steps,
                    };
                    let gap = gap.filter(|_| !is_last).map(steps);
                    if let Some(digit) = Digit::of_tone(name) {
                        pieces.push_back((Piece::Digit(digit), length(DIGIT, DIGIT)));
                        pieces.push_back((Piece::AfterDigit, gap.unwrap_or(AFTER_DIGIT)));
                    } else if let Some(tone) = tone(name) {
                        let steps = length(tone.round(), tone.timeout);
                        pieces.extend([
                            (Piece::Tone(tone), steps),
                            (Piece::Silence, gap.unwrap_or(0)),
                        ]);
                    }
                }
            }
            Sound::Announcement { name, cycles } => {
                let cycles = if signal.timing == Timing::OnOff { 0 } else { *cycles };
                let recording = Piece::Recording(provisions.announcements.fetch(name), cycles, 0);
                pieces.push_back((recording, length(ENDLESS, ENDLESS)));
            }
            Sound::ContinuityCheck => {
                if let Some((sent, back)) = tone("continuity").zip(tone("continuity_response")) {
                    let steps = length(sent.timeout, sent.timeout);
                    pieces.push_back((Piece::Check(sent, back.pitch(), false, 0), steps));
                }
            }
            Sound::Loopback => {
                pieces.push_back((Piece::Echo, length(steps(Duration::from_secs(2)), ENDLESS)))
            }
            Sound::Release => pieces.push_back((Piece::AfterDigit, AFTER_DIGIT)),
        }
        Self { pieces, step: 0 }
    }

    /// The next step, in which the stream has `received` this.
    pub(super) fn step(&mut self, received: Option<&Frame>, rate: u32) -> Progress {
        let silence = Frame::silence(rate);
        while let Some((piece, _)) = self.pieces.pop_front_if(|(_, steps)| self.step >= *steps) {
            self.step = 0;
            if matches!(piece, Piece::Check(..)) {
                return Progress::Ended(false);
            }
        }
        let Some((piece, _)) = self.pieces.front_mut() else { return Progress::Ended(true) };
        let step = self.step;
        let sounding = match piece {
            Piece::Silence => Sounding::of(silence),
            Piece::Tone(tone) => {
                Sounding { mixes: tone.mixes, ..Sounding::of(tone.frame(step, rate)) }
            }
            Piece::Digit(digit) => {
                let ticks = (step + 1).saturating_mul(STEP_TICKS);
                let key = Key { code: digit.code(), is_new: step == 0, ticks };
                Sounding::of_key(digits::sound(digit.code(), step, rate), Some(key))
            }
            Piece::AfterDigit => Sounding::of_key(silence, None),
            Piece::Echo => Sounding::of(received.copied().unwrap_or(silence)),
            Piece::Recording(recording, cycles, place) => {
                let Some(read) = recording.get() else { return Progress::Waiting };
                let Some(samples) = read else { return Progress::Ended(false) };
                let samples = samples.at(rate);
                if *place * silence.len() >= samples.len() {
                    if *cycles == 1 {
                        return Progress::Ended(true);
                    }
                    (*cycles, *place) = (cycles.saturating_sub(1), 0);
                }
                let rest = samples.get(*place * silence.len()..).unwrap_or_default();
                *place += 1;
                Sounding::of(Frame::of(rate, rest.iter().copied()))
            }
            // Q.1950 B.7.2.1: the tone stops once it has come back, and succeeds once that has ceased.
            Piece::Check(tone, pitch, has_returned, evidence) => {
                let is_back = received.is_some_and(|frame| {
                    let own = power_at(frame, rate, *pitch);
                    own > power_of_level(FAINTEST_RESPONSE) && own > 0.6 * power(frame)
                });
                *evidence = if is_back == *has_returned { 0 } else { *evidence + 1 };
                if *evidence == RECOGNITION && std::mem::replace(has_returned, true) {
                    return Progress::Ended(true);
                }
                *evidence %= RECOGNITION;
                Sounding::of(if *has_returned { silence } else { tone.frame(step, rate) })
            }
        };
        self.step += 1;
        Progress::Sounding(sounding)
    }
}
