//! Recorded announcements. Whoever provides them does the reading.

use std::{
    fmt::Debug,
    sync::{Arc, OnceLock},
};

use audio_codec::resampler::resample;

use crate::frame::{NARROW, WIDE};

/// Where recordings come from.
pub trait Announcements: Debug + Send + Sync {
    /// Says why `name` could not be played, if it could not.
    fn check(&self, name: &str) -> Result<(), String>;

    /// Starts to read `name`. It must not block.
    fn fetch(&self, name: &str) -> Recording;
}

/// A recording, which is set once it has been read: to `None` if it could not be.
pub type Recording = Arc<OnceLock<Option<Arc<Samples>>>>;

/// The sound of a recording, at each rate that a mixer runs at.
#[derive(Debug)]
pub struct Samples {
    narrow: Vec<i16>,
    wide: Vec<i16>,
}

impl Samples {
    /// Resamples `mono`, which has `rate` samples a second.
    pub fn new(mut mono: Vec<i16>, mut rate: u32) -> Self {
        // The resampler's filter is short, and keeps aliases out only over a small ratio.
        while rate > 2 * WIDE {
            let lower = rate.div_ceil(2).max(2 * WIDE);
            (mono, rate) = (resample(&mono, rate, lower), lower);
        }
        let wide = resample(&mono, rate, WIDE);
        Self { narrow: if rate == NARROW { mono } else { resample(&wide, WIDE, NARROW) }, wide }
    }

    /// The samples at `rate`, which is 8 or 16 kHz.
    pub fn at(&self, rate: u32) -> &[i16] {
        if rate == NARROW { &self.narrow } else { &self.wide }
    }
}

/// The provider that has no announcement.
#[derive(Debug)]
pub struct NoAnnouncements;

impl Announcements for NoAnnouncements {
    fn check(&self, _: &str) -> Result<(), String> {
        Err("there are no announcements".into())
    }

    fn fetch(&self, _: &str) -> Recording {
        Arc::new(OnceLock::from(None))
    }
}
