//! Digits in band: making their tones, and telling them from speech.

use trgw_gateway::Digit;

use super::Stroke;
use crate::{
    frame::{Frame, STEP_TICKS},
    signals::sines,
    spectrum::{power, power_at, power_of_level},
};

const ROWS: [u32; 4] = [697, 770, 852, 941];
const COLUMNS: [u32; 4] = [1209, 1336, 1477, 1633];
/// The event codes of the keypad.
const KEYPAD: [u8; 16] = [1, 2, 3, 12, 4, 5, 6, 13, 7, 8, 9, 14, 10, 0, 11, 15];
/// Of each tone, in dBm0.
pub(super) const LEVEL: u8 = 10;
const FAINTEST: f32 = -36.0;
/// How much of the power the two tones must have, and how much stronger one may be: 10 dB.
const PURITY: f32 = 0.72;
const TWIST: f32 = 10.0;
/// For how many steps a key must be heard, and then not be heard.
const STEPS_DOWN: u32 = 3;
const STEPS_UP: u32 = 4;

/// The `step`th frame of the key `code`. Other events have no sound.
pub(crate) fn sound(code: u8, step: u32, rate: u32) -> Frame {
    let Some(place) = KEYPAD.iter().position(|&key| key == code) else {
        return Frame::silence(rate);
    };
    sines(&[ROWS[place / 4], COLUMNS[place % 4]], -f32::from(LEVEL), step, rate)
}

#[derive(Default)]
pub(crate) struct ToneDetector {
    /// The last two frames. The rows lie too close together for one.
    window: Vec<i16>,
    /// What has been heard last, and for how many steps.
    candidate: (Option<u8>, u32),
    /// The key that is down, with the steps since it began, and since it was last heard.
    down: Option<(u8, u32, u32)>,
}

impl ToneDetector {
    pub(crate) fn hear(&mut self, frame: &Frame) -> Option<Stroke> {
        self.window.drain(..self.window.len().saturating_sub(frame.len()));
        self.window.extend(frame.iter());
        let heard = key(&self.window, frame);
        let steps = if self.candidate.0 == heard { self.candidate.1.saturating_add(1) } else { 1 };
        self.candidate = (heard, steps);
        let Some((code, age, missing)) = &mut self.down else {
            let code = heard.filter(|_| steps >= STEPS_DOWN)?;
            self.down = Some((code, steps + 1, 0));
            return Some(Stroke::Down(code));
        };
        *age = age.saturating_add(1);
        *missing = if heard == Some(*code) { 0 } else { *missing + 1 };
        if *missing < STEPS_UP { None } else { self.interrupt() }
    }

    /// Takes in that the speech has stopped.
    pub(crate) fn interrupt(&mut self) -> Option<Stroke> {
        let (code, age, missing) = self.down.take()?;
        Some(Stroke::Up(code, (age - missing).saturating_mul(STEP_TICKS)))
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.down.is_none()
    }
}

fn key(window: &[i16], frame: &Frame) -> Option<u8> {
    let (total, faintest) = (power(window), power_of_level(FAINTEST));
    if total < faintest {
        return None;
    }
    let strongest = |samples, frequencies: [u32; 4]| {
        let powers = frequencies.map(|frequency| power_at(samples, frame.rate(), frequency));
        powers.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    };
    let ((row, low), (column, high)) = (strongest(window, ROWS)?, strongest(frame, COLUMNS)?);
    let is_key = low / total + high / power(frame) > PURITY
        && low.min(high) > faintest.max(low.max(high) / TWIST);
    Digit::of_code(KEYPAD[row * 4 + column]).filter(|_| is_key).map(Digit::code)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frame::{NARROW, WIDE};

    fn strokes(frames: impl Iterator<Item = Frame>) -> Vec<Stroke> {
        let mut detector = ToneDetector::default();
        frames.filter_map(|frame| detector.hear(&frame)).collect()
    }

    #[test]
    fn takes_keys_that_are_a_little_off_or_faint_and_not_those_that_are_short() {
        for (place, rate) in (0..16).flat_map(|place| [(place, NARROW), (place, WIDE)]) {
            let heard = |per_mille: u32, level, steps| {
                let pair = [ROWS[place / 4], COLUMNS[place % 4]].map(|it| it * per_mille / 1000);
                let tone = (0..steps).map(|step| sines(&pair, level, step, rate));
                strokes(
                    [Frame::silence(rate)].into_iter().chain(tone).chain([Frame::silence(rate); 5]),
                )
            };
            for (per_mille, level) in [(1000, -5.0), (1000, -30.0), (987, -10.0), (1013, -10.0)] {
                let strokes = heard(per_mille, level, 5);
                assert!(
                    matches!(strokes[..], [Stroke::Down(code), Stroke::Up(_, 320..=480)] if code == KEYPAD[place]),
                    "{strokes:?} for {place} at {per_mille}"
                );
            }
            assert_eq!(
                [heard(1000, -10.0, 2), heard(1000, -45.0, 9), heard(1045, -10.0, 9)],
                [[]; 3]
            );
        }
    }
}
