//! TPKT framing (RFC 1006), which marks off messages on a TCP connection (Annex D.2).
//!
//! ```
//! use trgw_h248::tpkt;
//!
//! let frame = tpkt::encode(b"!/2 mg K{1}")?;
//! let mut decoder = tpkt::Decoder::default();
//! decoder.push(&frame[..6]);
//! assert_eq!(decoder.next_message()?, None);
//! decoder.push(&frame[6..]);
//! assert_eq!(decoder.next_message()?, Some(&b"!/2 mg K{1}"[..]));
//! # Ok::<(), tpkt::Error>(())
//! ```

const VERSION: u8 = 3;
const HEADER_LENGTH: usize = 4;

/// The longest message that a frame can hold.
pub const MAX_PAYLOAD: usize = u16::MAX as usize - HEADER_LENGTH;

/// A frame that cannot be read or written. A stream has no way back into step after one, so the
/// connection should be closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The first octet is not 3; the peer is probably not using TPKT.
    #[error("a TPKT frame starts with {0:#04x} instead of 0x03")]
    Version(u8),
    /// The length does not even cover the header.
    #[error("a TPKT frame claims a length of {0}, less than its header")]
    Length(usize),
    /// The message is longer than [`MAX_PAYLOAD`].
    #[error("a message of {0} bytes does not fit in a TPKT frame")]
    TooLong(usize),
}

/// Puts a message in a frame.
pub fn encode(message: &[u8]) -> Result<Vec<u8>, Error> {
    let length =
        u16::try_from(message.len() + HEADER_LENGTH).or(Err(Error::TooLong(message.len())))?;
    Ok([&[VERSION, 0], &length.to_be_bytes()[..], message].concat())
}

/// Finds the messages in a stream that arrives in pieces of any size.
///
/// If it is drained after each [`push`](Self::push), it holds at most that piece and one frame.
#[derive(Debug, Default)]
pub struct Decoder {
    buffer: Vec<u8>,
    consumed: usize,
}

impl Decoder {
    /// Takes the next bytes of the stream.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.consumed));
        self.buffer.extend_from_slice(bytes);
    }

    /// Whether nothing is left of what it was given, not even the start of a frame.
    pub fn is_empty(&self) -> bool {
        self.consumed == self.buffer.len()
    }

    /// The next complete message. Empty frames, which serve as keep-alives, are passed over.
    pub fn next_message(&mut self) -> Result<Option<&[u8]>, Error> {
        loop {
            let start = self.consumed;
            let length = match self.buffer[start..] {
                [version, ..] if version != VERSION => return Err(Error::Version(version)),
                [_, _, high, low, ..] => usize::from(u16::from_be_bytes([high, low])),
                _ => return Ok(None),
            };
            if length < HEADER_LENGTH {
                return Err(Error::Length(length));
            }
            if start + length > self.buffer.len() {
                return Ok(None);
            }
            self.consumed += length;
            if length > HEADER_LENGTH {
                return Ok(Some(&self.buffer[start + HEADER_LENGTH..self.consumed]));
            }
        }
    }
}
