//! From BER to the model. Each function is named for the ASN.1 type that it reads.

mod action;
mod audit;
mod command;
mod event;
mod media;
mod message;
mod parameter;
mod service_change;
mod signal;

use crate::progress::Progress;
use crate::{DecodeError, Message, Position};

pub(crate) fn decode(input: &[u8]) -> Result<Message, DecodeError> {
    let mut progress = Progress::default();
    message::message(input, &mut progress).map_err(|fault| {
        let position = Position::Offset(fault.offset);
        progress.into_error(*fault, position)
    })
}
