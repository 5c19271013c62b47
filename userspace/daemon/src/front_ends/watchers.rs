//! The events on their way to the clients of gRPC.

use std::{sync::Arc, time::SystemTime};

use tokio::sync::{broadcast, watch};
use trgw_gateway::{Alarm, ContextId, Event, ServiceState, TerminationId};

use crate::core::{Core, Snapshot};

/// How many events a watcher may fall behind before it is cut off.
const BACKLOG: usize = 16_384;

/// An event as a watcher gets it.
pub struct Published {
    pub time: SystemTime,
    pub event: Event,
    /// The termination that it is about, if that is to be described.
    pub snapshot: Option<Snapshot>,
}

pub struct Watchers {
    events: broadcast::Sender<Arc<Published>>,
    service: watch::Sender<ServiceState>,
    /// Those that wait for the commit.
    held: Vec<Published>,
}

impl Watchers {
    pub fn new(service: ServiceState) -> Self {
        let (events, service) = (broadcast::Sender::new(BACKLOG), watch::Sender::new(service));
        Self { events, service, held: Vec::new() }
    }

    /// Where watchers subscribe.
    pub fn events(&self) -> broadcast::Sender<Arc<Published>> {
        self.events.clone()
    }

    /// Whether the gateway takes calls, now and as that changes.
    pub fn service(&self) -> watch::Receiver<ServiceState> {
        self.service.subscribe()
    }

    /// Takes no snapshot while nobody watches.
    pub(super) fn handle_events(&mut self, core: &Core, events: &[Event]) {
        let is_watched = self.events.receiver_count() > 0;
        for event in events {
            if let Event::Service(service) = event {
                self.service.send_replace(*service);
            }
            if is_watched && let Some(published) = publish(core, event, events) {
                self.held.push(published);
            }
        }
    }

    /// Lets the events go, once what they tell of is recorded.
    pub fn release(&mut self) {
        for published in self.held.drain(..) {
            // The last watcher may just have left.
            self.events.send(Arc::new(published)).ok();
        }
    }
}

/// `event`, which is one of `events`, unless watchers are not told of it.
fn publish(core: &Core, event: &Event, events: &[Event]) -> Option<Published> {
    let snapshot = match *event {
        Event::Ended(..) | Event::ServiceOverruled => return None,
        Event::Added(context, ref termination)
        | Event::Modified(context, ref termination)
        | Event::Moved { to: context, ref termination, .. }
        | Event::Released(context, ref termination) => {
            Some(Snapshot::new(core, context, (**termination).clone()))
        }
        Event::Latched(context, termination) | Event::Alarm(Alarm { context, termination, .. }) => {
            Some(snapshot(core, context, termination, events)?)
        }
        _ => None,
    };
    Some(Published { time: SystemTime::now(), event: event.clone(), snapshot })
}

/// That of the termination `id`, which a later one of `events` may have moved or released.
fn snapshot(
    core: &Core,
    context: ContextId,
    id: TerminationId,
    events: &[Event],
) -> Option<Snapshot> {
    let termination = match core.gateway.owner(id) {
        Some(owner) => owner.termination(id).ok()?,
        None => events.iter().find_map(|event| match event {
            Event::Released(_, gone) if gone.id == id => Some(&**gone),
            _ => None,
        })?,
    };
    Some(Snapshot::new(core, context, termination.clone()))
}
