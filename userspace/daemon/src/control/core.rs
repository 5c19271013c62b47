//! The model joined to the datapath: a command here is obeyed by packets when it returns.

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use tokio::sync::{broadcast, watch};
use trgw_datapath::{self as datapath, Datapath, PortStatistics, Settings};
use trgw_gateway::{
    BearerEvent, ContextId, ContextRequest, Error, Flow, Gateway, Part, RealmId, ServiceState,
    Termination, TerminationId, TerminationRequest,
};
use trgw_ix::Notice;

use super::{Event, Happening, Reports, life::Role, saving::Keeping};
use crate::{
    alg::{Desk, News},
    call_record,
    grpc::Retries,
    h248::Session,
};

/// How many calls are released at a time when the gateway is forced out of service.
const RELEASE_BATCH: usize = 256;
/// Timers are served this much late at most, so that those close together share one wake-up.
const TIMER_SLACK: Duration = Duration::from_millis(5);

/// The counters of a stream's two ports.
#[derive(Clone, Copy, Debug)]
pub struct StreamCounters {
    pub media: PortStatistics,
    pub rtcp: PortStatistics,
}

/// A termination at one moment, with all that a front end says of it.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub context: ContextId,
    pub termination: Termination,
    pub realm: String,
    pub age: Duration,
    /// In the order of the streams.
    pub counters: Vec<StreamCounters>,
}

pub struct Core {
    pub(super) gateway: Gateway,
    pub(super) datapath: Datapath,
    pub(super) media: super::media::Media,
    pub(super) keeping: Keeping,
    pub(super) role: Role,
    pub(super) reports: Reports,
    /// How often the datapath has been rebuilt. What an earlier one reports is about other realms.
    pub(super) generation: u64,
    /// What of the configuration file is not in force.
    pub unapplied: Option<String>,
    settings: Settings,
    started: Instant,
    events: broadcast::Sender<Arc<Event>>,
    service: watch::Sender<ServiceState>,
    /// What the H.248 front end has yet to learn. Unlike a watcher of events, it must miss nothing.
    pub(super) notices: Vec<Notice>,
    pub retries: Retries,
    pub h248: Option<Box<Session>>,
    pub desk: Desk,
}

impl Core {
    pub(super) fn new(
        gateway: Gateway,
        (datapath, media): (Datapath, super::media::Media),
        keeping: Keeping,
        settings: Settings,
        (reports, events): (Reports, broadcast::Sender<Arc<Event>>),
    ) -> Self {
        let service = watch::Sender::new(gateway.service());
        Self {
            gateway,
            datapath,
            media,
            keeping,
            role: Role::Opening,
            reports,
            generation: 0,
            unapplied: None,
            settings,
            started: Instant::now(),
            events,
            service,
            notices: Vec::new(),
            retries: Retries::default(),
            h248: None,
            desk: Desk::default(),
        }
    }

    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    pub fn datapath(&self) -> &Datapath {
        &self.datapath
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    pub fn uptime(&self) -> Duration {
        self.started.elapsed()
    }

    /// Adds terminations to `context` or to a new one, and returns them.
    pub fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        requests: &[TerminationRequest],
    ) -> Result<Vec<Snapshot>, Error> {
        requests.iter().try_for_each(|request| self.media.check(request))?;
        let is_new = context.is_none();
        if is_new {
            self.keeping.admit(attributes)?;
        }
        let context = self.gateway.add(context, attributes, requests, Instant::now())?;
        if is_new {
            self.keeping.note_new_call(context, attributes);
        }
        self.obey();
        let mut added = self.call(context)?;
        added.drain(..added.len() - requests.len());
        added.iter().for_each(|added| self.announce(|| Happening::Added(added.clone())));
        Ok(added)
    }

    /// Adds some terminations and changes others in one command, and returns the context.
    pub fn arrange(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: &[Part],
    ) -> Result<ContextId, Error> {
        if context.is_none() {
            self.keeping.admit(attributes)?;
        }
        let id = self.gateway.arrange(context, attributes, parts, Instant::now())?;
        if context.is_none() {
            self.keeping.note_new_call(id, attributes);
        }
        self.obey();
        let modified = || parts.iter().filter_map(|part| part.termination);
        self.notices.extend(modified().map(Notice::Modified));
        let members = &self.gateway.context(id)?.terminations;
        let first_new = members.len() - (parts.len() - modified().count());
        for (place, member) in members.iter().enumerate() {
            if place >= first_new {
                self.announce(|| Happening::Added(self.snapshot(id, member.clone())));
            } else if modified().any(|modified| modified == member.id) {
                self.announce(|| Happening::Modified(self.snapshot(id, member.clone())));
            }
        }
        Ok(id)
    }

