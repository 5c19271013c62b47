//! The power of a sound, in all and at one frequency.

use std::f32::consts::TAU;

/// The peak of a sine at 0 dBm0, which is 3.14 dB below full scale (G.711 Table 5).
const MILLIWATT: f32 = 22_827.0;

/// The peak of a sine at `level` dBm0.
pub(crate) fn amplitude(level: f32) -> f32 {
    MILLIWATT * 10f32.powf(level / 20.0)
}

/// The mean square of a sine at `level` dBm0.
pub(crate) fn power_of_level(level: f32) -> f32 {
    amplitude(level).powi(2) / 2.0
}

/// The mean square of `samples`.
pub(crate) fn power(samples: &[i16]) -> f32 {
    samples.iter().map(|&sample| f32::from(sample).powi(2)).sum::<f32>() / samples.len() as f32
}

/// The part of that which a sine of `frequency` explains, by Goertzel's recurrence.
pub(crate) fn power_at(samples: &[i16], rate: u32, frequency: u32) -> f32 {
    let factor = 2.0 * (TAU * frequency as f32 / rate as f32).cos();
    let step = |(last, before), &sample| (f32::from(sample) + factor * last - before, last);
    let (last, before): (f32, f32) = samples.iter().fold((0.0, 0.0), step);
    2.0 * (last * last + before * before - factor * last * before) / (samples.len() as f32).powi(2)
}
