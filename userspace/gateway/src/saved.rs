//! What all the types that are saved have in common.

use std::time::Instant;

use serde::{Deserialize, Serialize};

/// An instant that is saved as the time of day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment(#[serde(with = "trgw_ipbcp::wall_clock")] pub Instant);

/// A field that has its default is not saved, so a default that is saved this way may never change.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
