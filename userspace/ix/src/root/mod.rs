//! ROOT, the gateway as a whole (clause 6.2.5): its properties, and how they are changed.

mod events;

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use trgw_gateway::{Context, Gateway};
use trgw_h248::{
    Command, Descriptor, Media, Parameter, SignalRequest, registry::ItemKind, transaction,
};

pub(crate) use self::events::Watch;
use crate::{
    Settings,
    descriptors::check_state,
    media::DigitMaps,
    packages,
    parameters::Read,
    refusal::{Answer, refuse},
};

/// The properties of Annex E.2 that a controller may set, each with its highest value. The first
/// four are milliseconds.
pub(crate) const SETTABLE: [(&str, u32); 6] = [
    ("root/normalMGExecutionTime", 60_000),
    ("root/normalMGCExecutionTime", 60_000),
    ("root/MGProvisionalResponseTimerValue", 60_000),
    ("root/MGCProvisionalResponseTimerValue", 60_000),
    ("root/MGCOriginatedPendingLimit", 65_535),
    ("root/MGOriginatedPendingLimit", 65_535),
];
const USUAL_VALUES: [u32; 6] = [1000, 200, 1000, 2000, 100, 30];

/// The properties that can only be read.
pub(crate) fn limits(gateway: &Gateway) -> [Parameter; 2] {
    [
        Parameter::new("root/maxNumberOfContexts", gateway.capacity()),
        Parameter::new("root/maxTerminationsPerContext", Context::MAX_TERMINATIONS),
    ]
}

#[derive(Debug)]
pub(crate) struct Root {
    /// In the order of [`SETTABLE`].
    pub values: [u32; 6],
    pub watch: Watch,
    pub digit_maps: DigitMaps,
    is_unsaved: bool,
}

/// What a controller has set on ROOT.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedRoot {
    #[serde(default)]
    digit_maps: DigitMaps,
    values: [u32; 6],
    events: events::Subscription,
}

impl Root {
    pub(crate) fn new(settings: &Settings, now: Instant) -> Self {
        Self {
            values: USUAL_VALUES,
            watch: Watch::new(settings, now),
            digit_maps: DigitMaps::default(),
            is_unsaved: false,
        }
    }

    pub(crate) fn take_unsaved(&mut self) -> Option<SavedRoot> {
        std::mem::take(&mut self.is_unsaved).then(|| SavedRoot {
            digit_maps: self.digit_maps.clone(),
            values: self.values,
            events: self.watch.wanted,
        })
    }

    pub(crate) fn restore(&mut self, saved: SavedRoot) {
        (self.values, self.digit_maps) = (saved.values, saved.digit_maps);
        self.watch.subscribe(saved.events);
    }

    /// Forgets what a controller has set.
    pub(crate) fn reset(&mut self) {
        (self.values, self.is_unsaved) = (USUAL_VALUES, true);
        self.digit_maps = DigitMaps::default();
        self.watch.subscribe(Default::default());
    }

    pub(crate) fn modify(&mut self, command: &Command, gateway: &Gateway) -> Answer<()> {
        let (mut values, mut subscription) = (self.values, None);
        let mut digit_maps = self.digit_maps.clone();
        for descriptor in &command.descriptors {
            match descriptor {
                Descriptor::Media(media) => read_media(media, gateway, &mut values)?,
                Descriptor::Events(events) => subscription = Some(events::read(events)?),
                Descriptor::Signals(signals) => match signals.first() {
                    Some(SignalRequest::Signal(signal)) => {
                        return Err(packages::unsupported(
                            ItemKind::Signal,
                            &signal.name,
                            "on ROOT",
                        ));
                    }
                    Some(_) => refuse!(CANNOT_GENERATE_SIGNAL, "ROOT plays no signals"),
                    None => {}
                },
                Descriptor::DigitMap(given) => digit_maps.define(given)?,
                Descriptor::Audit(_) => {}
                other => {
                    refuse!(UNSUPPORTED_DESCRIPTOR, "ROOT takes no {} descriptor", other.name())
                }
            }
        }
        (self.values, self.is_unsaved) = (values, true);
        self.digit_maps = digit_maps;
        if let Some(subscription) = subscription {
            self.watch.subscribe(subscription);
        }
        Ok(())
    }

    /// Sets the timers of the transaction layer by the properties.
    pub(crate) fn tune(&self, timers: &mut transaction::Settings) {
        let [own, controllers, own_pending, controllers_pending, received, sent] = self.values;
        let milliseconds = |count: u32| Duration::from_millis(count.into());
        timers.pending_after = milliseconds(own.min(own_pending));
        // However slow the controller says it is, a request is repeated before it is given up.
        timers.first_interval = milliseconds(controllers).min(timers.give_up_after / 2);
        timers.max_interval = milliseconds(controllers.max(controllers_pending));
        (timers.max_pendings_received, timers.max_pendings_sent) = (received, sent);
    }
}

fn read_media(media: &Media, gateway: &Gateway, values: &mut [u32; 6]) -> Answer<()> {
    if !media.streams.is_empty() {
        refuse!(UNSUPPORTED_DESCRIPTOR, "ROOT has no streams");
    }
    media.state.iter().try_for_each(check_state)?;
    for property in media.state.iter().flat_map(|state| &state.properties) {
        let name = &property.name;
        match SETTABLE.iter().position(|(settable, _)| name == settable) {
            Some(index) => values[index] = property.number(1..=SETTABLE[index].1)?,
            None if *name == "ipra/ar" || limits(gateway).iter().any(|it| it.name == *name) => {
                refuse!(READ_ONLY_PROPERTY, "{name} can only be read");
            }
            None => return Err(packages::unsupported(ItemKind::Property, name, "on ROOT")),
        }
    }
    Ok(())
}