    pub fn modify(
        &mut self,
        context: ContextId,
        termination: TerminationId,
        request: &TerminationRequest,
    ) -> Result<Snapshot, Error> {
        self.media.check(request)?;
        self.gateway.modify(context, termination, request, Instant::now())?;
        self.modified(context, termination)
    }

    /// Moves a termination into the context `to`, or into a new one.
    pub fn move_termination(
        &mut self,
        mover: (ContextId, TerminationId),
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
    ) -> Result<Snapshot, Error> {
        self.media.check(request)?;
        let history = self.gateway.context(mover.0)?.history.clone();
        let context =
            self.gateway.move_termination(mover, to, attributes, request, Instant::now())?;
        self.desk.news.push(News::MovedOut(mover.0));
        call_record::follow(&mut self.gateway, mover.0, history, &[], None);
        self.modified(context, mover.1)
    }

    pub fn configure(
        &mut self,
        context: ContextId,
        attributes: &ContextRequest,
    ) -> Result<(), Error> {
        self.gateway.configure(context, attributes, Instant::now())?;
        self.obey();
        Ok(())
    }

    /// Sets whether the gateway takes calls. Once it is out of service, the timers release them all.
    pub fn set_service(&mut self, service: ServiceState) {
        if self.gateway.service() != service {
            tracing::info!(?service, "service changed");
            self.gateway.set_service(service);
            self.service.send_replace(service);
            self.announce(|| Happening::Service(service));
        }
    }

    /// The same on the operator's word, which ends any order of a controller's.
    pub fn dictate_service(&mut self, service: ServiceState) {
        self.set_service(service);
        self.keeping.service = service;
        self.notices.push(Notice::Service);
    }

    /// Whether the gateway takes calls, now and as that changes.
    pub fn watch_service(&self) -> watch::Receiver<ServiceState> {
        self.service.subscribe()
    }

    /// Releases one termination or all, and returns them with their final counters.
    pub fn subtract(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
    ) -> Result<Vec<Snapshot>, Error> {
        let call_id = self.desk.alg.session(context).map(|session| session.call_id().into());
        self.subtract_named(context, termination, call_id)
    }

    /// The same, with the SIP Call-ID for the call's record.
    pub fn subtract_named(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
        call_id: Option<String>,
    ) -> Result<Vec<Snapshot>, Error> {
        let history = self.gateway.context(context)?.history.clone();
        let released = self.gateway.subtract(context, termination, Instant::now())?;
        self.obey();
        let released: Vec<_> =
            released.into_iter().map(|gone| self.snapshot(context, gone)).collect();
        self.desk.news.push(News::Released(context));
        call_record::follow(&mut self.gateway, context, history, &released, call_id);
        self.notices.extend(released.iter().map(|it| Notice::Released(context, it.termination.id)));
        released.iter().for_each(|gone| self.announce(|| Happening::Released(gone.clone())));
        Ok(released)
    }

    /// The terminations of `context`.
    pub fn call(&self, context: ContextId) -> Result<Vec<Snapshot>, Error> {
        let terminations = self.gateway.context(context)?.terminations.iter();
        Ok(terminations.map(|termination| self.snapshot(context, termination.clone())).collect())
    }

    /// A termination of `context`.
    pub fn termination(&self, context: ContextId, id: TerminationId) -> Result<Snapshot, Error> {
        Ok(self.snapshot(context, self.gateway.context(context)?.termination(id)?.clone()))
    }

    /// The counters of the streams of `termination`, in their order.
    pub fn counters(&self, termination: &Termination) -> Vec<StreamCounters> {
        let port = |stream, flow| self.datapath.port_statistics(termination.port(stream, flow));
        let counters = |stream| StreamCounters {
            media: port(stream, Flow::Media),
            rtcp: port(stream, Flow::Rtcp),
        };
        termination.streams.iter().map(counters).collect()
    }

