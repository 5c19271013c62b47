//! What the front end does of its own accord: it registers, reports, and carries out delayed orders.

use std::{net::SocketAddr, time::Instant};

use trgw_gateway::{Commands, Gateway};
use trgw_h248::{Action, Command, ContextId, ServiceChange, Verb, transaction::Link};

use super::FrontEnd;

/// How many terminations one poll releases.
const RELEASE_BATCH: usize = 256;

impl FrontEnd {
    /// Does what is due, and returns when to call again.
    pub fn poll(&mut self, core: &mut dyn Commands, now: Instant) -> Option<Instant> {
        self.cancel_obsolete_reports();
        self.state.endpoint.handle_timeout(now);
        self.run_endpoint(core, now);
        if let Some(change) = self.state.service.take_announcement(core.gateway()) {
            self.announce(change);
        }
        self.state.service.run_timer(core, now);
        for _ in 0..RELEASE_BATCH {
            let due = self.state.records.next_withdrawal().filter(|&(due, _)| due <= now);
            let Some((_, id)) = due else { break };
            self.state.release(core, id);
        }

        let gateway = core.gateway();
        if self.state.association.registered().is_some()
            && self.state.service.is_controller_gone(gateway)
            && self.state.settings.controllers.len() > 1
        {
            self.give_up(now, "it has gone out of service");
        }
        let own_timeout = match self.state.association.registered() {
            Some((address, version)) => self.report(gateway, now, &self.link(address, version)),
            None => self.register(now),
        };
        let withdrawal = self.state.records.next_withdrawal().map(|(due, _)| due);
        let others =
            [self.state.endpoint.next_timeout(), self.state.service.next_timeout(), withdrawal];
        others.into_iter().flatten().chain(own_timeout).min()
    }

    fn register(&mut self, now: Instant) -> Option<Instant> {
        self.state.reports.recall();
        self.cancel_obsolete_reports();
        if self.state.association.next_attempt()? <= now {
            let time = Some(self.time_stamp(now));
            let change = ServiceChange { time, ..self.state.association.registration() };
            let command = Command::new(Verb::ServiceChange, "ROOT").with(change);
            // Any controller can read version 1, whatever it goes on to agree (clause 11.3).
            let link = self.link(self.state.association.controller(), 1);
            match self.state.endpoint.request(
                now,
                &link,
                vec![Action::new(ContextId::NULL, vec![command])],
            ) {
                Ok(id) => self.state.association.await_reply(id),
                Err(error) => self.give_up(now, &error.to_string()),
            }
        }
        self.state.association.next_attempt()
    }

    fn report(
        &mut self,
        gateway: &Gateway,
        now: Instant,
        link: &Link<SocketAddr>,
    ) -> Option<Instant> {
        for event in self.state.root.watch.poll(gateway, now) {
            self.notify_root(now, event);
        }
        self.state.reports.send(gateway, |report| {
            let sent = self.state.endpoint.request(now, link, vec![report.clone()]);
            sent.inspect_err(|error| tracing::warn!("cannot send a report: {error}")).ok()
        });
        self.state.root.watch.next_timeout(gateway)
    }

    fn cancel_obsolete_reports(&mut self) {
        self.state
            .reports
            .take_obsolete()
            .into_iter()
            .for_each(|id| _ = self.state.endpoint.cancel(id));
    }

    fn link(&self, peer: SocketAddr, version: u8) -> Link<SocketAddr> {
        Link {
            peer,
            transport: self.state.settings.transport,
            encoding: self.state.settings.encoding,
            version,
        }
    }
}
