//! Media services: which streams the daemon must listen to or make the packets of, and what for.
//!
//! The model only decides. A [`MediaPlan`] tells whoever does the work, who answers with
//! [`Observation`]s, and the front ends hear of those as [`MediaEvent`]s.

mod checkpoint;
mod digit;
mod digit_map;
mod event;
mod plan;
mod services;
mod signal;
mod tones;

use serde::{Deserialize, Serialize};
use trgw_codec::Coders;

pub(crate) use self::services::StreamEvents;
pub use self::{
    checkpoint::Checkpoint,
    digit::{Detection, Digit},
    digit_map::{Dialling, DigitMap, Match},
    event::{MediaEvent, MediaEventKind, Observation},
    plan::{LegPlan, MediaPlan},
    services::MediaServices,
    signal::{Ending, Playlist, Reach, Signal, SignalOrder, Sound, Timing},
    tones::{TONE_PACKAGES, TonePackage},
};

/// What the gateway can do to media, and for how many streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MediaSettings {
    /// How many streams the daemon may decode or make the packets of.
    pub max_streams: usize,
    /// Whether it has AMR and AMR-WB.
    pub amr: bool,
}

impl MediaSettings {
    /// The coders that it has.
    pub const fn coders(&self) -> Coders {
        Coders { amr: self.amr }
    }
}

impl Default for MediaSettings {
    fn default() -> Self {
        Self { max_streams: 200, amr: false }
    }
}

/// The daemon's part in a stream. It follows from the rest of the context.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Processing {
    /// Whether the daemon makes the packets that the stream sends.
    pub generates: bool,
    /// Whether those are a mix of several parties.
    pub mixes: bool,
    /// Which of the packets that it receives the daemon is shown: a bit for each payload type,
    /// modulo 64.
    pub listens: u64,
    /// Whether the daemon makes its packets or has made some. The datapath then renumbers what it
    /// sends as need be, so that the remote gets one stream.
    pub renumbers: bool,
}

impl Processing {
    /// Whether the stream's audio passes through the daemon, and counts against the limit.
    pub const fn is_in_daemon(&self) -> bool {
        self.generates || self.listens == u64::MAX
    }
}
