//! The keys of a telephone, and the order to detect them.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::DigitMap;
use crate::ids::StreamId;

/// One of the sixteen keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digit(u8);

impl Digit {
    /// Their names as tones (H.248.1 E.5), in the order of their codes.
    pub const TONES: [&str; 16] = [
        "d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "d8", "d9", "ds", "do", "da", "db", "dc",
        "dd",
    ];
    const KEYS: &[u8; 16] = b"0123456789*#ABCD";
    const SYMBOLS: &[u8; 16] = b"0123456789EFABCD";

    /// The digit with this event code of RFC 4733.
    pub const fn of_code(code: u8) -> Option<Self> {
        if code < 16 { Some(Self(code)) } else { None }
    }

    /// The digit with this label, or with this symbol of a digit map.
    pub fn of_key(key: char) -> Option<Self> {
        let is_it = |&own: &u8| char::from(own) == key.to_ascii_uppercase();
        let place = [Self::KEYS, Self::SYMBOLS].iter().find_map(|all| all.iter().position(is_it));
        place.map(|code| Self(code as u8))
    }

    /// The digit that is this tone, in any case.
    pub fn of_tone(name: &str) -> Option<Self> {
        let place = Self::TONES.iter().position(|tone| tone.eq_ignore_ascii_case(name));
        place.map(|code| Self(code as u8))
    }

    /// Its event code.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// Its place in a set of digits.
    pub const fn bit(self) -> u16 {
        1 << self.0
    }

    /// Its name as a tone.
    pub const fn tone(self) -> &'static str {
        Self::TONES[self.0 as usize]
    }

    /// Its symbol in a digit map (H.248.1 E.6).
    pub const fn symbol(self) -> char {
        Self::SYMBOLS[self.0 as usize] as char
    }
}

impl fmt::Display for Digit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        char::from(Self::KEYS[usize::from(self.0)]).fmt(formatter)
    }
}

/// The detection of digits on a termination (Q.1950 7.1.11).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Detection {
    /// The stream to watch. Without one, it is the first that carries speech.
    pub stream: Option<StreamId>,
    /// The digits that stop the termination's signals, by [`Digit::bit`].
    pub interrupting: u16,
    /// The digit map, until it has completed.
    pub map: Option<DigitMap>,
    /// Whether every digit stops the signals while there is a map, and its completion does.
    pub map_interrupts: bool,
}
