//! Values and their double wrapping (Annex A.2): a value is encoded by its type, and the result is
//! the content of an OCTET STRING.

use super::element::{Element, Elements};
use super::writer::Writer;
use super::{BOOLEAN, ENUMERATED, IA5_STRING, INTEGER, OCTET_STRING, UTF8_STRING, identifier};
use crate::progress::Parsed;
use crate::registry::{ItemKind, ValueType};
use crate::text::is_safe;
use crate::{EncodeError, Name, Value};

const FIXED_POINT_ONE: f64 = (1_u64 << 32) as f64;

/// Reads the OCTET STRING that holds a value.
///
/// Content that is not one element of a type in Annex A.2 is taken for bare text. The two cannot
/// be confused, because those tags are all control characters.
pub(super) fn value(element: Element, value_type: ValueType) -> Parsed<Value> {
    let content = element.tagged(OCTET_STRING)?.octets()?;
    let value = match value_type {
        ValueType::Unknown => None,
        _ => unwrapped(&content, value_type).or_else(|| bare(&content, value_type)),
    };
    Ok(value.unwrap_or_else(|| Value::Binary(content.into_owned())))
}

/// Reads the OCTET STRING that holds a string.
pub(super) fn string(element: Element) -> Parsed<String> {
    match value(element, ValueType::String)? {
        Value::Token(text) | Value::Quoted(text) => Ok(text.into()),
        Value::Binary(_) => element.expected("a string"),
    }
}

fn unwrapped(content: &[u8], value_type: ValueType) -> Option<Value> {
    let inner = Elements::new(content).only().ok()?;
    Some(match (inner.tag, value_type) {
        (BOOLEAN, _) => inner.boolean().ok()?.into(),
        (INTEGER | ENUMERATED, _) => number(inner.integer().ok()?, value_type),
        (OCTET_STRING, ValueType::SignalName) => {
            Value::token(identifier::item_name(ItemKind::Signal, inner.array().ok()?).0.as_str())
        }
        (IA5_STRING | UTF8_STRING, _) | (OCTET_STRING, ValueType::String) => {
            Value::quoted(str::from_utf8(&inner.octets().ok()?).ok()?)
        }
        (OCTET_STRING, _) => Value::octets(&inner.octets().ok()?),
        _ => return None,
    })
}

fn number(number: i128, value_type: ValueType) -> Value {
    match value_type {
        ValueType::Enumeration(members) => {
            let member = members.iter().find(|(_, id)| i128::from(*id) == number);
            member.map_or_else(|| number.into(), |(name, _)| Value::token(name))
        }
        // The format resolves a little more than nine decimal places.
        ValueType::FixedPoint => ((number as f64 / FIXED_POINT_ONE * 1e9).round() / 1e9).into(),
        ValueType::Octets => Value::token(&format!("{number:02X}")),
        _ => number.into(),
    }
}

fn bare(content: &[u8], value_type: ValueType) -> Option<Value> {
    let printable = |byte: u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
    let text = str::from_utf8(content).ok().filter(|text| text.bytes().all(printable))?;
    let is_token = value_type != ValueType::String && !text.is_empty() && text.bytes().all(is_safe);
    Some(if is_token { Value::token(text) } else { Value::quoted(text) })
}

/// Whether `text` reads back as itself without its wrapping.
fn can_go_bare(text: &str) -> bool {
    let content = text.as_bytes();
    unwrapped(content, ValueType::String).is_none() && bare(content, ValueType::String).is_some()
}

impl Writer {
    /// Writes the OCTET STRING that holds the value of `name`.
    pub(super) fn value(&mut self, name: &Name, value: &Value, value_type: ValueType) {
        match value {
            Value::Binary(content) => self.primitive(OCTET_STRING, content),
            Value::Token(text) | Value::Quoted(text) if !self.wrap_values && can_go_bare(text) => {
                self.primitive(OCTET_STRING, text.as_bytes());
            }
            _ => self.element(OCTET_STRING, |writer| {
                if writer.typed(value, value_type).is_none() {
                    writer.fail(EncodeError::Value(name.clone(), value.clone()));
                }
            }),
        }
    }

    /// Writes the OCTET STRING that holds a string.
    pub(super) fn string(&mut self, text: &str) {
        self.value(&Name::default(), &Value::quoted(text), ValueType::String);
    }

    fn typed(&mut self, value: &Value, value_type: ValueType) -> Option<()> {
        let text = value.as_str()?;
        match value_type {
            ValueType::Boolean => {
                self.primitive(BOOLEAN, &[if value.to_bool()? { 0xff } else { 0 }]);
            }
            ValueType::Integer => self.tagged_integer(INTEGER, value.to_integer()?),
            ValueType::FixedPoint => {
                let number =
                    text.parse::<f64>().ok().filter(|number| number.abs() < FIXED_POINT_ONE)?;
                self.tagged_integer(INTEGER, (number * FIXED_POINT_ONE).round() as i128);
            }
            ValueType::Enumeration(members) => {
                let member = members.iter().find(|(name, _)| value.is(name));
                let id = member.map(|(_, id)| *id).or_else(|| value.to_integer())?;
                self.tagged_integer(ENUMERATED, id.into());
            }
            ValueType::Octets => self.primitive(OCTET_STRING, &value.to_octets()?),
            ValueType::SignalName => {
                self.primitive(
                    OCTET_STRING,
                    &identifier::item_id(ItemKind::Signal, &text.into())?.0,
                );
            }
            ValueType::String => {
                self.primitive(
                    if text.is_ascii() { IA5_STRING } else { UTF8_STRING },
                    text.as_bytes(),
                );
            }
            ValueType::Unknown => return None,
        }
        Some(())
    }
}