    /// Restarts the heartbeat of `termination`.
    pub fn touch(&mut self, termination: TerminationId) {
        self.gateway.touch(termination, Instant::now());
    }

    /// Takes the news of bearers, which watchers are told on the way.
    pub fn take_bearer_events(&mut self) -> Vec<BearerEvent> {
        let events = self.gateway.take_bearer_events();
        for event in &events {
            if let Some(cause) = event.news.cause() {
                tracing::debug!(termination = %event.termination, cause, "IPBCP");
            }
            self.announce(|| Happening::Bearer(event.clone()));
        }
        events
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// Does a batch of what is due, and returns when to call again.
    pub(super) fn run_timers(&mut self) -> Option<Instant> {
        let now = Instant::now();
        for alarm in self.gateway.poll(now, |port| self.datapath.activity(port)) {
            self.notices.push(Notice::Alarm(alarm));
            self.desk.news.push(News::Alarm(alarm));
            if let Ok(snapshot) = self.termination(alarm.context, alarm.termination) {
                self.announce(|| Happening::Alarm(snapshot, alarm.kind));
            }
        }
        // A bearer that has timed out gives up its ports.
        self.obey();
        let events = self.take_bearer_events();
        self.notices.extend(events.into_iter().map(Notice::Bearer));
        self.tell_of_media();
        if self.gateway.service() == ServiceState::Out && self.gateway.context_count() > 0 {
            let batch: Vec<_> =
                self.gateway.contexts(None).take(RELEASE_BATCH).map(|call| call.id).collect();
            batch.into_iter().for_each(|context| _ = self.subtract(context, None));
            return Some(now);
        }
        self.gateway.next_deadline().map(|due| if due <= now { due } else { due + TIMER_SLACK })
    }

    /// Takes in what the datapath has noticed.
    pub(super) fn report(&mut self, event: datapath::Event) {
        let name = |core: &Self, realm: RealmId| core.gateway.realms()[realm.0].name.clone();
        let happening = match event {
            datapath::Event::Realm(realm, state) => {
                let (name, fault) = (name(self, realm), state.fault);
                self.gateway.set_realm_up(realm, fault.is_none(), Instant::now());
                self.notices.push(Notice::Realm { realm, up: fault.is_none() });
                match &fault {
                    Some(fault) => tracing::warn!(realm = name, fault, "realm down"),
                    None => tracing::info!(realm = name, "realm up"),
                }
                Happening::Realm { name, fault }
            }
            datapath::Event::Addresses(host) => return self.gateway.set_host_addresses(host),
            datapath::Event::Spliced { context, port, splice, generated } => {
                self.gateway.close_seam((context, port), splice, generated, Instant::now());
                return;
            }
            datapath::Event::Source { context, port, source } => {
                let Some(id) = self.gateway.learn(context, port, source, Instant::now()) else {
                    return;
                };
                self.obey();
                let Ok(snapshot) = self.termination(context, id) else { return };
                Happening::Latched(snapshot)
            }
            datapath::Event::ZeroChecksumFragment { source, destination } => {
                let (realm, destination) = (name(self, destination.realm), destination.address);
                tracing::warn!(realm, %source, %destination, "dropped a fragmented datagram with UDP checksum 0");
                Happening::ZeroChecksumFragment { realm, source, destination }
            }
        };
        self.announce(|| happening);
    }

    fn modified(&mut self, context: ContextId, id: TerminationId) -> Result<Snapshot, Error> {
        self.obey();
        self.notices.push(Notice::Modified(id));
        let modified = self.termination(context, id)?;
        self.announce(|| Happening::Modified(modified.clone()));
        Ok(modified)
    }

    fn snapshot(&self, context: ContextId, termination: Termination) -> Snapshot {
        let realm = termination.realm;
        Snapshot {
            context,
            realm: self.gateway.realms()[realm.0].name.clone(),
            age: termination.created.elapsed(),
            counters: self.counters(&termination),
            termination,
        }
    }

    pub(super) fn announce(&self, happening: impl FnOnce() -> Happening) {
        if self.events.receiver_count() > 0 {
            let (time, happening) = (SystemTime::now(), happening());
            // The last watcher may just have left.
            self.events.send(Arc::new(Event { time, happening })).ok();
        }
    }
}
