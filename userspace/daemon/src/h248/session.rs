//! The front end's place on the control thread.

use std::time::{Instant, SystemTime};

use tokio::sync::{mpsc, oneshot};
use trgw_gateway::TerminationId;
use trgw_h248::MessageId;
use trgw_ix::{FrontEnd, Output, Settings};
use trgw_store::{Kind, Saved};

use crate::control::Core;

pub struct Session {
    pub front_end: FrontEnd,
    identity: (MessageId, Settings),
    outputs: mpsc::Sender<Output>,
    /// Dropped once the controller knows that the gateway stops.
    leaving: Option<oneshot::Sender<()>>,
}

impl Session {
    /// `None` if `settings` name no controller.
    pub(super) fn new(
        mid: MessageId,
        settings: Settings,
        outputs: mpsc::Sender<Output>,
    ) -> Option<Self> {
        let epoch = (Instant::now(), SystemTime::now());
        let front_end = FrontEnd::new(mid.clone(), settings.clone(), epoch)?;
        Some(Self { front_end, identity: (mid, settings), outputs, leaving: None })
    }

    /// Runs `work` with the session of `core`, if H.248 is on and the core is active.
    pub(super) fn with<T>(
        core: &mut Core,
        work: impl FnOnce(&mut Self, &mut Core) -> T,
    ) -> Option<T> {
        let is_active = core.is_active();
        let mut session = core.h248.take_if(|_| is_active)?;
        let outcome = work(&mut session, core);
        core.h248 = Some(session);
        Some(outcome)
    }

    /// Starts afresh from what was `saved`.
    pub fn resume(core: &mut Core, saved: &mut Saved) {
        let mut records = Vec::new();
        for (number, record) in saved.take(Kind::H248Termination) {
            let id = TerminationId(number as u32);
            match core.gateway().owner(id) {
                Some(_) => records.push((id, record)),
                None => core.store().delete(Kind::H248Termination, number),
            }
        }
        core.h248 = core.h248.take().and_then(|before| {
            let Self { identity: (mid, settings), outputs, .. } = *before;
            Self::new(mid, settings, outputs).map(Box::new)
        });
        if let Some(session) = core.h248.as_mut().filter(|_| saved.is_warm) {
            let root = saved.take_one(Kind::H248Root);
            let exchanges = saved.take(Kind::H248Exchange).map(|(_, it)| it).collect();
            let reports = saved.take(Kind::H248Reports);
            let reports = reports.map(|(id, it)| (TerminationId(id as u32), it)).collect();
            session.front_end.resume(trgw_ix::Saved { records, reports, root, exchanges });
        }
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
            // A delayed order may have left the core calls to release.
            if core.gateway().service() == service { due } else { Some(now) }
        })?
    }

    /// Leaves its rows in the store, after the model has.
    pub fn save(core: &mut Core) {
        Self::with(core, |Self { front_end, .. }, core| {
            let (unsaved, store) = (front_end.take_unsaved(), core.store());
            for id in unsaved.records {
                store.set(Kind::H248Termination, id.0.into(), front_end.saved_record(id));
            }
            for id in unsaved.reports {
                store.set(Kind::H248Reports, id.0.into(), front_end.saved_reports(id));
            }
            if unsaved.root.is_some() {
                store.set(Kind::H248Root, 0, unsaved.root);
            }
            if unsaved.forgets_exchanges {
                store.delete_notes(Kind::H248Exchange);
            }
            if let Some(exchange) = unsaved.exchange.filter(|_| store.has_changes()) {
                store.note(Kind::H248Exchange, exchange.until.0, &exchange);
            }
        });
    }

    /// Hands its messages to the transport, once what they tell of is recorded.
    pub fn send(core: &mut Core) {
        Self::with(core, |session, _| {
            while let Some(output) = session.front_end.next_output() {
                session.outputs.try_send(output).ok();
            }
            session.leaving.take_if(|_| !session.front_end.is_reporting());
        });
    }

    /// The receiver ends once the controller has answered.
    pub(super) fn take_leave(&mut self) -> oneshot::Receiver<()> {
        let (leaving, answered) = oneshot::channel();
        self.front_end.take_leave();
        self.leaving = Some(leaving);
        answered
    }
}
