//! Writes messages as pretty or compact text.

mod audit;
mod command;
mod event;
mod media;
mod message;
mod writer;

use self::writer::Writer;
use crate::Message;

pub(crate) fn encode(message: &Message, pretty: bool) -> String {
    let mut writer = Writer::new(pretty, message.version);
    writer.message(message);
    writer.finish()
}
