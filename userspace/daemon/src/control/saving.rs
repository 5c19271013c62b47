//! Recording what commands change, and taking it up again.

use std::{
    mem,
    sync::Arc,
    time::{Instant, SystemTime},
};

use serde::{Deserialize, Serialize};
use trgw_gateway::{
    ContextId, ContextRequest, Error, Gateway, Numbers, RestingBlock, SavedCall, ServiceState,
    TerminationId,
};
use trgw_store::{
    Kind, Saved, Store,
    replication::{Feed, Lineage},
};

use super::Core;
use crate::{alg::Desk, grpc::Retries, h248::Session};

/// How many numbers to skip when the last that were given may not have been recorded.
pub(super) const NUMBER_MARGIN: u32 = 100_000;

/// What is saved of the gateway as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Overview {
    numbers: Numbers,
    service: ServiceState,
}

/// The store, and how the model stands to it.
pub(super) struct Keeping {
    pub(super) store: Store,
    /// The rows that front ends have yet to take.
    pub(super) saved: Saved,
    /// The state that the operator has set. A controller's orders end when it registers anew.
    pub(super) service: ServiceState,
    pub(super) replica: Option<(Arc<Feed>, Lineage)>,
    overview: Option<Overview>,
    /// The ordinary calls that the command in hand has made.
    new_calls: Vec<ContextId>,
}

impl Keeping {
    pub(super) fn new(store: Store, saved: Saved) -> Self {
        Self {
            store,
            saved,
            service: ServiceState::In,
            replica: None,
            overview: None,
            new_calls: Vec::new(),
        }
    }

    /// Puts the saved calls into an empty `gateway`, whose numbering skips a `margin`.
    pub(super) fn restore(&mut self, gateway: &mut Gateway, margin: u32) {
        let (saved, now) = (&mut self.saved, Instant::now());
        self.overview = saved.take_one(Kind::Overview);
        let Overview { numbers, service } = self.overview.unwrap_or_default();
        let margin = match (self.store.was_damaged(), self.overview) {
            (false, _) => margin,
            (true, Some(_)) => NUMBER_MARGIN,
            // The numbering is lost. The clock gives a start that is unlikely to have been used.
            (true, None) => {
                (1 << 24) + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().subsec_nanos() / 4
            }
        };
        gateway.resume_numbers(numbers, margin);
        gateway.set_service(service);
        self.service = service;

        let mut lost = Vec::new();
        for (id, call) in saved.take::<SavedCall>(Kind::Call) {
            if let Err(error) = gateway.restore(call, now) {
                lost.push(format!("call {id}: {error}"));
                self.store.delete(Kind::Call, id);
            }
        }
        saved.faults.extend(lost);
        let resting = saved.take::<RestingBlock>(Kind::Resting).map(|(_, block)| block);
        resting.filter(|block| block.until.0 > now).for_each(|block| gateway.restore_rest(&block));
        tracing::info!(calls = gateway.context_count(), "restored");
    }

    /// Refuses a new call that could not be recorded. An emergency call goes on regardless.
    pub(super) fn admit(&mut self, attributes: &ContextRequest) -> Result<(), Error> {
        let obstacle = self.store.obstacle().filter(|_| attributes.emergency != Some(true));
        obstacle.map_or(Ok(()), |cause| Err(Error::Unrecorded(cause)))
    }

    pub(super) fn note_new_call(&mut self, id: ContextId, attributes: &ContextRequest) {
        self.new_calls.extend((attributes.emergency != Some(true)).then_some(id));
    }
}

impl Core {
    /// For a front end to leave rows of its own, which are committed with the command's.
    pub fn store(&mut self) -> &mut Store {
        &mut self.keeping.store
    }

    /// Has each front end take up what it saved, in place of all that it knows.
    pub(super) fn resume_front_ends(&mut self) {
        let mut saved = mem::take(&mut self.keeping.saved);
        self.retries = Retries::resume(&mut saved);
        Session::resume(self, &mut saved);
        Desk::resume(self, &mut saved);
        self.keeping.store.set_copy_aside(&saved.faults);
    }

    /// Commits what has changed. The control thread does so before any answer goes out.
    ///
    /// A front end that may have made a call does it first, since this fails if that call cannot be
    /// recorded. The call is then gone, with the answers that were saved, and must be refused. What
    /// else cannot be recorded stands, and is written when it can be.
    pub fn record(&mut self) -> Result<(), Error> {
        if self.is_active() && self.gateway.has_unsaved() {
            self.keeping.note_command();
        }
        self.commit()
    }

    /// The same for what no command has caused.
    pub(super) fn commit(&mut self) -> Result<(), Error> {
        if !self.is_active() {
            return Ok(());
        }
        let changed = self.save_model();
        Session::save(self);
        Desk::save(self);
        let (batch, mut new_calls) =
            (self.store().take_changes(), mem::take(&mut self.keeping.new_calls));
        // An H.248 message that has done more cannot be run again, so all of it stands.
        if changed > new_calls.len()
            && batch.keys().any(|key| key.kind() == Kind::H248Exchange as u8)
        {
            new_calls.clear();
        }
        let notes: Vec<_> = match new_calls.is_empty() {
            true => Vec::new(),
            false => batch.iter().filter(|it| it.0.is_note()).map(|it| *it.0).collect(),
        };
        self.keeping.replica.iter().for_each(|(feed, _)| feed.push(&batch));
        match self.store().commit(batch) {
            Err(cause) if !new_calls.is_empty() => {
                self.store().abandon(&notes);
                self.retract(&new_calls);
                Err(Error::Unrecorded(cause))
            }
            _ => Ok(()),
        }
    }

    /// Returns how many calls have changed.
    fn save_model(&mut self) -> usize {
        let (unsaved, keeping) = (self.gateway.take_unsaved(), &mut self.keeping);
        for &id in &unsaved.contexts {
            keeping.store.set(Kind::Call, id.0.into(), self.gateway.saved(id));
        }
        for block in unsaved.resting {
            keeping.store.note(Kind::Resting, block.until.0, &block);
        }
        let overview = Some(Overview { numbers: self.gateway.numbers(), service: keeping.service });
        if mem::replace(&mut keeping.overview, overview) != overview {
            keeping.store.set(Kind::Overview, 0, overview);
        }
        unsaved.contexts.len()
    }

    fn retract(&mut self, calls: &[ContextId]) {
        let released = calls.iter().filter_map(|&id| self.subtract(id, None).ok()).flatten();
        let terminations: Vec<TerminationId> = released.map(|it| it.termination.id).collect();
        if let Some(session) = &mut self.h248 {
            session.front_end.retract(&terminations);
        }
    }
}
