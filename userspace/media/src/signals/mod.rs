//! Signals: tones, digits, announcements and the continuity test.

mod announcements;
mod plan;
mod player;
mod source;

use std::f32::consts::TAU;

use trgw_gateway::Reach;

pub(crate) use self::player::Player;
pub use self::{
    announcements::{Announcements, NoAnnouncements, Recording, Samples},
    plan::TonePlan,
};
use crate::{
    digits::Key,
    frame::{Frame, STEP_MS},
    spectrum::amplitude,
};

/// What the operator has provided for signals.
#[derive(Debug)]
pub struct Provisions {
    /// The tones.
    pub tones: TonePlan,
    /// The announcements.
    pub announcements: Box<dyn Announcements>,
}

/// One step of a signal.
#[derive(Clone, Copy)]
pub(crate) struct Sounding {
    pub(crate) frame: Frame,
    /// Whether it is a digit or the pause after one, which telephone events can stand for.
    pub(crate) is_dialling: bool,
    pub(crate) key: Option<Key>,
    /// Whether the call is still heard under it.
    pub(crate) mixes: bool,
    pub(crate) reach: Reach,
}

impl Sounding {
    pub(crate) fn of(frame: Frame) -> Self {
        Self { frame, is_dialling: false, key: None, mixes: false, reach: Reach::Internal }
    }

    pub(crate) fn of_key(frame: Frame, key: Option<Key>) -> Self {
        Self { is_dialling: true, key, ..Self::of(frame) }
    }
}

/// The `step`th frame of whole `frequencies`, each at `level` dBm0.
pub(crate) fn sines(frequencies: &[u32], level: f32, step: u32, rate: u32) -> Frame {
    let (first, peak) =
        (step % (1000 / STEP_MS) * Frame::silence(rate).len() as u32, amplitude(level));
    let sample = |index: u32| {
        let phases = frequencies.iter().map(|frequency| (frequency * index % rate) as f32);
        (peak * phases.map(|phase| (TAU * phase / rate as f32).sin()).sum::<f32>()) as i16
    };
    Frame::of(rate, (first..).map(sample))
}
