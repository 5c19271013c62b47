//! Offers and answers: [`trgw_alg`] on the control thread, and the socket of ng on the runtime.

mod calls;
pub mod ng;

use std::mem;

use trgw_alg::{Alg, ng::Server};
use trgw_gateway::{Alarm, ContextId};
use trgw_store::{Kind, Saved};

use crate::control::Core;

/// The sessions' place on the control thread.
#[derive(Default)]
pub struct Desk {
    pub alg: Alg,
    ng: Server,
    /// What the sessions have yet to learn.
    pub news: Vec<News>,
}

/// What has happened to a context without an offer or an answer.
pub enum News {
    Released(ContextId),
    MovedOut(ContextId),
    Alarm(Alarm),
}

impl Desk {
    /// Runs `work` with the desk of `core`. What it does itself is no news to it.
    pub fn with<T>(core: &mut Core, work: impl FnOnce(&mut Self, &mut Core) -> T) -> T {
        let mut desk = mem::take(&mut core.desk);
        let outcome = work(&mut desk, core);
        core.desk = desk;
        outcome
    }

    /// Follows each command, whoever gave it.
    pub fn catch_up(core: &mut Core) {
        if core.desk.news.is_empty() {
            return;
        }
        Self::with(core, |Self { alg, news, .. }, core| {
            for news in news.drain(..) {
                match news {
                    News::Released(context) => alg.handle_release(core, context),
                    News::MovedOut(context) => alg.handle_move(core.gateway(), context),
                    News::Alarm(alarm) => alg.handle_alarm(core, alarm),
                }
            }
        });
    }

    /// Leaves its rows in the store.
    pub fn save(core: &mut Core) {
        Self::with(core, |Self { alg, ng, .. }, core| {
            for context in alg.take_unsaved() {
                core.store().set(Kind::Session, context.0.into(), alg.session(context));
            }
            for outcome in ng.take_unsaved() {
                core.store().note(Kind::NgOutcome, outcome.until.0, &outcome);
            }
        });
    }

    /// Starts afresh from what was `saved`.
    pub fn resume(core: &mut Core, saved: &mut Saved) {
        Self::with(core, |desk, core| {
            desk.news.clear();
            desk.alg = Alg::new(desk.alg.settings().clone());
            desk.ng = Server::new(desk.ng.delete_delay());
            for (context, session) in saved.take(Kind::Session) {
                desk.alg.restore(core, ContextId(context as u32), session);
            }
            saved.take(Kind::NgOutcome).for_each(|(_, outcome)| desk.ng.restore(outcome));
        });
    }
}
