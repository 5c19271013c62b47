//! Names and values.

use crate::ber::identifier::{self, Definition};
use crate::ber::writer::Writer;
use crate::registry::{ItemKind, ValueType};
use crate::{EncodeError, Name, PackageVersion, Parameter, ParameterValue, Statistic, Value};

impl Writer {
    pub(super) fn unknown_name(&mut self, name: &Name) {
        self.fail(EncodeError::UnknownName(name.clone()));
    }

    /// Writes a `PkgdName`, and returns what the registry knows of it.
    pub(super) fn item_name(&mut self, number: u8, kind: ItemKind, name: &Name) -> Definition {
        let Some((octets, item)) = identifier::item_id(kind, name) else {
            self.unknown_name(name);
            return None;
        };
        self.octets(number, octets);
        item
    }

    /// Writes `id` as the two-octet first field, or fails because `name` has none.
    pub(super) fn short_id(&mut self, name: &Name, id: Option<u16>) {
        match id {
            Some(id) => self.octets(0, id.to_be_bytes()),
            None => self.unknown_name(name),
        }
    }

    pub(super) fn property(&mut self, property: &Parameter) {
        self.named_property(&property.name, &property.value);
    }

    pub(super) fn named_property(&mut self, name: &Name, value: &ParameterValue) {
        let item = self.item_name(0, ItemKind::Property, name);
        self.parameter_value(name, value, identifier::value_type(item));
    }

    /// The parameters of the event or signal `item`.
    pub(super) fn parameters(&mut self, number: u8, parameters: &[Parameter], item: Definition) {
        self.list(number, parameters, |writer, Parameter { name, value }| {
            let (id, value_type) = identifier::parameter_id(item, name).unzip();
            writer.short_id(name, id);
            writer.parameter_value(name, value, value_type.unwrap_or(ValueType::Unknown));
        });
    }

    fn parameter_value(&mut self, name: &Name, value: &ParameterValue, value_type: ValueType) {
        self.values(name, value.values(), value_type);
        match value {
            ParameterValue::Choose | ParameterValue::Single(_) => {}
            ParameterValue::GreaterThan(_) => self.nested(2, |writer| writer.integer(0, 0)),
            ParameterValue::SmallerThan(_) => self.nested(2, |writer| writer.integer(0, 1)),
            ParameterValue::UnequalTo(_) => self.nested(2, |writer| writer.integer(0, 2)),
            ParameterValue::Range(_) => self.nested(2, |writer| writer.boolean(1, Some(true))),
            ParameterValue::List(_) => self.nested(2, |writer| writer.boolean(2, Some(true))),
            ParameterValue::Alternatives(_) => {
                self.nested(2, |writer| writer.boolean(2, Some(false)));
            }
        }
    }

    fn values(&mut self, name: &Name, values: &[Value], value_type: ValueType) {
        self.nested(1, |writer| {
            values.iter().for_each(|value| writer.value(name, value, value_type));
        });
    }

    pub(super) fn statistic(&mut self, statistic: &Statistic) {
        let item = self.item_name(0, ItemKind::Statistic, &statistic.name);
        if !statistic.values.is_empty() {
            self.values(&statistic.name, &statistic.values, identifier::value_type(item));
        }
    }

    pub(super) fn package_version(&mut self, package: &PackageVersion) {
        self.short_id(&package.name, identifier::package_id(package.name.as_str()));
        self.integer(1, package.version);
    }
}
