//! A recursive-descent parser that goes from bytes to the model in one pass.
//!
//! The grammar depends on context (`Add` may be a keyword or a name), so there is no separate
//! lexer. Every method starts at a significant character and skips the blank space after what it
//! has read.

mod action;
mod audit;
mod command;
mod event;
mod media;
mod message;
mod parameter;
mod scanner;
mod service_change;
mod signal;

use self::scanner::Parser;
use crate::progress::{Fault, check_length};
use crate::{DecodeError, Message, MessageId, Position};

/// Bytes that are not UTF-8, which only comments, strings and SDP may hold, become U+FFFD.
pub(crate) fn decode(input: &[u8]) -> Result<Message, DecodeError> {
    let input = input.strip_prefix(super::BYTE_ORDER_MARK).unwrap_or(input);
    check_length(input).map_err(|fault| Parser::new("").into_error(*fault))?;
    let text = str::from_utf8(input).map_or_else(|_| String::from_utf8_lossy(input), Into::into);
    let mut parser = Parser::new(&text);
    parser.message().map_err(|fault| parser.into_error(*fault))
}

impl std::str::FromStr for MessageId {
    type Err = DecodeError;

    fn from_str(text: &str) -> Result<Self, DecodeError> {
        let mut parser = Parser::new(text);
        let mid = parser.message_id().and_then(|mid| parser.end().map(|()| mid));
        mid.map_err(|fault| parser.into_error(*fault))
    }
}

impl Parser<'_> {
    fn into_error(self, fault: Fault) -> DecodeError {
        let before = self.text.get(..fault.offset).unwrap_or(self.text);
        // A line ends in CR, LF or both.
        let line = 1 + before.matches(['\r', '\n']).count() - before.matches("\r\n").count();
        let column = 1 + before.chars().rev().take_while(|c| !matches!(c, '\r' | '\n')).count();
        self.progress.into_error(fault, Position::Text { line, column })
    }
}
