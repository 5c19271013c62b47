//! What the front ends keep on the control thread. They are siblings of the core, and are lent it.

mod answers;
mod h248;
mod log;
mod watchers;

use trgw_alg::Alg;
use trgw_gateway::{Commands, ContextId};
use trgw_store::{Kind, Saved};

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
}

impl FrontEnds {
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

    /// Leaves their rows in the store.
    pub fn save(&mut self, core: &mut Core) {
        if let Some(h248) = &mut self.h248 {
            h248.save(core);
        }
        for context in self.alg.take_unsaved() {
            core.backend.store.set(Kind::Session, context.0.into(), self.alg.session(context));
        }
    }

    /// Has each take up what it `saved`, in place of all that it knows.
    pub fn resume(&mut self, core: &mut Core, saved: &mut Saved) {
        core.backend.answers.restore::<GrpcAnswer>(saved);
        core.backend.answers.restore::<NgAnswer>(saved);
        self.h248 = self.h248.take().and_then(|h248| h248.resumed(core, saved));
        self.alg = Alg::new(self.alg.settings().clone());
        for (context, session) in saved.take(Kind::Session) {
            self.alg.restore(core, ContextId(context as u32), session);
        }
    }
}
