//! Ten milliseconds of sound, and the change from one sample rate to the other.

use std::{
    ops::{Deref, DerefMut},
    time::Duration,
};

use audio_codec::resampler::BoxedResampler;

pub(crate) const STEP_MS: u32 = 10;
/// The time that one step of a mixer stands for.
pub const STEP: Duration = Duration::from_millis(STEP_MS as u64);
pub(crate) const NARROW: u32 = 8000;
pub(crate) const WIDE: u32 = 16_000;
/// A step in ticks, in which stretches of time are told whatever the codec's clock: 8,000 a second.
pub(crate) const STEP_TICKS: u32 = 80;

/// The samples of one step.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    samples: [i16; 160],
    length: usize,
}

impl Frame {
    pub(crate) const fn silence(rate: u32) -> Self {
        Self { samples: [0; 160], length: (rate * STEP_MS / 1000) as usize }
    }

    /// The first of `samples`, and silence where they run out.
    pub(crate) fn of(rate: u32, samples: impl IntoIterator<Item = i16>) -> Self {
        let mut frame = Self::silence(rate);
        frame.iter_mut().zip(samples).for_each(|(own, sample)| *own = sample);
        frame
    }

    pub(crate) const fn rate(&self) -> u32 {
        self.length as u32 * 1000 / STEP_MS
    }

    /// The sum of `frames`, clipped. `None` if there is none.
    pub(crate) fn mix<'a>(mut frames: impl Iterator<Item = &'a Self>) -> Option<Self> {
        let first = frames.next()?;
        let mut frames = frames.peekable();
        if frames.peek().is_none() {
            return Some(*first);
        }
        let mut sums = first.samples.map(i32::from);
        for frame in frames {
            sums.iter_mut().zip(frame.iter()).for_each(|(sum, &sample)| *sum += i32::from(sample));
        }
        let samples = sums.map(|sum| sum.clamp(i16::MIN.into(), i16::MAX.into()) as i16);
        Some(Self { samples, ..*first })
    }
}

impl Deref for Frame {
    type Target = [i16];

    fn deref(&self) -> &[i16] {
        &self.samples[..self.length]
    }
}

impl DerefMut for Frame {
    fn deref_mut(&mut self) -> &mut [i16] {
        &mut self.samples[..self.length]
    }
}

/// Converts a run of frames, whose rate may change on the way.
#[derive(Default)]
pub(crate) struct Converter(Option<(u32, BoxedResampler)>);

impl Converter {
    pub(crate) fn convert(&mut self, frame: Frame, rate: u32) -> Frame {
        if frame.rate() == rate {
            return frame;
        }
        if self.0.as_ref().is_none_or(|(own, _)| *own != rate) {
            let resampler = BoxedResampler::new(frame.rate() as usize, rate as usize);
            self.0 = resampler.ok().map(|resampler| (rate, resampler));
        }
        let mut samples = [0; 168];
        if let Some((_, resampler)) = &mut self.0 {
            // It fails only for want of room, and there is more than a frame needs.
            resampler.resample_into(&frame, &mut samples).ok();
        }
        Frame::of(rate, samples)
    }
}
