//! Writes the elements of X.690, with definite lengths of the least size.

use super::{CONSTRUCTED, SEQUENCE, field};
use crate::EncodeError;
use crate::model::Enumeration;

#[derive(Default)]
pub(super) struct Writer {
    output: Vec<u8>,
    /// The first error. Writing goes on after it, which spares every method a result.
    error: Option<EncodeError>,
    /// Whether values are double-wrapped.
    pub(super) wrap_values: bool,
}

impl Writer {
    pub(super) fn new(wrap_values: bool) -> Self {
        Self { output: Vec::with_capacity(512), error: None, wrap_values }
    }

    pub(super) fn finish(self) -> Result<Vec<u8>, EncodeError> {
        self.error.map_or(Ok(self.output), Err)
    }

    pub(super) fn fail(&mut self, error: EncodeError) {
        self.error.get_or_insert(error);
    }

    /// An element whose first octet is `identifier`.
    pub(super) fn element(&mut self, identifier: u8, content: impl FnOnce(&mut Self)) {
        self.output.extend([identifier, 0]);
        let start = self.output.len();
        content(self);
        let length = self.output.len() - start;
        if length < 0x80 {
            self.output[start - 1] = length as u8;
        } else {
            let octets = length.to_be_bytes();
            let octets = &octets[length.leading_zeros() as usize / 8..];
            self.output[start - 1] = 0x80 | octets.len() as u8;
            self.output.splice(start..start, octets.iter().copied());
        }
    }

    pub(super) fn primitive(&mut self, tag: u8, content: &[u8]) {
        self.element(tag, |writer| writer.output.extend_from_slice(content));
    }

    pub(super) fn tagged_integer(&mut self, tag: u8, number: i128) {
        let spare_bits =
            if number < 0 { number.leading_ones() } else { number.leading_zeros() } - 1;
        self.primitive(tag, &number.to_be_bytes()[spare_bits as usize / 8..]);
    }

    pub(super) fn sequence(&mut self, content: impl FnOnce(&mut Self)) {
        self.element(SEQUENCE, content);
    }

    /// A field or alternative that is a SEQUENCE, SEQUENCE OF or CHOICE.
    pub(super) fn nested(&mut self, number: u8, content: impl FnOnce(&mut Self)) {
        self.element(field(number) | CONSTRUCTED, content);
    }

    pub(super) fn optional<T>(
        &mut self,
        number: u8,
        value: Option<T>,
        write: impl FnOnce(&mut Self, T),
    ) {
        if let Some(value) = value {
            self.nested(number, |writer| write(writer, value));
        }
    }

    /// The content of a SEQUENCE OF SEQUENCE.
    pub(super) fn sequences<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        items.iter().for_each(|item| self.sequence(|writer| write(writer, item)));
    }

    /// A field that is a SEQUENCE OF SEQUENCE.
    pub(super) fn list<T>(&mut self, number: u8, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.nested(number, |writer| writer.sequences(items, write));
    }

    /// The same, left out if it is empty.
    pub(super) fn optional_list<T>(
        &mut self,
        number: u8,
        items: &[T],
        write: impl Fn(&mut Self, &T),
    ) {
        if !items.is_empty() {
            self.list(number, items, write);
        }
    }

    pub(super) fn octets(&mut self, number: u8, content: impl AsRef<[u8]>) {
        self.primitive(field(number), content.as_ref());
    }

    pub(super) fn integer(&mut self, number: u8, value: impl Into<i128>) {
        self.tagged_integer(field(number), value.into());
    }

    pub(super) fn optional_integer(&mut self, number: u8, value: Option<impl Into<i128>>) {
        if let Some(value) = value {
            self.integer(number, value);
        }
    }

    pub(super) fn enumeration(&mut self, number: u8, value: Option<impl Enumeration>) {
        self.optional_integer(number, value.map(Enumeration::number));
    }

    pub(super) fn boolean(&mut self, number: u8, value: Option<bool>) {
        if let Some(value) = value {
            self.octets(number, [if value { 0xff } else { 0 }]);
        }
    }

    /// An optional NULL.
    pub(super) fn flag(&mut self, number: u8, present: bool) {
        if present {
            self.octets(number, []);
        }
    }

    /// A BIT STRING with named bits, left out if none is set.
    pub(super) fn bits(&mut self, number: u8, members: &[impl Enumeration]) {
        let bits = members.iter().fold(0_u16, |bits, member| bits | 0x8000 >> member.number());
        if bits != 0 {
            let [high, low] = bits.to_be_bytes();
            let content = [bits.trailing_zeros() as u8 % 8, high, low];
            self.octets(number, &content[..if low == 0 { 2 } else { 3 }]);
        }
    }
}
