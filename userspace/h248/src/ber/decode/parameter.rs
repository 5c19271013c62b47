//! Names and values.

use crate::ber::element::{Element, Fields};
use crate::ber::identifier::{self, Definition};
use crate::ber::value::value;
use crate::progress::Parsed;
use crate::registry::{ItemKind, ValueType};
use crate::{Name, PackageVersion, Parameter, ParameterValue, Statistic};

/// The `PkgdName` that is the first field of `fields`.
pub(super) fn item_name(fields: &Fields, kind: ItemKind) -> Parsed<(Name, Definition)> {
    Ok(identifier::item_name(kind, fields.required(0)?.array()?))
}

pub(super) fn short_id(element: Element) -> Parsed<u16> {
    element.array().map(u16::from_be_bytes)
}

pub(super) fn property(fields: Fields) -> Parsed<Parameter> {
    let (name, item) = item_name(&fields, ItemKind::Property)?;
    Ok(Parameter { name, value: parameter_value(&fields, identifier::value_type(item))? })
}

/// A parameter of the event or signal `item`.
pub(super) fn parameter(fields: &Fields, item: Definition) -> Parsed<Parameter> {
    let (name, value_type) = identifier::parameter_name(item, short_id(fields.required(0)?)?);
    Ok(Parameter { name, value: parameter_value(fields, value_type)? })
}

fn parameter_value(fields: &Fields, value_type: ValueType) -> Parsed<ParameterValue> {
    let list = fields.required(1)?;
    let mut values = list.each(|element| value(element, value_type))?;
    Ok(match (fields.optional(2, Element::choice)?, values.len()) {
        (Some((0, relation)), 1) => match relation.integer()? {
            0_u8 => ParameterValue::GreaterThan(values.remove(0)),
            1 => ParameterValue::SmallerThan(values.remove(0)),
            2 => ParameterValue::UnequalTo(values.remove(0)),
            _ => return relation.expected("a relation"),
        },
        (Some((0, _)), _) => return list.expected("one value for a relation"),
        (Some((1, range)), _) if range.boolean()? => {
            ParameterValue::Range(values.try_into().or_else(|_| list.expected("two bounds"))?)
        }
        (Some((2, sublist)), _) if sublist.boolean()? => ParameterValue::List(values),
        (Some((3.., other)), _) => return other.expected("a relation, range or sublist"),
        (_, 0) => ParameterValue::Choose,
        (_, 1) => ParameterValue::Single(values.remove(0)),
        _ => ParameterValue::Alternatives(values),
    })
}

pub(super) fn statistics(element: Element) -> Parsed<Vec<Statistic>> {
    element.sequences(|fields| {
        let (name, item) = item_name(&fields, ItemKind::Statistic)?;
        let value_type = identifier::value_type(item);
        let values = fields.optional(1, |list| list.each(|element| value(element, value_type)))?;
        Ok(Statistic { name, values: values.unwrap_or_default() })
    })
}

pub(super) fn package_version(fields: Fields) -> Parsed<PackageVersion> {
    let name = identifier::package_name(short_id(fields.required(0)?)?).into();
    Ok(PackageVersion { name, version: fields.required(1)?.integer()? })
}
