//! Named values: properties, the parameters of events and signals, and statistics.

use super::{Name, Value};

/// A property (`gm/saf = ON`), or a parameter of an event or signal (`timerx = 60`).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Parameter {
    /// With its package for a property, without for a parameter.
    pub name: Name,
    /// What it is set to.
    pub value: ParameterValue,
}

impl Parameter {
    /// A parameter with a single value.
    pub fn new(name: impl Into<Name>, value: impl Into<Value>) -> Self {
        Self { name: name.into(), value: ParameterValue::Single(value.into()) }
    }

    /// A parameter whose value is a list.
    pub fn list(name: impl Into<Name>, values: impl IntoIterator<Item = Value>) -> Self {
        Self { name: name.into(), value: ParameterValue::List(values.into_iter().collect()) }
    }

    /// The value of the first of `parameters` that is called `name`.
    pub fn find<'a>(parameters: &'a [Self], name: &str) -> Option<&'a ParameterValue> {
        let found = parameters.iter().find(|parameter| parameter.name == name)?;
        Some(&found.value)
    }
}

/// The ways in which a parameter may be specified (clause 7.1.1).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum ParameterValue {
    /// `= $`: the receiver picks a value.
    Choose,
    /// `= a`
    Single(Value),
    /// `= [a, b]`: all of them.
    List(Vec<Value>),
    /// `= {a, b}`: one of them.
    Alternatives(Vec<Value>),
    /// `= [a:b]`: from the first to the second, inclusive.
    Range([Value; 2]),
    /// `> a`
    GreaterThan(Value),
    /// `< a`
    SmallerThan(Value),
    /// `# a`
    UnequalTo(Value),
}

impl ParameterValue {
    /// The value, if it is fully specified and not a list.
    pub fn single(&self) -> Option<&Value> {
        match self {
            Self::Single(value) => Some(value),
            _ => None,
        }
    }

    /// Every value that is mentioned, in order.
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Choose => &[],
            Self::List(values) | Self::Alternatives(values) => values,
            Self::Range(bounds) => bounds,
            Self::Single(value)
            | Self::GreaterThan(value)
            | Self::SmallerThan(value)
            | Self::UnequalTo(value) => std::slice::from_ref(value),
        }
    }
}

/// An entry of a Statistics descriptor (clause 7.1.15).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Statistic {
    /// With its package, as in `nt/os`.
    pub name: Name,
    /// None when the statistic is only named, and several only in version 3.
    pub values: Vec<Value>,
}

impl Statistic {
    /// A statistic with a single value.
    pub fn new(name: impl Into<Name>, value: impl Into<Value>) -> Self {
        Self { name: name.into(), values: vec![value.into()] }
    }
}
