//! Saving what has changed in one commit, and taking it up again.

use std::{
    collections::BTreeSet,
    mem,
    time::{Instant, SystemTime},
};

use serde::{Deserialize, Serialize};
use trgw_alg::SipSession;
use trgw_gateway::{
    ContextId, Error, Gateway, Numbers, RestingBlock, SavedCall, ServiceState, TerminationId,
};
use trgw_ix::SavedRecord;
use trgw_store::{CallRow, Kind, Saved, Store, replication::Replica};

use crate::{
    core::Core,
    front_ends::{FrontEnds, Restored},
};

/// How many numbers to skip when the last that were given may not have been recorded.
const NUMBER_MARGIN: u32 = 100_000;

type Row = CallRow<SavedCall<'static>, SipSession, SavedRecord<'static>>;

/// What is saved of the gateway as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Overview {
    numbers: Numbers,
    service: ServiceState,
}

/// How the model stands to the store.
#[derive(Default)]
pub struct Persistence {
    /// The state that the operator has set. A controller's orders end when it registers anew.
    pub service: ServiceState,
    pub replica: Option<Replica>,
    /// What the front ends have yet to take.
    restored: Restored,
    overview: Option<Overview>,
    /// The calls that have changed since the last commit.
    changed: BTreeSet<ContextId>,
}

impl Persistence {
    /// Puts the `saved` calls into an empty `gateway`, unless they are another gateway's, or Redis
    /// may have them better.
    pub fn open(
        store: &mut Store,
        mut saved: Saved,
        gateway: &mut Gateway,
        is_paired: bool,
    ) -> Self {
        let replica = is_paired.then(|| Replica::open(store, &mut saved));
        let was_copy = !is_paired && Replica::leave_pair(store, &mut saved);
        let mut this = Self { replica, ..Self::default() };
        if this.replica.as_ref().is_none_or(Replica::is_own) {
            this.restore(store, saved, gateway, if was_copy { NUMBER_MARGIN } else { 0 });
        }
        this
    }

    /// Puts the calls that a standby has copied into an empty `gateway`.
    pub fn take_over(&mut self, store: &mut Store, gateway: &mut Gateway) {
        let saved = store.load();
        if let Some(replica) = &self.replica {
            replica.take_over(store);
        }
        self.restore(store, saved, gateway, NUMBER_MARGIN);
    }

    /// Writes what is left to write, and forgets what was read.
    pub fn stand_by(&mut self, store: &mut Store) {
        let pending = store.take_changes();
        store.commit(pending).ok();
        self.restored = Restored::default();
    }

    /// The numbering skips a `margin`.
    fn restore(&mut self, store: &mut Store, mut saved: Saved, gateway: &mut Gateway, margin: u32) {
        let now = Instant::now();
        store.adopt(&mut saved);
        self.overview = saved.take_one(Kind::Overview);
        let Overview { numbers, service } = self.overview.unwrap_or_default();
        let margin = match (store.was_damaged(), self.overview) {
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

        let (mut sessions, mut records, mut lost) = (Vec::new(), Vec::new(), Vec::new());
        for (id, row) in saved.take::<Row>(Kind::Call) {
            if let Err(error) = gateway.restore(row.call, now) {
                lost.push(format!("call {id}: {error}"));
                store.delete(Kind::Call, id);
                continue;
            }
            if let Some(session) = row.session {
                sessions.push((ContextId(id as u32), session));
            }
            records.extend(row.records.into_iter().map(|(id, record)| (TerminationId(id), record)));
        }
        saved.faults.extend(lost);
        for (_, block) in saved.take::<RestingBlock>(Kind::Resting) {
            if block.until.0 > now {
                gateway.restore_rest(&block);
            }
        }
        tracing::info!(calls = gateway.context_count(), "restored");
        self.restored = Restored { rows: saved, sessions, records };
    }

    /// Has the front ends take up what they saved, once all are attached.
    pub fn resume(&mut self, core: &mut Core, front_ends: &mut FrontEnds) {
        let faults = front_ends.resume(core, mem::take(&mut self.restored));
        core.backend.store.set_copy_aside(&faults);
    }

    /// Notes for the next commit what has changed in the model, and returns those calls.
    pub fn collect(&mut self, core: &mut Core) -> BTreeSet<ContextId> {
        let unsaved = core.gateway.take_unsaved();
        for block in unsaved.resting {
            core.backend.store.note(Kind::Resting, block.until.0, &block);
        }
        self.changed.extend(&unsaved.contexts);
        unsaved.contexts
    }

    /// Writes all that has changed, whole. If that fails, it goes with a later commit.
    pub fn commit(&mut self, core: &mut Core, front_ends: &mut FrontEnds) -> Result<(), String> {
        self.collect(core);
        self.changed.extend(front_ends.save(core));
        let (gateway, store) = (&core.gateway, &mut core.backend.store);
        for id in mem::take(&mut self.changed) {
            store.set(Kind::Call, id.0.into(), front_ends.row(gateway, id));
        }
        let overview = Some(Overview { numbers: gateway.numbers(), service: self.service });
        if mem::replace(&mut self.overview, overview) != overview {
            store.set(Kind::Overview, 0, overview);
        }
        let batch = store.take_changes();
        if let Some(replica) = &self.replica {
            replica.push(&batch);
        }
        store.commit(batch)
    }

    /// The first of the calls in `store` that an empty `gateway` has no place for.
    pub fn find_misfit(store: &mut Store, mut gateway: Gateway) -> Option<(ContextId, Error)> {
        store.load().take::<Row>(Kind::Call).find_map(|(id, row)| {
            Some((ContextId(id as u32), gateway.restore(row.call, Instant::now()).err()?))
        })
    }
}
