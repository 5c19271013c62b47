//! The events of ROOT (TS 29.162 10.4.2): the inactivity timer, congestion and realm availability.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};
use trgw_gateway::{Gateway, RealmId};
use trgw_h248::{Event, Events, Parameter, RequestId, RequestedEvent, Value, registry::ItemKind};

use crate::{
    Settings,
    descriptors::check_plain,
    packages,
    parameters::{Read, named},
    refusal::{Answer, refuse},
};

/// The unit of `it/ito`'s `mit`.
const TICK: Duration = Duration::from_millis(10);
/// A load that hovers at a step is reported no more often than this.
const CONGESTION_INTERVAL: Duration = Duration::from_secs(1);
/// The reduction that is asked for grows in steps of so many percent.
const REDUCTION_STEP: u32 = 10;

/// The events that the controller has asked for.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Subscription {
    request_id: u32,
    /// Its `mit`, unless it leaves that to the configuration.
    inactivity: Option<Option<u16>>,
    congestion: bool,
    realms: bool,
}

pub(super) fn read(events: &Events) -> Answer<Subscription> {
    let request_id = events.request_id.map_or(0, |id| id.0);
    let mut wanted = Subscription { request_id, ..Subscription::default() };
    for RequestedEvent { name, parameters, stream, .. } in &events.events {
        match name.to_lowercase().as_str() {
            "it/ito" => {
                let [ticks] = named(name, parameters, ["mit"])?;
                wanted.inactivity = Some(ticks.map(|it| it.number(0..=u16::MAX)).transpose()?);
            }
            "chp/mgcon" => wanted.congestion = named(name, parameters, []).map(|[]| true)?,
            "ipra/arc" => wanted.realms = named(name, parameters, []).map(|[]| true)?,
            _ => return Err(packages::unsupported(ItemKind::Event, name, "on ROOT")),
        }
        if stream.is_some() {
            refuse!(UNSUPPORTED_PARAMETER, "{name} names a stream, and ROOT has none");
        }
    }
    check_plain(events).map(|()| wanted)
}

/// Looks out for those events.
#[derive(Debug)]
pub(crate) struct Watch {
    pub(super) wanted: Subscription,
    keep_alive: Option<Duration>,
    /// When the controller last sent anything, or the timer last ran out.
    last_received: Instant,
    congestion_threshold: u8,
    /// The reduction that was last asked for, and from when another may be.
    reduction: (u8, Instant),
    down: BTreeSet<RealmId>,
}

impl Watch {
    /// The timer that runs for an `it/ito` without `mit`, unless one is configured.
    const USUAL_INACTIVITY: Duration = Duration::from_secs(30);

    pub(super) fn new(settings: &Settings, now: Instant) -> Self {
        Self {
            wanted: Subscription::default(),
            keep_alive: settings.keep_alive,
            last_received: now,
            congestion_threshold: settings.congestion_threshold,
            reduction: (0, now),
            down: BTreeSet::new(),
        }
    }

    pub(super) fn subscribe(&mut self, wanted: Subscription) {
        if !(wanted.congestion && self.wanted.congestion) {
            self.reduction.0 = 0;
        }
        self.wanted = wanted;
    }

    /// The Events descriptor in force.
    pub(crate) fn write(&self) -> Events {
        let Subscription { request_id, inactivity, congestion, realms } = self.wanted;
        let timer = inactivity.map(|ticks| RequestedEvent {
            parameters: ticks.map(|ticks| Parameter::new("mit", ticks)).into_iter().collect(),
            ..RequestedEvent::new("it/ito")
        });
        let others = [("chp/mgcon", congestion), ("ipra/arc", realms)];
        let others = others.into_iter().filter(|&(_, wanted)| wanted);
        let events = timer.into_iter().chain(others.map(|(name, _)| RequestedEvent::new(name)));
        Events { request_id: Some(RequestId(request_id)), events: events.collect() }
    }

    pub(crate) fn request_id(&self) -> RequestId {
        RequestId(self.wanted.request_id)
    }

    /// Restarts the inactivity timer.
    pub(crate) fn hear(&mut self, now: Instant) {
        self.last_received = now;
    }

    /// The events that are due.
    pub(crate) fn poll(&mut self, gateway: &Gateway, now: Instant) -> Vec<Event> {
        let mut events = Vec::new();
        if self.inactivity_due().is_some_and(|due| due <= now) {
            self.last_received = now;
            events.push(Event::new("it/ito", Vec::new()));
        }
        if self.congestion_due(gateway).is_some_and(|due| due <= now) {
            let reduction = self.reduction_for(gateway);
            self.reduction = (reduction, now + CONGESTION_INTERVAL);
            events.push(Event::new("chp/mgcon", vec![Parameter::new("reduction", reduction)]));
        }
        events
    }

    pub(crate) fn next_timeout(&self, gateway: &Gateway) -> Option<Instant> {
        self.inactivity_due().into_iter().chain(self.congestion_due(gateway)).min()
    }

    fn inactivity_due(&self) -> Option<Instant> {
        let time = match self.wanted.inactivity {
            None => self.keep_alive?,
            Some(None) => self.keep_alive.unwrap_or(Self::USUAL_INACTIVITY),
            Some(Some(0)) => return None,
            Some(Some(ticks)) => TICK * ticks.into(),
        };
        Some(self.last_received + time)
    }

    fn congestion_due(&self, gateway: &Gateway) -> Option<Instant> {
        let (reported, not_before) = self.reduction;
        (self.wanted.congestion && self.reduction_for(gateway) != reported).then_some(not_before)
    }

    /// Nothing below the threshold, one step at it, and all new calls when the gateway is full.
    fn reduction_for(&self, gateway: &Gateway) -> u8 {
        let below = u32::from(self.congestion_threshold.clamp(1, 100)) - 1;
        let percent = u32::from(gateway.load()).saturating_sub(below) * 100 / (100 - below);
        percent.next_multiple_of(REDUCTION_STEP) as u8
    }

    /// Notes the state of a realm, and returns whether it is new.
    pub(crate) fn set_realm(&mut self, realm: RealmId, up: bool) -> bool {
        if up { self.down.remove(&realm) } else { self.down.insert(realm) }
    }

    /// What to notify for a change of the realm `name`, if that was asked for.
    pub(crate) fn observe_realm(&self, name: &str, up: bool) -> Option<Event> {
        let realms = Parameter::list(if up { "nar" } else { "nur" }, [Value::quoted(name)]);
        self.wanted.realms.then(|| Event::new("ipra/arc", vec![realms]))
    }

    /// The value of `ipra/ar`. A list cannot be empty, so an empty name stands for no realm.
    pub(crate) fn available_realms(&self, gateway: &Gateway) -> Vec<Value> {
        let realms = gateway.realms().iter().enumerate();
        let up = realms.filter(|&(index, _)| !self.down.contains(&RealmId(index)));
        let names: Vec<_> = up.map(|(_, realm)| Value::quoted(&realm.name)).collect();
        if names.is_empty() { vec![Value::quoted("")] } else { names }
    }
}
