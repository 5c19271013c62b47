//! The fields of a line, any of which H.248 may leave open.

use std::fmt;
use std::str::{FromStr, SplitAsciiWhitespace};

use crate::Cause;

/// A field that may be a wildcard (H.248.1 clause 7.1.8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field<T> {
    /// `$`: the gateway is to choose.
    Choose,
    /// `-`: the field does not matter.
    Unspecified,
    /// An actual value.
    Value(T),
}

impl<T> Field<T> {
    /// The value, unless this is a wildcard.
    pub fn value(&self) -> Option<&T> {
        match self {
            Self::Value(value) => Some(value),
            Self::Choose | Self::Unspecified => None,
        }
    }

    /// Whether this is `$`.
    pub fn is_choose(&self) -> bool {
        matches!(self, Self::Choose)
    }
}

impl<T> From<T> for Field<T> {
    fn from(value: T) -> Self {
        Self::Value(value)
    }
}

impl From<&str> for Field<String> {
    fn from(text: &str) -> Self {
        let Ok(field) = text.parse();
        field
    }
}

impl<T: FromStr> FromStr for Field<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        match text {
            "$" => Ok(Self::Choose),
            "-" => Ok(Self::Unspecified),
            _ => text.parse().map(Self::Value),
        }
    }
}

impl<T: fmt::Display> fmt::Display for Field<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Choose => formatter.write_str("$"),
            Self::Unspecified => formatter.write_str("-"),
            Self::Value(value) => value.fmt(formatter),
        }
    }
}

/// Reads `text` as the field called `name`.
pub(crate) fn parse<T: FromStr>(name: &'static str, text: &str) -> Result<T, Cause> {
    match text {
        "" => Err(Cause::Missing(name)),
        _ => text.parse().map_err(|_| Cause::Invalid(name, text.into())),
    }
}

/// The next of the blank-separated fields of a line.
pub(crate) fn next<T: FromStr>(
    name: &'static str,
    fields: &mut SplitAsciiWhitespace,
) -> Result<T, Cause> {
    parse(name, fields.next().unwrap_or_default())
}

pub(crate) fn end(mut fields: SplitAsciiWhitespace) -> Result<(), Cause> {
    fields.next().map_or(Ok(()), |surplus| Err(Cause::Surplus(surplus.into())))
}

/// Splits `text` at the first `separator`, if it has one.
pub(crate) fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(head, tail)| (head, Some(tail)))
}
