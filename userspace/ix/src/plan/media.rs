//! The part of an Add, Modify or Move that is about media services.

use trgw_gateway::Termination;
use trgw_h248::{Command, Descriptor};

use super::Plan;
use crate::{
    Settings,
    media::{DigitMaps, Interests, MediaRecord, events, signals},
    records::Record,
    refusal::Answer,
};

/// Reads `command` for the `current` termination with its `record`, or for a new one.
/// `root_maps` are the digit maps that are defined on ROOT.
pub(crate) fn read(
    command: &Command,
    current: Option<&Termination>,
    mut record: Record,
    settings: &Settings,
    root_maps: &DigitMaps,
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
        Plan::without_media_services(rest.as_ref().unwrap_or(command), current, record, settings)?;
    plan.request.signals = signals.map(|it| it.iter().map(signals::read).collect()).transpose()?;
    if let Some(events) = events {
        let detection;
        (own.interests, detection) = Interests::read(&events, [&own.digit_maps, root_maps])?;
        plan.request.detection = Some(detection);
    }
    plan.record.media = (own != MediaRecord::default()).then(|| Box::new(own));
    Ok(plan)
}
