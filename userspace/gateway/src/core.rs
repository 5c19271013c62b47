//! The model joined to what carries its packets. It knows no front end: each is lent it.

use std::{
    mem,
    net::SocketAddr,
    time::{Duration, Instant},
};

use crate::{
    admission::ServiceState,
    commands::{Commands, PortCounters},
    context::Termination,
    error::Error,
    event::Event,
    flow::{Flow, LocalPort},
    gateway::Gateway,
    history::{History, Leaver, Usage},
    ids::{ContextId, RealmId, TerminationId},
    request::{ContextRequest, Part, TerminationRequest},
    saved::Moment,
    supervision::Activity,
};

/// How many calls are released at a time when the gateway is forced out of service.
const RELEASE_BATCH: usize = 256;
/// Timers are served this much late at most, so that those close together share one wake-up.
const TIMER_SLACK: Duration = Duration::from_millis(5);

/// What the model runs on. All I/O is behind it.
pub trait Backend {
    /// Takes the changes that `gateway` has left, and has packets follow them.
    fn apply(&mut self, gateway: &mut Gateway);

    /// What `port` has counted since it was last bound.
    fn counters(&self, port: LocalPort) -> PortCounters;

    /// The same, as supervision needs it.
    fn activity(&self, port: LocalPort) -> Activity;

    /// Refuses a request that it could not carry out.
    fn check(&self, _request: &TerminationRequest) -> Result<(), Error> {
        Ok(())
    }

