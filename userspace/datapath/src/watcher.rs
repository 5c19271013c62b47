//! Follows the host's links, routes and neighbours, and has the maps follow them.

use std::{
    os::fd::AsFd,
    sync::Arc,
    time::{Duration, Instant},
};

use ipnet::IpNet;
use parking_lot::Mutex;
use trgw_gateway::RealmId;

use crate::{
    attachments::Attachments,
    forwarding::Forwarding,
    host::{Notification, Notifications},
    report::{Event, EventSink},
    thread::{Job, wait_readable},
    workers::Mailboxes,
};

/// How often to look at what the kernel announces late or not at all: a carrier that is back,
/// and whether a device takes native frames.
const TICK: Duration = Duration::from_millis(200);
/// The kernel announces some changes just before it makes them, and most come in bursts.
const DEBOUNCE: Duration = Duration::from_millis(10);

pub(crate) struct Watcher {
    notifications: Notifications,
    forwarding: Arc<Mutex<Forwarding>>,
    attachments: Arc<Mutex<Attachments>>,
    workers: Mailboxes,
    events: EventSink,
    next_tick: Instant,
    /// When to act on the changes below.
    due: Option<Instant>,
    links_changed: bool,
    routes_changed: Vec<Option<IpNet>>,
    rerouting: bool,
}

impl Watcher {
    pub(crate) fn new(
        notifications: Notifications,
        forwarding: Arc<Mutex<Forwarding>>,
        attachments: Arc<Mutex<Attachments>>,
        workers: Mailboxes,
        events: EventSink,
    ) -> Self {
        let host = attachments.lock().host();
        workers.set_host(&host);
        events(Event::Addresses(host));
        Self {
            notifications,
            forwarding,
            attachments,
            workers,
            events,
            next_tick: Instant::now(),
            due: None,
            links_changed: false,
            routes_changed: Vec::new(),
            rerouting: false,
        }
    }

    fn note(&mut self, notification: Notification) {
        match notification {
            Notification::Neighbour(neighbour) => {
                return self.forwarding.lock().follow_neighbour(neighbour);
            }
            Notification::Routes(prefix) => self.routes_changed.push(prefix),
            Notification::Links | Notification::Everything => self.links_changed = true,
        }
        self.due.get_or_insert_with(|| Instant::now() + DEBOUNCE);
    }

    fn follow_links(&mut self) {
        let mut attachments = self.attachments.lock();
        let (before, host) = (attachments.states(), attachments.host());
        if let Err(error) = attachments.reconcile() {
            tracing::error!(%error, "cannot follow a change of the interfaces");
        }
        if attachments.host() != host {
            self.workers.set_host(&attachments.host());
            (self.events)(Event::Addresses(attachments.host()));
        }
        self.forwarding.lock().follow_links(&attachments.interfaces());
        for (index, (before, state)) in before.into_iter().zip(attachments.states()).enumerate() {
            if before.fault.is_some() != state.fault.is_some() {
                (self.events)(Event::Realm(RealmId(index), state));
            }
        }
    }
}

impl Job for Watcher {
    const NAME: &'static str = "watcher";

    fn turn(&mut self) {
        if !self.rerouting {
            let due = self.due.map_or(self.next_tick, |due| due.min(self.next_tick));
            let timeout = due.saturating_duration_since(Instant::now()) + Duration::from_millis(1);
            wait_readable([self.notifications.as_fd()], timeout);
        }
        for notification in self.notifications.take() {
            self.note(notification);
        }
        let now = Instant::now();
        if now >= self.next_tick {
            self.next_tick = now + TICK;
            if self.forwarding.lock().tick() {
                self.note(Notification::Links);
            }
        }
        if self.due.take_if(|due| now >= *due).is_some() {
            if std::mem::take(&mut self.links_changed) {
                self.follow_links();
            }
            self.forwarding.lock().mark_stale(self.routes_changed.drain(..));
        }
        // A little at a time, so that commands get the lock in between.
        self.rerouting = self.forwarding.lock().reroute_some();
    }
}
