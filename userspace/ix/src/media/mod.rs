//! Media services (Q.1950 7.1.10, 7.1.11 and Annex B): signals that are heard, and the events and
//! digit maps that go with them.
//!
//! As with bearers, they are taken out of a command, and the rest is planned as any other.

mod digit_maps;
mod events;
mod signals;

use serde::{Deserialize, Serialize};
use trgw_gateway::Termination;
use trgw_h248::{Command, Descriptor};

pub(crate) use self::{
    digit_maps::DigitMaps,
    events::{Interests, possible as possible_events},
    signals::{playing, possible as possible_signals},
};
use crate::{FrontEnd, descriptors::Plan, records::Record, refusal::Answer};

/// What H.248 says of a termination's media services, and the model has no place for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MediaRecord {
    pub interests: Interests,
    pub digit_maps: DigitMaps,
}

/// Reads `command` for the `current` termination with its `record`, or for a new one.
pub(crate) fn plan(
    command: &Command,
    current: Option<&Termination>,
    mut record: Record,
    front_end: &FrontEnd,
) -> Answer<Plan> {
    let mut own = *record.media.take().unwrap_or_default();
    let (mut signals, mut events) = (None, None);
    let is_concerned = |descriptor: &Descriptor| {
        matches!(
            descriptor,
            Descriptor::Signals(_) | Descriptor::Events(_) | Descriptor::DigitMap(_)
        )
    };
    let mut rest = command.descriptors.iter().any(is_concerned).then(|| command.clone());
    for descriptor in rest.iter_mut().flat_map(|rest| &mut rest.descriptors) {
        match descriptor {
            Descriptor::Signals(given) => {
                signals = Some(given.extract_if(.., |it| signals::is_own(it)).collect::<Vec<_>>());
            }
            Descriptor::Events(given) => {
                events =
                    Some(given.events.extract_if(.., |it| events::is_own(it)).collect::<Vec<_>>());
            }
            Descriptor::DigitMap(given) => own.digit_maps.define(given)?,
            _ => {}
        }
    }
    let mut plan =
        Plan::new(rest.as_ref().unwrap_or(command), current, record, &front_end.settings)?;
    plan.request.signals = signals.map(|it| it.iter().map(signals::read).collect()).transpose()?;
    if let Some(events) = events {
        let detection;
        (own.interests, detection) =
            Interests::read(&events, [&own.digit_maps, &front_end.root.digit_maps])?;
        plan.request.detection = Some(detection);
    }
    plan.record.media = (own != MediaRecord::default()).then(|| Box::new(own));
    Ok(plan)
}
