//! Why a command was refused.

use std::net::SocketAddr;

use trgw_codec::MAX_CLOCK_RATE;

use crate::{
    ids::{ContextId, StreamId, TerminationId},
    limits::{MAX_STREAMS, MAX_TERMINATIONS},
    realm::PortRange,
};

/// Why a command was refused. The command has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum Error {
    #[error("there is no context {0}")]
    UnknownContext(ContextId),
    #[error("context {context} has no termination {termination}")]
    UnknownTermination { context: ContextId, termination: TerminationId },
    #[error("there is no realm \"{name}\"; the realms are {known}")]
    UnknownRealm { name: String, known: String },
    #[error("realm \"{realm}\" has no {wanted}")]
    NoSuchAddress { realm: String, wanted: String },
    #[error("port {port} is not an even port whose pair lies in the realm's range {range}")]
    NotABlock { port: u16, range: PortRange },
    #[error("port {port} of realm \"{realm}\" is in use, or resting after use")]
    PortTaken { realm: String, port: u16 },
    #[error("realm \"{realm}\" has no free ports ({resting} pairs are resting after use)")]
    NoPorts { realm: String, resting: usize },
    #[error("the last free ports of realm \"{0}\" are kept for emergency calls")]
    Reserved(String),
    #[error("the gateway has its limit of {limit} calls")]
    Overloaded { limit: usize },
    #[error("the call cannot be recorded: {0}")]
    Unrecorded(String),
    #[error("the gateway is overloaded, and takes no new call: {backlog} commands are waiting")]
    Busy { backlog: usize },
    #[error("the gateway is out of service, and takes no new call")]
    OutOfService,
    #[error("the termination is in realm \"{0}\", which cannot be changed")]
    RealmIsFixed(String),
    #[error("termination {termination} is already in context {context}")]
    AlreadyThere { context: ContextId, termination: TerminationId },
    #[error("the topology cannot be set: {0}")]
    UnfitTopology(&'static str),
    #[error("the stream cannot be policed: {0}")]
    UnfitPolicing(&'static str),
    #[error("the {0} is under 100 ms, or over 2^32 seconds")]
    UnfitPeriod(&'static str),
    #[error("the clock rate {0} is not from 1 to {max}", max = MAX_CLOCK_RATE)]
    UnfitClockRate(u32),
    #[error("the payload type {0} is over 127")]
    UnfitPayloadType(u8),
    #[error("a context holds at most {} terminations", MAX_TERMINATIONS)]
    ContextFull,
    #[error("a termination holds at most {} streams", MAX_STREAMS)]
    TooManyStreams,
    #[error("stream {0} is given twice")]
    RepeatedStream(StreamId),
    #[error("media cannot be sent to {remote}: it is {why}")]
    UnfitRemote { remote: SocketAddr, why: &'static str },
    #[error("the {other} is not of the same IP version as the local address {local}")]
    VersionMismatch { local: SocketAddr, other: String },
    #[error("the bearer cannot do this: {0}")]
    BearerConflict(&'static str),
    #[error("the bearer cannot be so: {0}")]
    UnfitBearer(trgw_ipbcp::Fault),
    #[error("the signals cannot be so: {0}")]
    UnfitSignal(String),
    #[error("the digit map cannot be read: {0}")]
    UnfitDigitMap(&'static str),
    #[error("the signal cannot be played: {0}")]
    CannotPlay(String),
    #[error("digits cannot be detected: {0}")]
    CannotDetect(String),
    #[error("{0}")]
    CannotConvert(String),
    #[error("the announcement {name:.120} cannot be played: {why}")]
    UnplayableAnnouncement { name: String, why: String },
    #[error("the gateway has its limit of {limit} streams with media services")]
    MediaExhausted { limit: usize },
}

/// What a caller can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The request names something that does not exist.
    NotFound,
    /// The request is wrong in itself.
    Invalid,
    /// The request does not fit the context as it is.
    Conflict,
    /// The request may succeed later.
    Exhausted,
    /// The gateway takes no calls for now. Another may.
    Unavailable,
}

impl Error {
    /// Its kind.
    pub const fn kind(&self) -> ErrorKind {
        match self {
            Self::UnknownContext(_)
            | Self::UnknownTermination { .. }
            | Self::UnplayableAnnouncement { .. } => ErrorKind::NotFound,
            Self::ContextFull
            | Self::TooManyStreams
            | Self::RealmIsFixed(_)
            | Self::BearerConflict(_)
            | Self::CannotPlay(_)
            | Self::CannotDetect(_)
            | Self::CannotConvert(_)
            | Self::AlreadyThere { .. } => ErrorKind::Conflict,
            Self::PortTaken { .. }
            | Self::NoPorts { .. }
            | Self::Reserved(_)
            | Self::Unrecorded(_)
            | Self::Busy { .. }
            | Self::MediaExhausted { .. }
            | Self::Overloaded { .. } => ErrorKind::Exhausted,
            Self::OutOfService => ErrorKind::Unavailable,
            Self::UnknownRealm { .. }
            | Self::NoSuchAddress { .. }
            | Self::NotABlock { .. }
            | Self::UnfitTopology(_)
            | Self::UnfitPolicing(_)
            | Self::UnfitPeriod(_)
            | Self::UnfitBearer(_)
            | Self::UnfitSignal(_)
            | Self::UnfitDigitMap(_)
            | Self::UnfitClockRate(_)
            | Self::UnfitPayloadType(_)
            | Self::RepeatedStream(_)
            | Self::UnfitRemote { .. }
            | Self::VersionMismatch { .. } => ErrorKind::Invalid,
        }
    }
}

impl From<trgw_ipbcp::Error> for Error {
    fn from(error: trgw_ipbcp::Error) -> Self {
        match error {
            trgw_ipbcp::Error::Invalid(fault) => Self::UnfitBearer(fault),
            _ => Self::BearerConflict("IPBCP is in another procedure"),
        }
    }
}
