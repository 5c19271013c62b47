//! The binary identifiers and value types of packages.
//!
//! Text names any package. BER needs numbers and types, which come from here. Where the registry
//! has no entry, a number is written `x` and four hexadecimal digits (`x00AB/x0001`), in both
//! directions, and the values are [`Value::Binary`](crate::Value::Binary).
//!
//! The identifier of every package is from IANA. Those of the items were checked against a
//! standard or Wireshark's dissector only where [`Item::confirmed`] says so.
//!
//! ```
//! use trgw_h248::registry::{self, ItemKind, ValueType};
//!
//! // rtp extends nt, and so has its statistics.
//! let duration = registry::item(ItemKind::Statistic, &"RTP/dur".into()).unwrap();
//! assert_eq!((duration.id, duration.value_type), (1, ValueType::Integer));
//! ```

mod base;
mod bearer;
mod border;
mod definition;

pub use self::definition::{Item, ItemKind, Package, ParameterDefinition, ValueType};
use crate::Name;

/// Every known package.
pub fn packages() -> impl Iterator<Item = &'static Package> {
    [border::PACKAGES, base::PACKAGES, bearer::PACKAGES].into_iter().flatten()
}

/// The package with this name, in any case.
pub fn package(name: &str) -> Option<&'static Package> {
    packages().find(|package| package.name.eq_ignore_ascii_case(name))
}

/// The package with this binary identifier.
pub fn package_by_id(id: u16) -> Option<&'static Package> {
    packages().find(|package| package.id == id)
}

/// The item that a name such as `gm/saf` stands for.
pub fn item(kind: ItemKind, name: &Name) -> Option<&'static Item> {
    package(name.package()?)?.item(kind, name.item())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_numbers_lead_to_each_other() {
        for entry in packages() {
            assert_eq!(package(entry.name), Some(entry));
            assert_eq!(package_by_id(entry.id), Some(entry));
            assert!(entry.extends.is_none_or(|base| package(base).is_some()), "{}", entry.name);
            for item in entry.items {
                assert_eq!(entry.item(item.kind, item.name), Some(item));
                assert_eq!(entry.item_by_id(item.kind, item.id), Some(item));
                for parameter in item.parameters {
                    assert_eq!(item.parameter(parameter.name), Some(parameter));
                    assert_eq!(item.parameter_by_id(parameter.id), Some(parameter));
                }
            }
        }
    }
}