    /// Refuses a new call that it could not record. It is not asked about an emergency call.
    fn admit_call(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// Carries out [`Commands`], and collects their [`Event`]s.
#[derive(Debug)]
pub struct Core<B> {
    /// The model. What is done to it directly causes no event, and awaits [`Self::flush`].
    pub gateway: Gateway,
    /// What the model runs on.
    pub backend: B,
    /// The time of the commands to come.
    pub now: Instant,
    events: Vec<Event>,
    new_calls: Vec<ContextId>,
}

impl<B: Backend> Core<B> {
    /// Joins `gateway` to a `backend` that has its bindings already.
    pub fn new(gateway: Gateway, backend: B, now: Instant) -> Self {
        Self { gateway, backend, now, events: Vec::new(), new_calls: Vec::new() }
    }

    /// Takes the events, to hand them to every front end.
    pub fn take_events(&mut self) -> Vec<Event> {
        mem::take(&mut self.events)
    }

    /// Takes the calls that have been made since it was last asked, but for emergency calls.
    pub fn take_new_calls(&mut self) -> Vec<ContextId> {
        mem::take(&mut self.new_calls)
    }

    /// Adds an event that changes nothing in the model.
    pub fn announce(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Applies the model's changes, and collects the events of its bearers and media.
    pub fn flush(&mut self) {
        self.backend.apply(&mut self.gateway);
        self.events.extend(self.gateway.take_bearer_events().into_iter().map(Event::Bearer));
        self.events.extend(self.gateway.take_media_events().into_iter().map(Event::Media));
    }

    /// Does a batch of what is due, and returns when to call again.
    pub fn run_timers(&mut self) -> Option<Instant> {
        let now = self.now;
        let alarms = self.gateway.poll(now, |port| self.backend.activity(port));
        self.events.extend(alarms.into_iter().map(Event::Alarm));
        self.flush();
        if self.gateway.service() == ServiceState::Out && self.gateway.context_count() > 0 {
            let calls = self.gateway.contexts(None).take(RELEASE_BATCH).map(|call| call.id);
            for context in Vec::from_iter(calls) {
                self.subtract(context, None).ok();
            }
            return Some(now);
        }
        self.gateway.next_deadline().map(|due| if due <= now { due } else { due + TIMER_SLACK })
    }

    /// Sets the state of service on the operator's word, which ends any order of a controller's.
    pub fn overrule_service(&mut self, service: ServiceState) {
        self.set_service(service);
        self.events.push(Event::ServiceOverruled);
    }

    /// Takes in that `realm` is down for a `fault`, or else up.
    pub fn set_realm_state(&mut self, realm: RealmId, fault: Option<String>) {
        self.gateway.set_realm_up(realm, fault.is_none(), self.now);
        let name = self.gateway.realms()[realm.0].name.clone();
        self.events.push(Event::Realm { realm, name, fault });
    }

    /// Takes in that a packet came from `source` to a `port` of `context` that learns its sender.
    pub fn learn(&mut self, context: ContextId, port: LocalPort, source: SocketAddr) {
        if let Some(termination) = self.gateway.learn(context, port, source, self.now) {
            self.events.push(Event::Latched(context, termination));
            self.flush();
        }
    }

    /// Stops forwarding and forgets all calls. They go on elsewhere, so none is said to have ended.
    pub fn abandon_calls(&mut self) {
        for context in Vec::from_iter(self.gateway.contexts(None).map(|call| call.id)) {
            self.gateway.subtract(context, None, self.now).ok();
        }
        self.backend.apply(&mut self.gateway);
        self.gateway = self.gateway.emptied();
    }

    /// Runs a `command` that adds `count` terminations to `context`, or to a new one.
    fn grow(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        count: usize,
        command: impl FnOnce(&mut Gateway, Instant) -> Result<ContextId, Error>,
    ) -> Result<ContextId, Error> {
        let is_ordinary_call = context.is_none() && attributes.emergency != Some(true);
        if is_ordinary_call {
            self.backend.admit_call()?;
        }
        let context = command(&mut self.gateway, self.now)?;
        if is_ordinary_call {
            self.new_calls.push(context);
        }
        let members = &self.gateway.context(context)?.terminations;
        let added = members.iter().skip(members.len().saturating_sub(count));
        self.events.extend(added.map(|member| Event::Added(context, member.clone().into())));
        Ok(context)
    }

    /// A copy of a termination, for an event.
    fn termination(
        &self,
        context: ContextId,
        id: TerminationId,
    ) -> Result<Box<Termination>, Error> {
        Ok(self.gateway.context(context)?.termination(id)?.clone().into())
    }

    /// Has `context` keep its `history`, or ends the call if nothing is left of it.
    fn conclude(&mut self, context: ContextId, history: Option<Box<History>>) {
        match history {
            Some(history) if self.gateway.context(context).is_ok() => {
                self.gateway.remember(context, history);
            }
            Some(history) => self.events.push(Event::Ended(context, history)),
            None => {}
        }
    }

    /// What the call's record keeps of a `termination` that has just been released.
    fn leaver(&self, termination: &Termination) -> Leaver {
        let mut usage = Usage::default();
        for leg in termination.legs() {
            let [media, rtcp] = Flow::BOTH.map(|flow| self.counters(leg.port(flow)));
            usage.received += media.packets_received;
            usage.octets += media.octets_received;
            usage.sent += media.packets_sent;
            usage.dropped += media.dropped + rtcp.dropped;
            usage.expected += media.expected;
            // One stream's duplicates do not make up for another's loss.
            usage.lost += media.lost.max(0).unsigned_abs();
            let jitter =
                u64::from(media.jitter) * 1_000_000 / u64::from(leg.stream.clock_rate.max(1));
            usage.jitter_microseconds = usage.jitter_microseconds.max(jitter);
        }
        Leaver {
            realm: self.gateway.realms()[termination.realm.0].name.clone(),
            remote: termination.transports.iter().find_map(|it| it.destination(Flow::Media)),
            created: Moment(termination.created),
            usage,
        }
    }
}

impl<B: Backend> Commands for Core<B> {
    fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    fn counters(&self, port: LocalPort) -> PortCounters {
        self.backend.counters(port)
    }

    fn events(&self) -> &[Event] {
        &self.events
    }

    fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        requests: &[TerminationRequest],
    ) -> Result<ContextId, Error> {
        requests.iter().try_for_each(|request| self.backend.check(request))?;
        let context = self.grow(context, attributes, requests.len(), |gateway, now| {
            gateway.add(context, attributes, requests, now)
        })?;
        self.flush();
        Ok(context)
    }

    fn arrange(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: &[Part],
    ) -> Result<ContextId, Error> {
        parts.iter().try_for_each(|part| self.backend.check(&part.request))?;
        let modified = parts.iter().filter_map(|part| part.termination);
        let (count, first_event) = (parts.len() - modified.clone().count(), self.events.len());
        let context = self.grow(context, attributes, count, |gateway, now| {
            gateway.arrange(context, attributes, parts, now)
        })?;
        let modified = modified.filter_map(|id| self.termination(context, id).ok());
        let modified: Vec<_> = modified.map(|it| Event::Modified(context, it)).collect();
        self.events.splice(first_event..first_event, modified);
        self.flush();
        Ok(context)
    }

    fn modify(
        &mut self,
        context: ContextId,
        termination: TerminationId,
        request: &TerminationRequest,
    ) -> Result<(), Error> {
        self.backend.check(request)?;
        self.gateway.modify(context, termination, request, self.now)?;
        self.events.push(Event::Modified(context, self.termination(context, termination)?));
        self.flush();
        Ok(())
    }

    fn move_termination(
        &mut self,
        from: ContextId,
        termination: TerminationId,
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
    ) -> Result<ContextId, Error> {
        self.backend.check(request)?;
        let history = self.gateway.context(from)?.history.clone();
        let to =
            self.gateway.move_termination(from, termination, to, attributes, request, self.now)?;
        let termination = self.termination(to, termination)?;
        self.events.push(Event::Moved { from, to, termination });
        self.conclude(from, history);
        self.flush();
        Ok(to)
    }

    fn configure(&mut self, context: ContextId, attributes: &ContextRequest) -> Result<(), Error> {
        self.gateway.configure(context, attributes, self.now)?;
        self.flush();
        Ok(())
    }

    fn subtract_named(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
        call_id: Option<&str>,
    ) -> Result<(), Error> {
        let mut history = self.gateway.context(context)?.history.clone();
        let released = self.gateway.subtract(context, termination, self.now)?;
        // The counters are final only once the ports are unbound.
        self.flush();
        for termination in released {
            History::add(&mut history, self.leaver(&termination));
            self.events.push(Event::Released(context, Box::new(termination)));
        }
        if let (Some(history), Some(call_id)) = (&mut history, call_id) {
            history.call_id = Some(call_id.into());
        }
        self.conclude(context, history);
        Ok(())
    }

    fn touch(&mut self, termination: TerminationId) {
        self.gateway.touch(termination, self.now);
    }

    fn set_service(&mut self, service: ServiceState) {
        if self.gateway.service() != service {
            self.gateway.set_service(service);
            self.events.push(Event::Service(service));
        }
    }
}
