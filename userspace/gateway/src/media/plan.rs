//! The work that a context has for the daemon.

use trgw_codec::{Payload, Sending};

use super::{digit_map::DigitMap, signal::Playlist};
use crate::ids::{ContextId, LegId};

/// All that is to be done to the media of a context. It replaces the plan before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MediaPlan {
    /// The context.
    pub context: ContextId,
    /// The streams that have a part in it. If there is none, the work is over.
    pub legs: Vec<LegPlan>,
}

/// The part of one stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LegPlan {
    /// Which it is.
    pub id: LegId,
    /// The payload types that it may receive.
    pub receives: Vec<(u8, Payload)>,
    /// How to write its packets, if the daemon makes them.
    pub sending: Option<Sending>,
    /// The streams whose speech it sends.
    pub hears: Vec<LegId>,
    /// Those whose internal signals it sends.
    pub overhears: Vec<LegId>,
    /// What it plays.
    pub playlists: Vec<Playlist>,
    /// The serial number of its detection of digits, if it has one.
    pub detection: Option<u32>,
    /// The digit map of that.
    pub digit_map: Option<DigitMap>,
    /// Whether digits are looked for in its speech.
    pub detects_tones: bool,
    /// Whether congestion marks on what it receives make it ask for a lower mode of AMR.
    pub heeds_congestion: bool,
}

impl LegPlan {
    pub(crate) fn idle(id: LegId) -> Self {
        Self {
            id,
            receives: Vec::new(),
            sending: None,
            hears: Vec::new(),
            overhears: Vec::new(),
            playlists: Vec::new(),
            detection: None,
            digit_map: None,
            detects_tones: false,
            heeds_congestion: false,
        }
    }
}
