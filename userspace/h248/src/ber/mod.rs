//! The binary encoding (Annex A), in BER with automatic tags.
//!
//! This module reads and writes BER itself. `rasn` 0.30 cannot serve: its errors carry no byte
//! offset, and it yields a whole value or nothing, whereas clause 8.2.2 has a receiver carry out
//! the commands before an error and answer under that transaction's identifier.
//!
//! With automatic tags, the fields of a SEQUENCE and the alternatives of a CHOICE are numbered
//! from 0 in order, and a tagged CHOICE wraps its alternative. The numbers in the code are those.

mod bearer;
mod decode;
mod element;
mod encode;
mod identifier;
mod session;
mod termination;
mod value;
mod writer;

pub(crate) use self::decode::decode;
pub(crate) use self::encode::encode;

/// The first octet of a SEQUENCE, and so of a message.
pub(crate) const SEQUENCE: u8 = UNIVERSAL_SEQUENCE | CONSTRUCTED;

const CONSTRUCTED: u8 = 0x20;
const CONTEXT_SPECIFIC: u8 = 0x80;

const BOOLEAN: u8 = 1;
const INTEGER: u8 = 2;
const OCTET_STRING: u8 = 4;
const ENUMERATED: u8 = 10;
const UTF8_STRING: u8 = 12;
const UNIVERSAL_SEQUENCE: u8 = 16;
const IA5_STRING: u8 = 22;

/// The tag of a field or alternative.
const fn field(number: u8) -> u8 {
    CONTEXT_SPECIFIC | number
}
