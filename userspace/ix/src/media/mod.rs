//! Media services (Q.1950 7.1.10, 7.1.11 and Annex B): signals that are heard, and the events and
//! digit maps that go with them.
//!
//! As with bearers, they are taken out of a command, and the rest is planned as any other.

mod digit_maps;
pub(crate) mod events;
pub(crate) mod signals;

use serde::{Deserialize, Serialize};

pub(crate) use self::{
    digit_maps::DigitMaps,
    events::{Interests, possible as possible_events},
    signals::{playing, possible as possible_signals},
};

/// What H.248 says of a termination's media services, and the model has no place for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MediaRecord {
    pub interests: Interests,
    pub digit_maps: DigitMaps,
}
