//! Bencode, as SIP proxies write it: the keys of a dictionary come in any order.
//!
//! Values borrow from the message, and depth and count are bounded before anything is built.

use std::io::Write;

/// How deep lists and dictionaries may lie in each other. Requests need three levels.
pub const DEEPEST: usize = 8;
/// How many values a message may hold.
pub const MOST_VALUES: usize = 1024;

/// A value. It may hold keys of SRTP, and so cannot be printed for debugging.
#[derive(Clone, PartialEq, Eq)]
pub enum Value<'a> {
    /// A byte string.
    Bytes(&'a [u8]),
    /// An integer.
    Integer(i64),
    /// A list.
    List(Vec<Self>),
    /// A dictionary, in the order that it was written.
    Dictionary(Vec<(&'a [u8], Self)>),
}

/// Why a message is not bencode. It quotes nothing of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("bencode at byte {offset}: {cause}")]
pub struct Fault {
    offset: usize,
    cause: &'static str,
}

struct Reader<'a> {
    message: &'a [u8],
    rest: &'a [u8],
    values: usize,
}

impl<'a> Value<'a> {
    /// Reads a message that holds one value. White space may follow it.
    pub fn read(message: &'a [u8]) -> Result<Self, Fault> {
        let mut reader = Reader { message, rest: message, values: 0 };
        let value = reader.value(0)?;
        if reader.rest.trim_ascii().is_empty() {
            Ok(value)
        } else {
            Err(reader.fault("something follows the message"))
        }
    }

    /// What a dictionary has under `key`.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Dictionary(entries) = self else { return None };
        entries.iter().find(|(own, _)| *own == key.as_bytes()).map(|(_, value)| value)
    }

    /// The string, if it is one in UTF-8.
    pub fn text(&self) -> Option<&'a str> {
        let Self::Bytes(bytes) = self else { return None };
        str::from_utf8(bytes).ok()
    }

    /// Appends it to `out`, with the keys of dictionaries sorted as bencode wants them.
    pub fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Bytes(bytes) => {
                _ = write!(out, "{}:", bytes.len());
                out.extend_from_slice(bytes);
            }
            Self::Integer(number) => _ = write!(out, "i{number}e"),
            Self::List(items) => {
                out.push(b'l');
                items.iter().for_each(|item| item.write(out));
                out.push(b'e');
            }
            Self::Dictionary(entries) => {
                let mut sorted: Vec<_> = entries.iter().collect();
                sorted.sort_by_key(|(key, _)| *key);
                out.push(b'd');
                for (key, value) in sorted {
                    Self::Bytes(key).write(out);
                    value.write(out);
                }
                out.push(b'e');
            }
        }
    }

    /// A dictionary of `entries`.
    pub fn dictionary(entries: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::Dictionary(entries.into_iter().map(|(key, value)| (key.as_bytes(), value)).collect())
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes())
    }
}

impl From<u64> for Value<'_> {
    fn from(number: u64) -> Self {
        Self::Integer(number.try_into().unwrap_or(i64::MAX))
    }
}

impl<'a> Reader<'a> {
    fn value(&mut self, depth: usize) -> Result<Value<'a>, Fault> {
        self.values += 1;
        match self.rest.first() {
            _ if self.values > MOST_VALUES => Err(self.fault("it has over 1024 values")),
            Some(b'l' | b'd') if depth == DEEPEST => Err(self.fault("it is nested over 8 deep")),
            _ if self.take(b'i') => self.number(b'e').map(Value::Integer),
            _ if self.take(b'l') => {
                let mut items = Vec::new();
                while !self.take(b'e') {
                    items.push(self.value(depth + 1)?);
                }
                Ok(Value::List(items))
            }
            _ if self.take(b'd') => {
                let mut entries = Vec::with_capacity(if depth == 0 { 16 } else { 0 });
                while !self.take(b'e') {
                    entries.push((self.bytes()?, self.value(depth + 1)?));
                }
                Ok(Value::Dictionary(entries))
            }
            _ => self.bytes().map(Value::Bytes),
        }
    }

    fn bytes(&mut self) -> Result<&'a [u8], Fault> {
        match self.rest.first() {
            None => return Err(self.fault("it ends early")),
            Some(b'0'..=b'9') => {}
            Some(_) => return Err(self.fault("expected a string")),
        }
        let length = usize::try_from(self.number(b':')?).unwrap_or(usize::MAX);
        self.rest.split_off(..length).ok_or_else(|| self.fault("a string runs past the end"))
    }

    fn number(&mut self, end: u8) -> Result<i64, Fault> {
        let length = self.rest.iter().take(21).position(|&byte| byte == end);
        let number = length.and_then(|length| {
            let (digits, rest) = self.rest.split_at(length);
            Some((str::from_utf8(digits).ok()?.parse().ok()?, &rest[1..]))
        });
        let (number, rest) = number.ok_or_else(|| self.fault("expected a number of 64 bits"))?;
        self.rest = rest;
        Ok(number)
    }

    fn take(&mut self, byte: u8) -> bool {
        self.rest.strip_prefix(&[byte]).map(|rest| self.rest = rest).is_some()
    }

    fn fault(&self, cause: &'static str) -> Fault {
        Fault { offset: self.message.len() - self.rest.len(), cause }
    }
}
