//! Text as editors save it: with or without a BOM, in UTF-8 or UTF-16, with any line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of `bytes`, with LF line ends.
pub fn decode(bytes: &[u8]) -> String {
    // A BOM overrides this guess. Without one, UTF-16 shows in the zero half of an ASCII letter.
    let guess: &Encoding = match bytes {
        [0, 1..=u8::MAX, ..] => UTF_16BE,
        [1..=u8::MAX, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, ..) = guess.decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}
