//! The rows as they were found, for each part of the daemon to take its own.

use serde::de::DeserializeOwned;

use crate::key::{Key, Kind, Rows};

/// The rows of a store that have yet to be taken.
#[derive(Default)]
pub struct Saved {
    rows: Rows,
    /// Whether a gateway has run with this state before.
    pub is_warm: bool,
    /// Why rows could not be read or put to use.
    pub faults: Vec<String>,
}

impl Saved {
    pub(crate) fn new(rows: Rows) -> Self {
        let is_warm = rows.contains_key(&Key::new(Kind::Overview, 0));
        Self { rows, is_warm, faults: Vec::new() }
    }

    /// The rows of `kind`, in the order of their numbers.
    pub fn take<T: DeserializeOwned>(&mut self, kind: Kind) -> impl Iterator<Item = (u64, T)> {
        let all = Key::new(kind, 0)..=Key::new(kind, Key(-1).number());
        let Self { rows, faults, .. } = self;
        rows.extract_if(all, |_, _| true).filter_map(move |(key, value)| {
            let number = key.number();
            let fault = |error| faults.push(format!("{kind:?} {number} is unreadable: {error}"));
            Some((number, rmp_serde::from_slice(&value).map_err(fault).ok()?))
        })
    }

    /// Whether there is a row of `kind`.
    pub fn has(&self, kind: Kind) -> bool {
        self.rows.range(Key::new(kind, 0)..).next().is_some_and(|(key, _)| key.kind() == kind as u8)
    }

    /// The one row of `kind`.
    pub fn take_one<T: DeserializeOwned>(&mut self, kind: Kind) -> Option<T> {
        self.take(kind).next().map(|(_, value)| value)
    }
}
