//! Names to numbers and back, through the registry.

use crate::registry::{self, Item, ItemKind, ValueType};
use crate::{Name, hex};

/// Stands for every package or item (Annex A.2, `PkgdName`).
const WILDCARD: u16 = 0xffff;

pub(super) type Definition = Option<&'static Item>;

/// The name of a number that the registry does not have.
pub(super) fn numeric_name(id: u16) -> String {
    if id == WILDCARD { "*".into() } else { format!("x{id:04X}") }
}

pub(super) fn numeric_id(name: &str) -> Option<u16> {
    if name == "*" {
        return Some(WILDCARD);
    }
    let digits = name.strip_prefix(['x', 'X']).filter(|digits| digits.len() == 4)?;
    Some(u16::from_be_bytes(hex::decode(digits)?.try_into().ok()?))
}

pub(super) fn package_name(id: u16) -> String {
    registry::package_by_id(id).map_or_else(|| numeric_name(id), |package| package.name.into())
}

pub(super) fn package_id(name: &str) -> Option<u16> {
    registry::package(name).map(|package| package.id).or_else(|| numeric_id(name))
}

pub(super) fn item_name(kind: ItemKind, octets: [u8; 4]) -> (Name, Definition) {
    let package = u16::from_be_bytes([octets[0], octets[1]]);
    let id = u16::from_be_bytes([octets[2], octets[3]]);
    let item = registry::package_by_id(package).and_then(|package| package.item_by_id(kind, id));
    let name = item.map_or_else(|| numeric_name(id), |item| item.name.into());
    (format!("{}/{name}", package_name(package)).into(), item)
}

pub(super) fn item_id(kind: ItemKind, name: &Name) -> Option<([u8; 4], Definition)> {
    let item = registry::item(kind, name);
    let package = package_id(name.package()?)?;
    let id = item.map(|item| item.id).or_else(|| numeric_id(name.item()))?;
    Some(((u32::from(package) << 16 | u32::from(id)).to_be_bytes(), item))
}

pub(super) fn parameter_name(item: Definition, id: u16) -> (Name, ValueType) {
    match item.and_then(|item| item.parameter_by_id(id)) {
        Some(parameter) => (parameter.name.into(), parameter.value_type),
        None => (numeric_name(id).into(), ValueType::Unknown),
    }
}

pub(super) fn parameter_id(item: Definition, name: &Name) -> Option<(u16, ValueType)> {
    match item.and_then(|item| item.parameter(name.as_str())) {
        Some(parameter) => Some((parameter.id, parameter.value_type)),
        None => Some((numeric_id(name.as_str())?, ValueType::Unknown)),
    }
}

pub(super) fn value_type(item: Definition) -> ValueType {
    item.map_or(ValueType::Unknown, |item| item.value_type)
}
