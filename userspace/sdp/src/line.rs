//! One line of a description.

use std::fmt;

use crate::{Cause, Error};

/// One `x=value` line. Two lines are equal if they say the same, wherever they stood.
#[derive(Clone, Debug, Eq)]
pub struct Line {
    kind: char,
    value: String,
    number: usize,
}

/// An `a=` line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attribute<'a> {
    /// What comes before the colon.
    pub name: &'a str,
    /// What comes after it, without blanks around it. It is empty for a flag.
    pub value: &'a str,
}

impl Line {
    /// A line of the type `kind`, which must be a letter. A space takes the place of any character
    /// that would end the line, so a value cannot smuggle in another.
    pub fn new(kind: char, value: impl fmt::Display) -> Self {
        Self { kind, value: value.to_string().replace(['\r', '\n', '\0'], " "), number: 0 }
    }

    /// Reads a line that has no blanks before it.
    pub(crate) fn parse(text: &str, number: usize) -> Result<Self, Error> {
        let error = |cause| Err(Error { line: number, cause });
        let (kind, value) = match text.split_once('=') {
            Some(_) if text.contains('\0') => return error(Cause::ZeroOctet),
            Some((kind, value)) => (kind.trim_ascii_end().as_bytes(), value),
            None => return error(Cause::NotALine),
        };
        let kind = match kind {
            [letter] if letter.is_ascii_alphabetic() => char::from(*letter),
            _ => return error(Cause::NotALine),
        };
        // Q.1970 writes `c= IN IP4`. Only free text may start with a blank.
        let value = match kind {
            's' | 'i' => value,
            'a' => value.trim_ascii_start(),
            _ => value.trim_ascii(),
        };
        let mut line = Self { kind, value: value.into(), number };
        line.restore_colon();
        Ok(line)
    }

    /// Q.1970 writes `a=mid 1`. No attribute's name has a blank, so that can only mean `a=mid:1`.
    fn restore_colon(&mut self) {
        if let Some(Attribute { name, value }) = self.attribute()
            && self.value[name.len()..].starts_with([' ', '\t'])
        {
            self.value = match value.strip_prefix(':').unwrap_or(value) {
                "" => name.into(),
                value => format!("{name}:{value}"),
            };
        }
    }

    /// The letter before the `=`.
    pub fn kind(&self) -> char {
        self.kind
    }

    /// The text after the `=`.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// Where it stood in the text that was parsed, counted from 1, or 0 if it is new.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The name and value, if this is an attribute.
    pub fn attribute(&self) -> Option<Attribute<'_>> {
        let (name, value) = self.value.split_once([':', ' ', '\t']).unwrap_or((&self.value, ""));
        (self.kind == 'a').then(|| Attribute { name, value: value.trim_ascii() })
    }

    /// The value, if this is the attribute `name` in any case.
    pub(crate) fn attribute_value(&self, name: &str) -> Option<&str> {
        let attribute = self.attribute()?;
        attribute.name.eq_ignore_ascii_case(name).then_some(attribute.value)
    }

    /// Reads the value, or that of the attribute, as a `T`.
    pub(crate) fn read<T: std::str::FromStr<Err = Cause>>(&self) -> Result<T, Error> {
        let text = self.attribute().map_or(self.value(), |attribute| attribute.value);
        text.parse().map_err(|cause| Error { line: self.number, cause })
    }
}

impl PartialEq for Line {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.value) == (other.kind, &other.value)
    }
}

impl fmt::Display for Line {
    /// Writes the line without its line end.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}={}", self.kind, self.value)
    }
}
