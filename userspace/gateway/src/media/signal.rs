//! What a termination can play (H.248.1 7.1.11).

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Digit;
use crate::ids::StreamId;

/// What a signal sounds like.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sound {
    /// Tones of the tone plan, or digits, one after another.
    Tones {
        /// Their names, as in [`super::TONE_PACKAGES`].
        names: Vec<String>,
        /// The silence between two of them. By default there is some only after a digit.
        gap: Option<Duration>,
    },
    /// A recording (H.248.7).
    Announcement {
        /// Its path in the folder of announcements.
        name: String,
        /// How often it is played. Zero is until it is stopped, or times out.
        cycles: u32,
    },
    /// The check tone, until it has come back (Q.1950 B.7.1.1).
    ContinuityCheck,
    /// What the stream receives (Q.1950 B.7.1.2).
    Loopback,
    /// The pause after a digit that was stopped, in which its end is sent. No one is told of it.
    Release,
}

/// When a signal ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Timing {
    /// After one round of its cadence, or its cycles.
    Brief,
    /// After this time, or the provisioned one. An announcement ends sooner if its cycles do.
    Timed(Option<Duration>),
    /// When it is stopped.
    OnOff,
}

/// Who hears a signal (Q.1950 A.8.5).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reach {
    /// The termination's remote, whatever the stream's mode.
    #[default]
    External,
    /// Those in the context who hear the termination.
    Internal,
    /// All of them.
    Both,
}

/// Why a signal ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// It ran its course.
    Completed,
    /// A digit stopped it.
    Interrupted,
    /// New signals took its place.
    Replaced,
    /// It could not go on.
    Failed,
}

/// A signal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signal {
    /// What controllers call it, such as `cg/rt`.
    pub name: String,
    /// What it sounds like.
    pub sound: Sound,
    /// When it ends.
    pub timing: Timing,
    /// Who hears it.
    pub reach: Reach,
    /// The pause after it, if another follows in its list.
    pub pause: Duration,
    /// The endings that an H.248 controller wants to be told of.
    pub notify: Vec<Ending>,
}

impl Signal {
    /// One for the remote, of which only a failure is notified.
    pub fn new(name: impl Into<String>, sound: Sound, timing: Timing) -> Self {
        let (reach, pause, notify) = (Reach::External, Duration::ZERO, vec![Ending::Failed]);
        Self { name: name.into(), sound, timing, reach, pause, notify }
    }

    /// Whether it is nothing but digits, which need no codec where there are telephone events.
    pub fn is_digits(&self) -> bool {
        match &self.sound {
            Sound::Tones { names, .. } => names.iter().all(|name| Digit::of_tone(name).is_some()),
            sound => *sound == Sound::Release,
        }
    }
}

/// A signal to play, or a list of them to play in turn.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SignalOrder {
    /// The signals.
    pub signals: Vec<Signal>,
    /// The number of the list. If one with this number is playing, that goes on instead.
    pub list: Option<u16>,
    /// The stream. Without one, it is the first that carries speech.
    pub stream: Option<StreamId>,
    /// Whether it is only to go on if it is playing, and otherwise not to start.
    pub keep_active: bool,
}

/// A [`SignalOrder`] that is being carried out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Playlist {
    /// Tells it from every other that the termination has had.
    pub serial: u32,
    /// The signals.
    pub signals: Vec<Signal>,
    /// How many of them have ended.
    pub played: usize,
    /// The number of the list, if it is one.
    pub list: Option<u16>,
    /// The stream.
    pub stream: StreamId,
}

impl Playlist {
    /// The signal that is playing, and those to follow.
    pub fn remaining(&self) -> &[Signal] {
        self.signals.get(self.played..).unwrap_or_default()
    }

    pub(crate) fn is_internal(&self) -> bool {
        self.remaining().iter().all(|signal| signal.reach == Reach::Internal)
    }

    pub(super) fn is_checking(&self) -> bool {
        self.remaining().first().is_some_and(|signal| signal.sound == Sound::ContinuityCheck)
    }

    pub(crate) fn is_release(&self) -> bool {
        self.signals.iter().any(|signal| signal.sound == Sound::Release)
    }
}
