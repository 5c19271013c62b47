//! The detection of digits on a stream: what is reported, and the timers of its digit map.

use std::time::Duration;

use trgw_gateway::{Dialling, Digit, DigitMap, Match, Observation};

use super::Stroke;
use crate::frame::{NARROW, STEP};

pub(crate) struct Collector {
    pub(crate) serial: u32,
    dialling: Option<Dialling>,
    /// How much longer the next digit is waited for. No timer runs while a key is down.
    timeout: Option<Duration>,
    /// Whether a key has gone down since it began. One that was down before is not dialled.
    is_down: bool,
}

impl Collector {
    pub(crate) fn new(serial: u32, map: Option<DigitMap>) -> Self {
        let dialling = map.map(Dialling::new);
        Self {
            serial,
            timeout: dialling.as_ref().and_then(Dialling::timeout),
            dialling,
            is_down: false,
        }
    }

    pub(crate) fn note(&mut self, stroke: Stroke) -> [Option<Observation>; 2] {
        match stroke {
            Stroke::Down(code) if let Some(digit) = Digit::of_code(code) => {
                (self.timeout, self.is_down) = (None, true);
                [Some(Observation::Pressed(digit)), None]
            }
            Stroke::Up(code, ticks) if let Some(digit) = Digit::of_code(code) => {
                let held = Duration::from_millis((ticks / (NARROW / 1000)).into());
                let mut outcome = None;
                if let Some(dialling) = self.dialling.as_mut().filter(|_| self.is_down) {
                    outcome = dialling.dial(digit, held);
                    self.timeout = dialling.timeout();
                }
                [
                    Some(Observation::Released(digit, held)),
                    outcome.and_then(|how| self.complete(how)),
                ]
            }
            _ => [None, None],
        }
    }

    pub(crate) fn step(&mut self) -> Option<Observation> {
        self.timeout = self.timeout?.checked_sub(STEP);
        let how = self.dialling.as_ref().filter(|_| self.timeout.is_none())?.stop();
        self.complete(how)
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.timeout.is_none()
    }

    fn complete(&mut self, how: Match) -> Option<Observation> {
        self.timeout = None;
        Some(Observation::Dialled(self.serial, self.dialling.take()?.dialled().into(), how))
    }
}
