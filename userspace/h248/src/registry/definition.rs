//! What a package defines (clause 12.1).

/// A package.
#[derive(Debug, PartialEq, Eq)]
pub struct Package {
    /// Its name in text.
    pub name: &'static str,
    /// Its number in BER.
    pub id: u16,
    /// The package whose items it inherits.
    pub extends: Option<&'static str>,
    /// Its own items.
    pub items: &'static [Item],
}

impl Package {
    /// Its own items, then those that it inherits.
    pub fn all_items(&'static self) -> impl Iterator<Item = &'static Item> {
        std::iter::successors(Some(self), |package| super::package(package.extends?))
            .flat_map(|package| package.items)
    }

    /// The own or inherited item with this name, in any case.
    pub fn item(&'static self, kind: ItemKind, name: &str) -> Option<&'static Item> {
        self.all_items().find(|item| item.kind == kind && item.name.eq_ignore_ascii_case(name))
    }

    /// The own or inherited item with this number.
    pub fn item_by_id(&'static self, kind: ItemKind, id: u16) -> Option<&'static Item> {
        self.all_items().find(|item| item.kind == kind && item.id == id)
    }
}

/// Each kind of item has names and numbers of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ItemKind {
    /// Set in LocalControl, TerminationState or a context.
    Property,
    /// Detected and notified.
    Event,
    /// Applied.
    Signal,
    /// Counted.
    Statistic,
}

/// A property, event, signal or statistic.
#[derive(Debug, PartialEq, Eq)]
pub struct Item {
    /// Which of the four it is.
    pub kind: ItemKind,
    /// Its name in text, without the package.
    pub name: &'static str,
    /// Its number in BER.
    pub id: u16,
    /// The type of a property or statistic, or of each element if it is a list.
    pub value_type: ValueType,
    /// The parameters of an event or signal, both requested and observed.
    pub parameters: &'static [ParameterDefinition],
    /// False if any of its numbers, types or spellings has not been checked against a source.
    pub confirmed: bool,
}

impl Item {
    /// The parameter with this name, in any case.
    pub fn parameter(&self, name: &str) -> Option<&'static ParameterDefinition> {
        self.parameters.iter().find(|parameter| parameter.name.eq_ignore_ascii_case(name))
    }

    /// The parameter with this number.
    pub fn parameter_by_id(&self, id: u16) -> Option<&'static ParameterDefinition> {
        self.parameters.iter().find(|parameter| parameter.id == id)
    }

    pub(super) const fn unconfirmed(self) -> Self {
        Self { confirmed: false, ..self }
    }
}

/// A parameter of an event or signal.
#[derive(Debug, PartialEq, Eq)]
pub struct ParameterDefinition {
    /// Its name in text.
    pub name: &'static str,
    /// Its number in BER.
    pub id: u16,
    /// Its type, or that of each element if it is a list.
    pub value_type: ValueType,
}

/// The type of a value (clause 12.2), which decides its form in BER (Annex A.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    /// `ON` or `OFF`; BOOLEAN.
    Boolean,
    /// The standard's integer and double alike; INTEGER.
    Integer,
    /// A decimal fraction; INTEGER with 32 bits after the point.
    FixedPoint,
    /// IA5String, or UTF8String if it is not ASCII.
    String,
    /// Hexadecimal digits; OCTET STRING.
    Octets,
    /// One of these names, or a bare number; ENUMERATED.
    Enumeration(&'static [(&'static str, u16)]),
    /// The name of a signal; OCTET STRING with its four octets.
    SignalName,
    /// An event or signal, which has no value, or a value that the registry does not know.
    Unknown,
}

type Text = &'static str;
type Parameters = &'static [ParameterDefinition];

pub(super) const fn package(name: Text, id: u16, items: &'static [Item]) -> Package {
    Package { name, id, extends: None, items }
}

pub(super) const fn extension(name: Text, id: u16, base: Text, items: &'static [Item]) -> Package {
    Package { name, id, extends: Some(base), items }
}

pub(super) const fn property(name: Text, id: u16, value_type: ValueType) -> Item {
    Item { kind: ItemKind::Property, name, id, value_type, parameters: &[], confirmed: true }
}

pub(super) const fn statistic(name: Text, id: u16, value_type: ValueType) -> Item {
    Item { kind: ItemKind::Statistic, ..property(name, id, value_type) }
}

pub(super) const fn event(name: Text, id: u16, parameters: Parameters) -> Item {
    Item { kind: ItemKind::Event, parameters, ..property(name, id, ValueType::Unknown) }
}

pub(super) const fn signal(name: Text, id: u16, parameters: Parameters) -> Item {
    Item { kind: ItemKind::Signal, ..event(name, id, parameters) }
}

pub(super) const fn parameter(name: Text, id: u16, value_type: ValueType) -> ParameterDefinition {
    ParameterDefinition { name, id, value_type }
}
