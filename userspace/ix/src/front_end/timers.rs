//! What the front end does of its own accord: it registers, reports, and carries out delayed orders.

use std::{net::SocketAddr, time::Instant};

use trgw_gateway::{Commands, Gateway, TerminationId};
use trgw_h248::{Action, Command, ContextId, ServiceChange, Verb, transaction::Link};

use super::FrontEnd;
use crate::reports::Subject;

/// How many terminations one poll releases.
const RELEASE_BATCH: usize = 256;

impl FrontEnd {
    /// Does what is due, and returns when to call again.
    pub fn poll(&mut self, core: &mut dyn Commands, now: Instant) -> Option<Instant> {
        self.cancel_obsolete_reports();
        self.endpoint.handle_timeout(now);
        self.run_endpoint(core, now);
        if let Some(change) = self.service.news(core.gateway()) {
            self.announce(change);
        }
        self.service.run_timer(core, now);
        for _ in 0..RELEASE_BATCH {
            let due = self.records.next_withdrawal().filter(|&(due, _)| due <= now);
            let Some((_, id)) = due else { break };
            self.release(core, id);
        }

        let gateway = core.gateway();
        if self.association.registered().is_some()
            && self.service.is_controller_gone(gateway)
            && self.settings.controllers.len() > 1
        {
            self.give_up(now, "it has gone out of service");
        }
        let own_timeout = match self.association.registered() {
            Some((address, version)) => self.report(gateway, now, &self.link(address, version)),
            None => self.register(now),
        };
        let withdrawal = self.records.next_withdrawal().map(|(due, _)| due);
        let others = [self.endpoint.next_timeout(), self.service.next_timeout(), withdrawal];
        others.into_iter().flatten().chain(own_timeout).min()
    }

    /// Releases a termination on the controller's order, so that it is not told.
    pub(crate) fn release(&mut self, core: &mut dyn Commands, id: TerminationId) {
        self.records.remove(id);
        self.reports.forget(Subject::Termination(id));
        if let Some(context) = core.gateway().owner(id).map(|owner| owner.id) {
            // It is there, and nothing else makes a release fail.
            core.subtract(context, Some(id)).ok();
        }
    }

    fn register(&mut self, now: Instant) -> Option<Instant> {
        self.reports.recall();
        self.cancel_obsolete_reports();
        if self.association.next_attempt()? <= now {
            let time = Some(self.time_stamp(now));
            let change = ServiceChange { time, ..self.association.registration() };
            let command = Command::new(Verb::ServiceChange, "ROOT").with(change);
            // Any controller can read version 1, whatever it goes on to agree (clause 11.3).
            let link = self.link(self.association.controller(), 1);
            match self.endpoint.request(
                now,
                &link,
                vec![Action::new(ContextId::NULL, vec![command])],
            ) {
                Ok(id) => self.association.await_reply(id),
                Err(error) => self.give_up(now, &error.to_string()),
            }
        }
        self.association.next_attempt()
    }

    fn report(
        &mut self,
        gateway: &Gateway,
        now: Instant,
        link: &Link<SocketAddr>,
    ) -> Option<Instant> {
        for event in self.root.watch.poll(gateway, now) {
            self.notify_root(now, event);
        }
        self.reports.send(gateway, |report| {
            let sent = self.endpoint.request(now, link, vec![report.clone()]);
            sent.inspect_err(|error| tracing::warn!("cannot send a report: {error}")).ok()
        });
        self.root.watch.next_timeout(gateway)
    }

    fn cancel_obsolete_reports(&mut self) {
        self.reports.take_obsolete().into_iter().for_each(|id| _ = self.endpoint.cancel(id));
    }

    fn link(&self, peer: SocketAddr, version: u8) -> Link<SocketAddr> {
        Link { peer, transport: self.settings.transport, encoding: self.settings.encoding, version }
    }
}
