//! The rows as they were found, for each part of the daemon to take its own.

use serde::de::DeserializeOwned;

use crate::{
    format_1,
    key::{Batch, Key, Kind, Rows},
};

/// The rows of a store that have yet to be taken.
#[derive(Default)]
pub struct Saved {
    rows: Rows,
    /// What it takes to put the store into the format of `rows`.
    pub(crate) upgrade: Batch,
    /// Whether a gateway has run with this state before.
    pub is_warm: bool,
    /// Why rows could not be read or put to use.
    pub faults: Vec<String>,
}

impl Saved {
    pub(crate) fn new(mut rows: Rows) -> Self {
        let upgrade = format_1::upgrade(&mut rows);
        let is_warm = rows.contains_key(&Key::new(Kind::Overview, 0));
        Self { rows, upgrade, is_warm, faults: Vec::new() }
    }

    /// The rows of `kind`, in the order of their numbers.
    pub fn take<T: DeserializeOwned>(&mut self, kind: Kind) -> impl Iterator<Item = (u64, T)> {
        let Self { rows, faults, .. } = self;
        rows.extract_if(Key::all(kind), |_, _| true).filter_map(move |(key, value)| {
            let number = key.number();
            let fault = |error| faults.push(format!("{kind:?} {number} is unreadable: {error}"));
            Some((number, rmp_serde::from_slice(&value).map_err(fault).ok()?))
        })
    }

    /// Whether there is a row of `kind`.
    pub fn has(&self, kind: Kind) -> bool {
        self.rows.range(Key::all(kind)).next().is_some()
    }

    /// The one row of `kind`.
    pub fn take_one<T: DeserializeOwned>(&mut self, kind: Kind) -> Option<T> {
        self.take(kind).next().map(|(_, value)| value)
    }
}
