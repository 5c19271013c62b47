//! How a context is saved: as a pair of the number of its shape and its fields.
//!
//! Format 1 had no such number, and is a bare map of fields. It is still read.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{Error, MapAccess, SeqAccess, Visitor, value::MapAccessDeserializer},
};

use super::{Context, format_1};

const SHAPE: u8 = 2;

pub(crate) fn serialize<S: Serializer>(context: &Context, to: S) -> Result<S::Ok, S::Error> {
    (SHAPE, context).serialize(to)
}

pub(crate) fn deserialize<'de, 'a, D: Deserializer<'de>>(
    from: D,
) -> Result<Cow<'a, Context>, D::Error> {
    let mut context = from.deserialize_any(AnyShape)?;
    for bearer in context.terminations.iter_mut().filter_map(|it| it.bearer.as_mut()) {
        bearer.update_formats();
    }
    Ok(Cow::Owned(context))
}

struct AnyShape;

impl<'de> Visitor<'de> for AnyShape {
    type Value = Context;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a saved context")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pair: A) -> Result<Context, A::Error> {
        if pair.next_element()? != Some(SHAPE) {
            return Err(Error::custom("the context was saved in an unknown shape"));
        }
        pair.next_element()?.ok_or_else(|| Error::invalid_length(1, &self))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Context, A::Error> {
        format_1::Context::deserialize(MapAccessDeserializer::new(fields)).map(Context::from)
    }
}
