//! What the front ends keep on the control thread. They are siblings of the core, and are lent it.

mod answers;
mod h248;
mod log;
mod watchers;

use std::{
    collections::{BTreeSet, HashMap},
    mem,
};

use trgw_alg::{Alg, SipSession};
use trgw_gateway::{Commands, ContextId, Gateway, SavedCall, TerminationId};
use trgw_ix::SavedRecord;
use trgw_store::{CallRow, Saved};

pub use self::{
    answers::{GrpcAnswer, GrpcResponse, NgAnswer},
    h248::H248,
    log::CALLS,
    watchers::{Published, Watchers},
};
use crate::core::Core;

pub struct FrontEnds {
    /// The offer/answer sessions, of ng and gRPC alike.
    pub alg: Alg,
    pub h248: Option<H248>,
    pub watchers: Watchers,
    /// While H.248 is off, the records that its calls were saved with, and keep.
    idle_records: HashMap<TerminationId, SavedRecord<'static>>,
}

/// What the front ends have saved.
#[derive(Default)]
pub struct Restored {
    /// Their own rows.
    pub rows: Saved,
    pub sessions: Vec<(ContextId, SipSession)>,
    pub records: Vec<(TerminationId, SavedRecord<'static>)>,
}

impl FrontEnds {
    /// H.248 is attached later, once it has its socket.
    pub fn new(alg: trgw_alg::Settings, gateway: &Gateway) -> Self {
        let (alg, watchers) = (Alg::new(alg), Watchers::new(gateway.service()));
        Self { alg, h248: None, watchers, idle_records: HashMap::new() }
    }

    /// Hands each front end the events of `core`, and then those that their own commands cause.
    pub fn handle_events(&mut self, core: &mut Core) {
        while !core.events().is_empty() {
            let events = core.take_events();
            // These two describe calls that the others may be about to end.
            log::handle_events(&self.alg, &events);
            self.watchers.handle_events(core, &events);
            for event in &events {
                if let Some(h248) = &mut self.h248 {
                    h248.front_end.handle_event(&core.gateway, core.now, event);
                }
                self.alg.handle_event(core, event);
            }
        }
    }

    /// Leaves their own rows in the store, and returns the calls whose rows they have changed.
    pub fn save(&mut self, core: &mut Core) -> BTreeSet<ContextId> {
        let mut calls = self.alg.take_unsaved();
        if let Some(h248) = &mut self.h248 {
            h248.save(core);
            let records = mem::take(&mut h248.unsaved_records).into_iter();
            calls.extend(records.filter_map(|id| Some(core.gateway.owner(id)?.id)));
        }
        calls
    }

    /// The row of the call `id`, unless it has ended.
    pub fn row<'a>(
        &'a self,
        gateway: &'a Gateway,
        id: ContextId,
    ) -> Option<CallRow<SavedCall<'a>, &'a SipSession, SavedRecord<'a>>> {
        let record = |id: TerminationId| match &self.h248 {
            Some(h248) => h248.front_end.saved_record(id),
            None => self.idle_records.get(&id).cloned(),
        };
        let members = gateway.context(id).ok()?.terminations.iter();
        let records =
            members.filter_map(|member| Some((member.id.0, record(member.id)?))).collect();
        Some(CallRow { call: gateway.saved(id)?, session: self.alg.session(id), records })
    }

    /// Has each take up what it saved, in place of all that it knows. Returns why some of that
    /// could not be put to use.
    pub fn resume(&mut self, core: &mut Core, restored: Restored) -> Vec<String> {
        let Restored { mut rows, sessions, records } = restored;
        core.backend.answers.restore::<GrpcAnswer>(&mut rows);
        core.backend.answers.restore::<NgAnswer>(&mut rows);
        match self.h248.take() {
            Some(h248) => self.h248 = h248.resumed(&mut rows, records),
            None => self.idle_records = records.into_iter().collect(),
        }
        self.alg = Alg::new(self.alg.settings().clone());
        for (context, session) in sessions {
            self.alg.restore(core, context, session);
        }
        rows.faults
    }
}
