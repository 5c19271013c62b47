//! Reading the values of properties and parameters, with a refusal for each way to be wrong.

use std::{collections::HashSet, fmt::Display, ops::RangeInclusive};

use trgw_h248::{ErrorCode, ErrorDescriptor, Name, Parameter, Value};

use crate::refusal::{Answer, refusal, refuse, worded};

pub(crate) trait Read {
    /// The refusal of its value, which should have been as `expected`.
    fn unfit(&self, expected: impl Display) -> ErrorDescriptor;

    /// Its one value, as `parse` reads it.
    fn read<T>(&self, expected: impl Display, parse: impl Fn(&Value) -> Option<T>) -> Answer<T>;

    fn boolean(&self) -> Answer<bool> {
        self.read("ON or OFF", Value::to_bool)
    }

    fn number<T>(&self, range: RangeInclusive<T>) -> Answer<T>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        let expected = format_args!("a number from {} to {}", range.start(), range.end());
        self.read(expected, |value| value.to_integer().filter(|number| range.contains(number)))
    }

    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Answer<T> {
        let words: Vec<_> = choices.iter().map(|&(word, _)| word).collect();
        self.read(words.join(" or "), |value| {
            choices.iter().find(|(word, _)| value.is(word)).map(|&(_, meaning)| meaning)
        })
    }
}

impl Read for Parameter {
    fn unfit(&self, expected: impl Display) -> ErrorDescriptor {
        let name = &self.name;
        match self.value.single() {
            Some(value) => refusal!(UNSUPPORTED_VALUE, "{name} must be {expected}, not {value}"),
            None => refusal!(UNSUPPORTED_VALUE, "{name} must be {expected}, and fully specified"),
        }
    }

    fn read<T>(&self, expected: impl Display, parse: impl Fn(&Value) -> Option<T>) -> Answer<T> {
        self.value.single().and_then(parse).ok_or_else(|| self.unfit(expected))
    }
}

/// The word for `meaning` among `choices`.
pub(crate) fn word<T: PartialEq>(choices: &[(&str, T)], meaning: T) -> Value {
    let found = choices.iter().find(|(_, candidate)| *candidate == meaning);
    Value::token(found.map_or("", |(word, _)| word))
}

/// Refuses a name that comes twice.
pub(crate) fn once_each<'a>(
    names: impl IntoIterator<Item = &'a Name>,
    code: ErrorCode,
) -> Answer<()> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|&name| !seen.insert(name)) {
        Some(name) => Err(worded(code, &format!("{name} is given twice"))),
        None => Ok(()),
    }
}

/// The `parameters` of the event or signal `owner`, in the order of `names`. Others are refused.
pub(crate) fn named<'a, const N: usize>(
    owner: &Name,
    parameters: &'a [Parameter],
    names: [&str; N],
) -> Answer<[Option<&'a Parameter>; N]> {
    let mut found = [None; N];
    for parameter in parameters {
        let Some(index) = names.iter().position(|name| parameter.name == *name) else {
            refuse!(UNSUPPORTED_PARAMETER, "{owner} takes no parameter {}", parameter.name);
        };
        if found[index].replace(parameter).is_some() {
            refuse!(PROPERTY_TWICE, "{} is given twice in {owner}", parameter.name);
        }
    }
    Ok(found)
}
