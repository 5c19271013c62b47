//! From what happens in the gateway to what the controller is told.

use std::time::Instant;

use trgw_gateway::{
    Alarm, ContextId, Event as GatewayEvent, Gateway, MediaEvent, Realm, RealmId, ServiceState,
    TerminationId,
};
use trgw_h248::{
    self as h248, Command, Event, Method, ObservedEvents, Reason, RequestId, ServiceChange, Verb,
};

use super::FrontEnd;
use crate::{reports::Subject, service};

impl FrontEnd {
    /// Takes in something that has happened in `gateway`. No event may be left out.
    pub fn handle_event(&mut self, gateway: &Gateway, now: Instant, event: &GatewayEvent) {
        match *event {
            GatewayEvent::Modified(_, ref changed)
            | GatewayEvent::Moved { termination: ref changed, .. } => {
                let id = changed.id;
                if let Some(Ok(termination)) = gateway.owner(id).map(|owner| owner.termination(id))
                {
                    self.state.records.prune(termination);
                }
            }
            GatewayEvent::Released(context, ref gone) => self.released(gateway, context, gone.id),
            GatewayEvent::Alarm(alarm) => _ = self.alarm(gateway, now, alarm),
            GatewayEvent::ServiceOverruled => self.state.service.overrule(),
            GatewayEvent::Bearer(_) if self.bearer_events_seen > 0 => self.bearer_events_seen -= 1,
            GatewayEvent::Bearer(ref event) => _ = self.bearer_changed(gateway, now, event, None),
            GatewayEvent::Media(ref event) => _ = self.media_changed(gateway, now, event),
            GatewayEvent::Realm { realm, ref fault, .. } => {
                self.handle_realm_state(gateway, now, realm, fault.is_none());
            }
            GatewayEvent::Added(..)
            | GatewayEvent::Ended(..)
            | GatewayEvent::Latched(..)
            | GatewayEvent::Service(_)
            | GatewayEvent::ZeroChecksumFragment { .. } => {}
        }
    }

    /// Termination Out-of-Service, if another front end has released what the controller made.
    fn released(&mut self, gateway: &Gateway, context: ContextId, id: TerminationId) {
        self.state.reports.forget(Subject::Termination(id));
        let stem = self.state.records.remove(id).and_then(|record| record.stem);
        // Out of service, one ServiceChange on ROOT speaks for all.
        if let Some(stem) = stem.filter(|_| gateway.service() != ServiceState::Out) {
            let change = Command::new(Verb::ServiceChange, stem.name(id));
            self.state.reports.of_termination(
                context,
                id,
                change.with(service::announcement(ServiceState::Out)),
            );
        }
    }

    fn alarm(&mut self, gateway: &Gateway, now: Instant, alarm: Alarm) -> Option<()> {
        let Alarm { context, termination: id, kind } = alarm;
        let (request_id, event) = self.state.records.get(id)?.subscription.observe(kind)?;
        let name = self.state.records.name(gateway, gateway.owner(id)?.termination(id).ok()?);
        self.state.reports.of_termination(context, id, self.notify(now, name, request_id, event));
        Some(())
    }

    /// Takes in that `gateway` has other realms than `before`. A new one is down until
    /// [`Self::handle_realm_state`] says otherwise.
    pub fn handle_new_realms(&mut self, before: &[Realm], gateway: &Gateway, now: Instant) {
        let was_up = before.iter().enumerate();
        let was_up =
            was_up.filter(|&(index, _)| !self.state.root.watch.set_realm(RealmId(index), true));
        let was_up: Vec<_> = was_up.map(|(_, realm)| &realm.name).collect();
        for (index, realm) in gateway.realms().iter().enumerate() {
            self.state.root.watch.set_realm(RealmId(index), was_up.contains(&&realm.name));
        }
        for name in was_up.into_iter().filter(|name| gateway.realm_named(Some(name)).is_err()) {
            self.report_realm(gateway, now, name, false);
        }
    }

    /// Takes in whether `realm` can carry media.
    pub fn handle_realm_state(
        &mut self,
        gateway: &Gateway,
        now: Instant,
        realm: RealmId,
        up: bool,
    ) {
        if self.state.root.watch.set_realm(realm, up) {
            self.report_realm(gateway, now, &gateway.realms()[realm.0].name, up);
        }
    }

    fn media_changed(&mut self, gateway: &Gateway, now: Instant, event: &MediaEvent) -> Option<()> {
        let (id, owner) = (event.termination, gateway.owner(event.termination)?);
        let record = self.state.records.get(id)?;
        let (name, request_id) = (
            self.state.records.name(gateway, owner.termination(id).ok()?),
            record.subscription.request_id(),
        );
        for observed in record.media.as_ref()?.interests.observe(event.stream, &event.kind) {
            self.state.reports.of_termination(
                owner.id,
                id,
                self.notify(now, name.clone(), request_id, observed),
            );
        }
        Some(())
    }

    /// A controller that has not asked for `ipra/arc` learns of it as a Capability Change
    /// (Q.1950 8.3.1.6).
    fn report_realm(&mut self, gateway: &Gateway, now: Instant, name: &str, up: bool) {
        if let Some(event) = self.state.root.watch.observe_realm(name, up) {
            return self.notify_root(now, event);
        }
        // A Restart would pass for a return to service.
        if gateway.service() != ServiceState::In {
            return;
        }
        let method = if up { Method::Restart } else { Method::Disconnected };
        self.announce(match self.state.association.registered() {
            Some((_, 1)) => ServiceChange::new(method, Reason::MEDIA_CAPABILITY_FAILURE),
            _ => ServiceChange::new(method, Reason::CAPABILITIES_CHANGE),
        });
    }

    pub(super) fn announce(&mut self, change: ServiceChange) {
        self.state.reports.of_root(Command::new(Verb::ServiceChange, "ROOT").with(change));
    }

    pub(super) fn notify_root(&mut self, now: Instant, event: Event) {
        let request_id = self.state.root.watch.request_id();
        self.state.reports.of_root(self.notify(
            now,
            h248::TerminationId::root(),
            request_id,
            event,
        ));
    }

    pub(super) fn notify(
        &self,
        now: Instant,
        name: h248::TerminationId,
        request_id: RequestId,
        event: Event,
    ) -> Command {
        let events = vec![Event { time: Some(self.time_stamp(now)), ..event }];
        Command::new(Verb::Notify, name).with(ObservedEvents { request_id, events })
    }
}
