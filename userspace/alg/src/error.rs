//! Why a message was refused.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

/// Where a reason is cut off, in bytes.
const LONGEST_REASON: usize = 300;

/// Why a message was refused. It has changed nothing.
///
/// The reason is one short line of printable ASCII, whatever the message held, and quotes no key.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[error("{reason}")]
pub struct Error {
    /// What the caller can do about it.
    pub kind: ErrorKind,
    reason: Box<str>,
}

/// What a caller can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ErrorKind {
    /// The message is wrong in itself, or asks for what the gateway does not do.
    Invalid,
    /// There is no such session.
    NotFound,
    /// The message does not fit the session as it is.
    Conflict,
    /// A realm has no free ports.
    NoPorts,
    /// The gateway has no room for another call.
    Full,
    /// The gateway takes no calls for now.
    OutOfService,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, reason: impl Display) -> Self {
        Self { kind, reason: printable(&reason.to_string()).into() }
    }

    pub(crate) fn invalid(reason: impl Display) -> Self {
        Self::new(ErrorKind::Invalid, reason)
    }

    pub(crate) fn conflict(reason: impl Display) -> Self {
        Self::new(ErrorKind::Conflict, reason)
    }

    /// For a request that `asks` for a `function` that the gateway lacks.
    pub(crate) fn unsupported(asks: impl Display, function: &str) -> Self {
        let asks = asks.to_string();
        Self::invalid(format_args!("{asks:.80} is refused: the gateway does not {function}"))
    }

    pub(crate) fn unknown_call() -> Self {
        Self::new(ErrorKind::NotFound, "Unknown call-id")
    }

    /// The reason.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

/// The start of `text`, with all but printable ASCII escaped.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        match character {
            _ if shown.len() >= LONGEST_REASON => return shown + "...",
            ' '..='~' => shown.push(character),
            _ => shown.extend(character.escape_default()),
        }
    }
    shown
}

impl From<trgw_sdp::Error> for Error {
    fn from(error: trgw_sdp::Error) -> Self {
        Self::invalid(error)
    }
}

impl From<trgw_gateway::Error> for Error {
    fn from(error: trgw_gateway::Error) -> Self {
        use trgw_gateway::{Error as Refusal, ErrorKind as Kind};
        let kind = match (&error, error.kind()) {
            (Refusal::NoPorts { .. } | Refusal::Reserved(_), _) => ErrorKind::NoPorts,
            (_, Kind::Exhausted) => ErrorKind::Full,
            (_, Kind::Unavailable) => ErrorKind::OutOfService,
            (_, Kind::NotFound) => ErrorKind::NotFound,
            (_, Kind::Conflict) => ErrorKind::Conflict,
            (_, Kind::Invalid) => ErrorKind::Invalid,
        };
        Self::new(kind, error)
    }
}

impl From<trgw_codec::FilterError> for Error {
    fn from(error: trgw_codec::FilterError) -> Self {
        match error {
            trgw_codec::FilterError::Sdp(error) => error.into(),
            other => Self::invalid(other),
        }
    }
}
