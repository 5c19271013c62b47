//! Pressing again, for those who hear a stream, the keys that it gets as telephone events.

use std::collections::VecDeque;

use super::{Key, Stroke, sound};
use crate::{
    frame::{Frame, STEP_TICKS},
    signals::Sounding,
};

/// The least that a tone lasts, and the pause after it, for any detector to take it.
const STEPS_DOWN: u32 = 7;
const STEPS_UP: u32 = 5;
const MOST_WAITING: usize = 32;

struct Press {
    code: u8,
    ticks: u32,
    is_over: bool,
}

#[derive(Default)]
pub(crate) struct Repeater {
    presses: VecDeque<Press>,
    /// For how many steps the first has sounded.
    steps: u32,
    /// The steps that are left of the pause before it.
    pause: u32,
}

impl Repeater {
    pub(crate) fn note(&mut self, stroke: Stroke) {
        let has_room = self.presses.len() < MOST_WAITING;
        match (stroke, self.presses.back_mut().filter(|press| !press.is_over)) {
            (Stroke::Down(code), _) if has_room => {
                self.presses.push_back(Press { code, ticks: 0, is_over: false });
            }
            (Stroke::Held(ticks), Some(press)) => press.ticks = ticks,
            (Stroke::Up(..), Some(press)) => press.is_over = true,
            _ => {}
        }
    }

    pub(crate) fn step(&mut self, rate: u32) -> Option<Sounding> {
        if self.pause > 0 {
            self.pause -= 1;
            return self.presses.front().map(|_| Sounding::of_key(Frame::silence(rate), None));
        }
        let press = self.presses.front()?;
        let frame = sound(press.code, self.steps, rate);
        self.steps = self.steps.saturating_add(1);
        let elapsed = self.steps.saturating_mul(STEP_TICKS);
        let key =
            Key { code: press.code, is_new: self.steps == 1, ticks: press.ticks.min(elapsed) };
        if press.is_over && elapsed >= press.ticks && self.steps >= STEPS_DOWN {
            self.presses.pop_front();
            (self.steps, self.pause) = (0, STEPS_UP);
        }
        Some(Sounding::of_key(frame, Some(key)))
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.presses.is_empty() && self.pause == 0
    }
}
