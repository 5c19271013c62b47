//! From the events of bearers to notifications (Q.1950 7.2).

use std::{net::SocketAddr, time::Instant};

use trgw_gateway::{BearerEvent, BearerEventKind, Commands, Event, Gateway};
use trgw_h248::{self as h248, Action, transaction::Link};

use super::FrontEnd;

impl FrontEnd {
    /// Notifies what a request has done to bearers, while its reply over `link` can still take it.
    pub(super) fn follow_reply(
        &mut self,
        core: &dyn Commands,
        now: Instant,
        link: &Link<SocketAddr>,
    ) {
        let events = core.events().iter().filter_map(|event| match event {
            Event::Bearer(event) => Some(event),
            _ => None,
        });
        for event in events.skip(self.bearer_events_seen) {
            self.bearer_changed(core.gateway(), now, event, Some(link));
            self.bearer_events_seen += 1;
        }
    }

    /// Notifies `event` if that was asked for. If a request caused it, the reply has just gone
    /// over `replied`, and tunnel option 1 puts tunnel data into that message (A.7.1.1).
    pub(super) fn bearer_changed(
        &mut self,
        gateway: &Gateway,
        now: Instant,
        event: &BearerEvent,
        replied: Option<&Link<SocketAddr>>,
    ) -> Option<()> {
        let (id, change) = (event.termination, &event.kind);
        let owner = gateway.owner(id)?;
        let termination = owner.termination(id).ok()?;
        self.state.records.prune(termination);
        let record = self.state.records.get(id)?;
        let (bearer, subscription) = (record.bearer.as_ref()?, record.subscription);
        let observed = bearer.interests.observe(
            change,
            subscription.wants_cause(),
            self.state.settings.tunnel,
        )?;
        let name = self.state.records.name(gateway, termination);
        let notify = self.notify(now, name, subscription.request_id(), observed);

        let is_prompt = matches!(change, BearerEventKind::Tunnel(_)) && bearer.tunnels_with_reply();
        let Some(link) = replied.filter(|_| is_prompt) else {
            self.state.reports.of_termination(owner.id, id, notify);
            return Some(());
        };
        let report = Action::new(h248::ContextId(owner.id.0), vec![notify]);
        let sent = self.state.endpoint.request_with_reply(now, link, vec![report.clone()]);
        let sent = sent.inspect_err(|error| tracing::warn!("cannot send tunnel data: {error}"));
        self.state.reports.adopt(id, sent.ok()?, report);
        Some(())
    }
}
