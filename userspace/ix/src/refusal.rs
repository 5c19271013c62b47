//! Refusals: an error code, and a text that names the cause.

use trgw_gateway::Error;
use trgw_h248::{ErrorCode, ErrorDescriptor};

/// A text may quote the request, which may be as long as a reply can be.
const LONGEST_TEXT: usize = 300;

pub(crate) type Answer<T> = Result<T, ErrorDescriptor>;

/// The error with the code of this name, and a formatted text.
macro_rules! refusal {
    ($code:ident, $($text:tt)*) => {
        $crate::refusal::worded(trgw_h248::ErrorCode::$code, &format!($($text)*))
    };
}

/// Returns a [`refusal`].
macro_rules! refuse {
    ($($refusal:tt)*) => {
        return Err($crate::refusal::refusal!($($refusal)*))
    };
}

pub(crate) use {refusal, refuse};

pub(crate) fn worded(code: ErrorCode, text: &str) -> ErrorDescriptor {
    ErrorDescriptor::new(code, &text[..text.floor_char_boundary(LONGEST_TEXT)])
}

/// The model's refusal in H.248's terms.
pub(crate) fn of_model(error: Error) -> ErrorDescriptor {
    let code = match error {
        Error::UnknownContext(_) => ErrorCode::UNKNOWN_CONTEXT,
        Error::UnknownTermination { .. } => ErrorCode::NOT_IN_CONTEXT,
        Error::AlreadyThere { .. } => ErrorCode::ALREADY_IN_CONTEXT,
        Error::ContextFull => ErrorCode::CONTEXT_FULL,
        Error::RepeatedStream(_) => ErrorCode::DESCRIPTOR_TWICE,
        Error::UnfitTopology(_) => ErrorCode::UNSUPPORTED_TOPOLOGY,
        Error::VersionMismatch { .. } => ErrorCode::CONFLICTING_VALUES,
        Error::BearerConflict(_) => ErrorCode::COMMAND_NOT_ALLOWED,
        Error::CannotPlay(_) => ErrorCode::CANNOT_GENERATE_SIGNAL,
        Error::CannotDetect(_) => ErrorCode::CANNOT_DETECT_EVENT,
        Error::CannotConvert(_) => ErrorCode::UNSUPPORTED_MEDIA_TYPE,
        Error::UnplayableAnnouncement { .. } => ErrorCode::CANNOT_SEND_ANNOUNCEMENT,
        Error::OutOfService => ErrorCode::SERVICE_UNAVAILABLE,
        Error::PortTaken { .. }
        | Error::NoPorts { .. }
        | Error::Reserved(_)
        | Error::Unrecorded(_)
        | Error::Busy { .. }
        | Error::MediaExhausted { .. }
        | Error::Overloaded { .. }
        | Error::TooManyStreams => ErrorCode::INSUFFICIENT_RESOURCES,
        Error::UnknownRealm { .. }
        | Error::RealmIsFixed(_)
        | Error::NoSuchAddress { .. }
        | Error::NotABlock { .. }
        | Error::UnfitPolicing(_)
        | Error::UnfitPeriod(_)
        | Error::UnfitBearer(_)
        | Error::UnfitSignal(_)
        | Error::UnfitDigitMap(_)
        | Error::UnfitClockRate(_)
        | Error::UnfitPayloadType(_)
        | Error::UnfitRemote { .. } => ErrorCode::UNSUPPORTED_VALUE,
    };
    worded(code, &error.to_string())
}
