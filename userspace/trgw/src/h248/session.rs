//! The front end's place on the control thread.

use std::time::Instant;

use tokio::sync::{mpsc, oneshot};
use trgw_gateway::RealmId;
use trgw_ix::{FrontEnd, Notice, Output};

use crate::control::Core;

pub struct Session {
    pub front_end: FrontEnd,
    outputs: mpsc::Sender<Output>,
    /// Dropped once the controller knows that the gateway stops.
    leaving: Option<oneshot::Sender<()>>,
}

impl Session {
    pub(super) fn new(front_end: FrontEnd, outputs: mpsc::Sender<Output>) -> Self {
        Self { front_end, outputs, leaving: None }
    }

    pub(super) fn attach(mut self, core: &mut Core) {
        for (index, state) in core.datapath().realm_states().into_iter().enumerate() {
            let notice = Notice::Realm { realm: RealmId(index), up: state.fault.is_none() };
            self.front_end.handle_notice(core.gateway(), Instant::now(), notice);
        }
        core.h248 = Some(Box::new(self));
    }

    /// Runs `work` with the session of `core`, if H.248 is on.
    pub(super) fn with<T>(
        core: &mut Core,
        work: impl FnOnce(&mut Self, &mut Core) -> T,
    ) -> Option<T> {
        let mut session = core.h248.take()?;
        let outcome = work(&mut session, core);
        core.h248 = Some(session);
        Some(outcome)
    }

    /// Follows each command, whoever gave it. Returns when to call again.
    pub fn catch_up(core: &mut Core) -> Option<Instant> {
        let notices = core.take_notices();
        Self::with(core, |session, core| {
            let (now, service) = (Instant::now(), core.gateway().service());
            for notice in notices {
                session.front_end.handle_notice(core.gateway(), now, notice);
            }
            let due = session.front_end.poll(core, now);
            while let Some(output) = session.front_end.next_output() {
                session.outputs.try_send(output).ok();
            }
            session.leaving.take_if(|_| !session.front_end.is_reporting());
            // A delayed order may have left the core calls to release.
            if core.gateway().service() == service { due } else { Some(now) }
        })?
    }

    /// The receiver ends once the controller has answered.
    pub(super) fn take_leave(&mut self) -> oneshot::Receiver<()> {
        let (leaving, answered) = oneshot::channel();
        self.front_end.take_leave();
        self.leaving = Some(leaving);
        answered
    }
}
