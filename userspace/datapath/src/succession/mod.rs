//! Carrying what packets have written from one generation of the maps into the next.
//!
//! Every start, and every reload that moves ports, fills new maps from the model and swaps in a
//! program that uses them. So a binding that no call owns is simply not there, and nothing depends
//! on how the last daemon ended. Only what packets wrote comes from the old maps.

mod handover;
mod layout_1;
mod predecessor;

use std::path::Path;

pub(crate) use self::{handover::Handover, predecessor::Predecessor};
use crate::{error::Error, pins};

/// Opens the maps that an earlier daemon has pinned in `folder`, whichever layout they have.
pub(crate) fn open(folder: &Path) -> Result<Predecessor, Error> {
    match pins::layout_version(folder) {
        Some(1) => layout_1::open(folder),
        _ => Predecessor::pinned_in(folder),
    }
}
