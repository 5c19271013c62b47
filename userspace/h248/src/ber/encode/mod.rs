//! From the model to BER. Each method writes the content of the ASN.1 type that it is named for.

mod audit;
mod command;
mod event;
mod media;
mod message;
mod parameter;

use super::writer::Writer;
use crate::{EncodeError, Message};

pub(crate) fn encode(message: &Message, wrap_values: bool) -> Result<Vec<u8>, EncodeError> {
    let mut writer = Writer::new(wrap_values);
    writer.sequence(|writer| writer.message(message));
    writer.finish()
}
