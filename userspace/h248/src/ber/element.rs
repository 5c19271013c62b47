//! Reads the tag-length-value elements of X.690, in any of the forms that BER allows.

use std::borrow::Cow;

use super::{CONSTRUCTED, CONTEXT_SPECIFIC, OCTET_STRING, UNIVERSAL_SEQUENCE};
use crate::model::Enumeration;
use crate::progress::{Parsed, syntax_error};

/// The most fields that a SEQUENCE of Annex A.2 has.
const MAX_FIELDS: usize = 11;
/// How deep the pieces of a constructed string may nest.
const MAX_STRING_NESTING: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    /// Class and number. Every number above 30 reads as 31, which no field has.
    pub(super) tag: u8,
    constructed: bool,
    content: &'a [u8],
    /// Where the element starts in the message.
    pub(super) offset: usize,
    content_offset: usize,
}

/// A run of elements.
pub(super) struct Elements<'a> {
    rest: &'a [u8],
    offset: usize,
}

struct Header {
    identifier: u8,
    size: usize,
    /// Absent in the indefinite form.
    length: Option<usize>,
}

fn header(input: &[u8]) -> Option<Header> {
    let identifier = *input.first()?;
    let mut size = 1;
    if identifier & 0x1f == 0x1f {
        size += 1 + input[1..].iter().position(|octet| octet & 0x80 == 0)?;
    }
    let first = usize::from(*input.get(size)?);
    size += 1;
    let length = match first {
        ..0x80 => Some(first),
        0x80 if identifier & CONSTRUCTED != 0 => None,
        0x80 => return None,
        _ => {
            let mut octets = input.get(size..size + first - 0x80)?.iter();
            size += octets.len();
            let append = |high: usize, &low| Some(high.checked_mul(256)? | usize::from(low));
            Some(octets.try_fold(0, append)?)
        }
    };
    Some(Header { identifier, size, length })
}

/// The length of indefinite content, up to its end-of-contents octets.
fn indefinite_length(content: &[u8]) -> Option<usize> {
    let (mut position, mut open) = (0, 0_usize);
    loop {
        let header = header(content.get(position..)?)?;
        match (header.identifier, header.size, header.length) {
            (0, 2, Some(0)) if open == 0 => return Some(position),
            (0, 2, Some(0)) => open -= 1,
            (_, _, None) => open += 1,
            _ => {}
        }
        position = (position + header.size).checked_add(header.length.unwrap_or(0))?;
    }
}

impl<'a> Elements<'a> {
    pub(super) fn new(input: &'a [u8]) -> Self {
        Self { rest: input, offset: 0 }
    }

    fn read(&mut self) -> Option<Element<'a>> {
        let header = header(self.rest)?;
        let after = self.rest.get(header.size..)?;
        let (length, trailer) = match header.length {
            Some(length) => (length, 0),
            None => (indefinite_length(after)?, 2),
        };
        let element = Element {
            tag: header.identifier & !CONSTRUCTED,
            constructed: header.identifier & CONSTRUCTED != 0,
            content: after.get(..length)?,
            offset: self.offset,
            content_offset: self.offset + header.size,
        };
        self.rest = after.get(length + trailer..)?;
        self.offset += header.size + length + trailer;
        Some(element)
    }

    /// The one element that the run must consist of.
    pub(super) fn only(mut self) -> Parsed<Element<'a>> {
        let element =
            self.next().unwrap_or_else(|| syntax_error(self.offset, "a value is missing"))?;
        if self.rest.is_empty() {
            Ok(element)
        } else {
            syntax_error(self.offset, "octets are left over")
        }
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = Parsed<Element<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        Some(self.read().map(Ok).unwrap_or_else(|| {
            self.rest = &[];
            syntax_error(self.offset, "an element is cut short or has an illegal length")
        }))
    }
}

/// The fields of a SEQUENCE, by number.
pub(super) struct Fields<'a> {
    fields: [Option<Element<'a>>; MAX_FIELDS],
    offset: usize,
}

