//! The value of a property, parameter or statistic.

use std::fmt;

use smol_str::{SmolStr, ToSmolStr};

use crate::hex;

/// One value, in the form that Annex B.2 gives it.
///
/// Text carries no types, so a value is interpreted by the method that reads it. The BER codec
/// converts to and from these forms by the types in the [registry](crate::registry): `TRUE` is
/// `ON`, an enumeration is its name, and an octet string is hexadecimal digits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Value {
    /// A value without quotes: a number, Boolean, enumeration or hexadecimal octets.
    Token(SmolStr),
    /// A string, without its quotes.
    Quoted(SmolStr),
    /// The octets of a BER value whose type is not known, as they arrived. Text shows them in
    /// hexadecimal.
    Binary(Vec<u8>),
}

impl Value {
    /// A value written without quotes, such as the name of an enumeration's member.
    pub fn token(text: &str) -> Self {
        Self::Token(text.into())
    }

    /// A string. Text cannot carry a double quote, and writes a single one in its place.
    pub fn quoted(text: &str) -> Self {
        Self::Quoted(text.into())
    }

    /// An octet string, written in hexadecimal in text.
    pub fn octets(octets: &[u8]) -> Self {
        Self::Token(hex::encode(octets).into())
    }

    /// The text of the value, whether it was quoted or not.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Token(text) | Self::Quoted(text) => Some(text),
            Self::Binary(_) => None,
        }
    }

    /// Whether the value is `word`, in any case.
    pub fn is(&self, word: &str) -> bool {
        self.as_str().is_some_and(|text| text.eq_ignore_ascii_case(word))
    }

    /// Reads `ON` or `OFF`, and the `TRUE` and `FALSE` that RFC 3525's own examples use.
    pub fn to_bool(&self) -> Option<bool> {
        let on = self.is("on") || self.is("true");
        (on || self.is("off") || self.is("false")).then_some(on)
    }

    /// Reads a decimal number, or a hexadecimal one after `0x`, if it fits `T`.
    pub fn to_integer<T: TryFrom<i128>>(&self) -> Option<T> {
        let text = self.as_str()?;
        let number = match hex::strip_prefix(text) {
            Some(digits) if digits.starts_with('+') => return None,
            Some(digits) => u64::from_str_radix(digits, 16).ok()?.into(),
            None => text.parse::<i128>().ok()?,
        };
        number.try_into().ok()
    }

    /// Reads an octet string: hexadecimal digits, with or without `0x`, or the very characters
    /// of a quoted string (Q.1950 A.7).
    pub fn to_octets(&self) -> Option<Vec<u8>> {
        match self {
            Self::Token(text) => hex::decode(hex::strip_prefix(text).unwrap_or(text)),
            Self::Quoted(text) => Some(text.as_bytes().to_vec()),
            Self::Binary(octets) => Some(octets.clone()),
        }
    }
}

impl From<bool> for Value {
    fn from(on: bool) -> Self {
        Self::token(if on { "ON" } else { "OFF" })
    }
}

macro_rules! from_numbers {
    ($($number:ty)*) => {$(
        impl From<$number> for Value {
            fn from(number: $number) -> Self {
                Self::Token(number.to_smolstr())
            }
        }
    )*};
}

from_numbers!(u8 u16 u32 u64 usize i32 i64 i128 f64);

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Token(text) | Self::Quoted(text) => formatter.write_str(text),
            Self::Binary(octets) => formatter.write_str(&hex::encode(octets)),
        }
    }
}
