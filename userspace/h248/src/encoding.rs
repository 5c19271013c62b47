//! The choice between the encodings.

use crate::{DecodeError, EncodeError, Message, ber, text};

/// A way to write a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// Text with long tokens, indented.
    Pretty,
    /// Text with short tokens and no spare blanks.
    Compact,
    /// BER as in Annex A.
    Ber,
    /// BER as Erlang's megaco speaks it: each value is its text, without the double wrapping that
    /// Annex A.2 requires. The decoder accepts both forms.
    BareBer,
}

impl Encoding {
    /// Tells the encoding from the first bytes, or returns `None` if they cannot start a message.
    /// BER is always reported as [`Ber`](Self::Ber).
    pub fn detect(input: &[u8]) -> Option<Self> {
        if input.first() == Some(&ber::SEQUENCE) {
            return Some(Self::Ber);
        }
        let input = input.strip_prefix(text::BYTE_ORDER_MARK).unwrap_or(input);
        match input.trim_ascii_start().first()?.to_ascii_uppercase() {
            b'!' => Some(Self::Compact),
            b'M' | b'A' | b';' => Some(Self::Pretty),
            _ => None,
        }
    }

    /// Whether this is one of the two text forms.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Pretty | Self::Compact)
    }
}

impl Message {
    /// Reads one message in text or BER.
    ///
    /// Versions 1 to 3 share one grammar here: a message is not refused for using a construct that
    /// is newer than its header says.
    pub fn decode(input: &[u8]) -> Result<Self, DecodeError> {
        match Encoding::detect(input) {
            Some(Encoding::Ber) => ber::decode(input),
            _ => text::decode(input),
        }
    }

    /// Writes the message. Only BER can fail.
    ///
    /// It is for the caller to leave out what the message's version does not have, and to use
    /// names that Annex B allows.
    pub fn encode(&self, encoding: Encoding) -> Result<Vec<u8>, EncodeError> {
        match encoding {
            Encoding::Pretty => Ok(text::encode(self, true).into_bytes()),
            Encoding::Compact => Ok(text::encode(self, false).into_bytes()),
            Encoding::Ber => ber::encode(self, true),
            Encoding::BareBer => ber::encode(self, false),
        }
    }
}

impl std::fmt::Display for Message {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&text::encode(self, true))
    }
}

impl std::str::FromStr for Message {
    type Err = DecodeError;

    fn from_str(input: &str) -> Result<Self, DecodeError> {
        text::decode(input.as_bytes())
    }
}