impl<'a> Fields<'a> {
    pub(super) fn get(&self, number: usize) -> Option<Element<'a>> {
        self.fields.get(number).copied().flatten()
    }

    pub(super) fn has(&self, number: usize) -> bool {
        self.get(number).is_some()
    }

    pub(super) fn required(&self, number: usize) -> Parsed<Element<'a>> {
        let missing = || syntax_error(self.offset, format!("field [{number}] is missing"));
        self.get(number).map_or_else(missing, Ok)
    }

    pub(super) fn optional<T>(
        &self,
        number: usize,
        read: impl FnOnce(Element<'a>) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.get(number).map(read).transpose()
    }

    /// An optional SEQUENCE OF SEQUENCE, which is empty if absent.
    pub(super) fn list<T>(
        &self,
        number: usize,
        read: impl FnMut(Fields<'a>) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        Ok(self.optional(number, |list| list.sequences(read))?.unwrap_or_default())
    }
}

impl<'a> Element<'a> {
    pub(super) fn expected<T>(self, wanted: &str) -> Parsed<T> {
        syntax_error(self.offset, format!("expected {wanted}"))
    }

    pub(super) fn children(self) -> Parsed<Elements<'a>> {
        if !self.constructed {
            return self.expected("a constructed element");
        }
        Ok(Elements { rest: self.content, offset: self.content_offset })
    }

    /// The number of a field or alternative.
    pub(super) fn number(self) -> Parsed<u8> {
        match self.tag ^ CONTEXT_SPECIFIC {
            number @ ..32 => Ok(number),
            _ => self.expected("a context-specific tag"),
        }
    }

    /// The alternative within a tagged CHOICE, and its number.
    pub(super) fn choice(self) -> Parsed<(u8, Self)> {
        let alternative = self.children()?.only()?;
        Ok((alternative.number()?, alternative))
    }

    /// Fields that a later version may add are passed over, as X.680 asks of extensible types.
    pub(super) fn fields(self) -> Parsed<Fields<'a>> {
        let mut fields = Fields { fields: [None; MAX_FIELDS], offset: self.offset };
        let mut lowest = 0;
        for child in self.children()? {
            let child = child?;
            let number = usize::from(child.number()?);
            if number < lowest {
                return child.expected("each field once and in order");
            }
            if let Some(slot) = fields.fields.get_mut(number) {
                (*slot, lowest) = (Some(child), number + 1);
            }
        }
        Ok(fields)
    }

    /// The fields of a SEQUENCE that has no other tag.
    pub(super) fn sequence(self) -> Parsed<Fields<'a>> {
        self.tagged(UNIVERSAL_SEQUENCE)?.fields()
    }

    pub(super) fn tagged(self, tag: u8) -> Parsed<Self> {
        if self.tag == tag { Ok(self) } else { self.expected(&format!("universal tag {tag}")) }
    }

    /// SEQUENCE OF
    pub(super) fn each<T>(self, mut read: impl FnMut(Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.children()?.map(|child| read(child?)).collect()
    }

    /// SEQUENCE OF SEQUENCE
    pub(super) fn sequences<T>(
        self,
        mut read: impl FnMut(Fields<'a>) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.each(|child| read(child.sequence()?))
    }

    pub(super) fn integer<T: TryFrom<i128>>(self) -> Parsed<T> {
        let number = match self.content {
            [first, rest @ ..] if !self.constructed && rest.len() < 16 => {
                let sign = i128::from(first.cast_signed());
                rest.iter().fold(sign, |high, &low| high << 8 | i128::from(low))
            }
            _ => return self.expected("an integer"),
        };
        T::try_from(number)
            .or_else(|_| syntax_error(self.offset, format!("{number} is out of range")))
    }

    pub(super) fn boolean(self) -> Parsed<bool> {
        match self.content {
            [octet] if !self.constructed => Ok(*octet != 0),
            _ => self.expected("a Boolean"),
        }
    }

    pub(super) fn enumeration<T: Enumeration>(self) -> Parsed<T> {
        T::from_number(self.integer()?).map_or_else(|| self.expected(T::DESCRIPTION), Ok)
    }

    /// A BIT STRING with named bits.
    pub(super) fn bits<T: Enumeration>(self) -> Parsed<Vec<T>> {
        let (false, [unused @ ..8, octets @ ..]) = (self.constructed, self.content) else {
            return self.expected("a primitive bit string");
        };
        (0..(octets.len() * 8).saturating_sub(usize::from(*unused)))
            .filter(|bit| octets[bit / 8] & (0x80 >> (bit % 8)) != 0)
            .map(|bit| u8::try_from(bit).ok().and_then(T::from_number))
            .map(|named| named.map_or_else(|| self.expected(T::DESCRIPTION), Ok))
            .collect()
    }

    pub(super) fn octets(self) -> Parsed<Cow<'a, [u8]>> {
        self.joined(MAX_STRING_NESTING)
    }

    fn joined(self, nesting: u8) -> Parsed<Cow<'a, [u8]>> {
        match (self.constructed, nesting) {
            (false, _) => Ok(self.content.into()),
            (true, 0) => self.expected("a string in fewer pieces"),
            (true, _) => {
                let pieces = self.each(|piece| piece.tagged(OCTET_STRING)?.joined(nesting - 1))?;
                Ok(pieces.concat().into())
            }
        }
    }

    pub(super) fn array<const LENGTH: usize>(self) -> Parsed<[u8; LENGTH]> {
        (*self.octets()?).try_into().or_else(|_| self.expected(&format!("{LENGTH} octets")))
    }

    pub(super) fn text(self) -> Parsed<String> {
        Ok(String::from_utf8_lossy(&self.octets()?).into_owned())
    }

    /// A string that must also be legal in the text encoding.
    pub(super) fn checked_text(self, wanted: &str, is_legal: fn(&str) -> bool) -> Parsed<String> {
        let text = self.text()?;
        if is_legal(&text) { Ok(text) } else { self.expected(wanted) }
    }
}
