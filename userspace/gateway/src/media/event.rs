//! What happens to signals, and which digits are received.

use std::time::Duration;

use super::{Digit, Ending, Match, Signal};
use crate::ids::{ContextId, StreamId, TerminationId};

/// What the worker that follows a [`super::MediaPlan`] tells the model about a stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Observation {
    /// A key is pressed.
    Pressed(Digit),
    /// It is let go, after this time.
    Released(Digit, Duration),
    /// The digit map of the detection with this serial number has completed.
    Dialled(u32, String, Match),
    /// A signal has ended by itself.
    Played {
        /// The serial number of its playlist.
        serial: u32,
        /// Its place in that.
        index: usize,
        /// False if its recording could not be read, or the continuity check has failed.
        well: bool,
    },
}

/// An event in the media of one stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MediaEvent {
    /// The context.
    pub context: ContextId,
    /// The termination.
    pub termination: TerminationId,
    /// The stream.
    pub stream: StreamId,
    /// What it is.
    pub kind: MediaEventKind,
}

/// What a [`MediaEvent`] says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MediaEventKind {
    /// A key is pressed.
    Pressed(Digit),
    /// It is let go, after this time.
    Released(Digit, Duration),
    /// The digit map has completed with this dial string.
    Dialled(String, Match),
    /// A signal has ended. It was in the list with this number, if in any.
    Ended(Signal, Option<u16>, Ending),
    /// A continuity check has succeeded, or failed.
    Continuity(bool),
}
