//! The DigitMap descriptor (clause 7.1.14.1).

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};
use trgw_gateway::DigitMap;
use trgw_h248::{self as h248, Descriptor, DigitMapValue};

use crate::refusal::{Answer, of_model, refuse};

const MOST_MAPS: usize = 16;

/// The digit maps that have names, on a termination or on ROOT.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DigitMaps(BTreeMap<String, DigitMap>);

impl DigitMaps {
    /// Makes or changes a map, or without a value deletes it.
    pub(crate) fn define(&mut self, given: &h248::DigitMap) -> Answer<()> {
        let Some(name) = given.name.as_ref().map(h248::Name::to_lowercase) else {
            refuse!(INFORMATION_MISSING, "a DigitMap descriptor needs a name");
        };
        match given.value.as_ref().filter(|value| !value.body.trim().is_empty()) {
            None if self.0.remove(&name).is_some() => {}
            None => refuse!(UNDEFINED_DIGIT_MAP, "there is no digit map {name} to delete"),
            Some(_) if self.0.len() == MOST_MAPS && !self.0.contains_key(&name) => {
                refuse!(NO_SPACE_FOR_DIGIT_MAP, "a termination holds {MOST_MAPS} digit maps");
            }
            Some(value) => _ = self.0.insert(name, read(value)?),
        }
        Ok(())
    }

    /// The map that an event gives, or names from the first of `places` that has it.
    pub(super) fn resolve(given: &h248::DigitMap, places: [&Self; 2]) -> Answer<DigitMap> {
        let name = given.name.as_ref().map(h248::Name::to_lowercase).unwrap_or_default();
        match (&given.value, places.iter().find_map(|maps| maps.0.get(&name))) {
            (Some(value), _) => read(value),
            (None, Some(map)) => Ok(map.clone()),
            (None, None) => refuse!(UNDEFINED_DIGIT_MAP, "there is no digit map {name}"),
        }
    }

    /// A descriptor for each.
    pub(crate) fn describe(&self) -> Vec<Descriptor> {
        let named = |(name, map): (&String, &DigitMap)| h248::DigitMap {
            name: Some(name.as_str().into()),
            ..write(map)
        };
        self.0.iter().map(named).map(Descriptor::DigitMap).collect()
    }
}

fn read(value: &DigitMapValue) -> Answer<DigitMap> {
    let mut map = DigitMap::new(&value.body).map_err(of_model)?;
    let time = |given: Option<u8>, unit: u64| {
        given.map(|it: u8| Duration::from_millis(unit * u64::from(it)))
    };
    map.start = time(value.start_timer, 1000).unwrap_or(map.start);
    map.short = time(value.short_timer, 1000).unwrap_or(map.short);
    map.long = time(value.long_timer, 1000).unwrap_or(map.long);
    map.held = time(value.duration_timer, 100).unwrap_or(map.held);
    Ok(map)
}

/// Version 1 has no Z, so that is written only if it is not the usual.
pub(super) fn write(map: &DigitMap) -> h248::DigitMap {
    let count = |time: Duration, unit: u128| Some((time.as_millis() / unit).min(99) as u8);
    let value = DigitMapValue {
        start_timer: count(map.start, 1000),
        short_timer: count(map.short, 1000),
        long_timer: count(map.long, 1000),
        duration_timer: count(map.held, 100).filter(|_| map.held != DigitMap::USUAL_HOLD),
        body: map.text().into(),
    };
    h248::DigitMap { name: None, value: Some(value) }
}
