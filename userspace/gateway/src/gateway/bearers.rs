//! The gateway's part in bearers: their settings, their timers, and their events.

use std::{collections::BTreeSet, mem, time::Instant};

use super::Gateway;
use crate::{
    bearer::{BearerEvent, BearerSettings},
    context::Context,
    ids::TerminationId,
};

/// How many timers one poll lets expire.
const BATCH: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Bearers {
    pub(super) settings: BearerSettings,
    pub(super) events: Vec<BearerEvent>,
    /// Every T1 and T2 that runs. It only indexes what the bearers themselves hold.
    timers: BTreeSet<(Instant, TerminationId)>,
}

impl Bearers {
    /// Takes in a context that has come into force.
    pub(super) fn watch(&mut self, context: &Context) {
        self.timers.extend(timers(context));
    }

    /// Takes in one that has been replaced, or has ended.
    pub(super) fn forget(&mut self, context: &Context) {
        for timer in timers(context) {
            self.timers.remove(&timer);
        }
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.timers.first().map(|&(due, _)| due)
    }
}

fn timers(context: &Context) -> impl Iterator<Item = (Instant, TerminationId)> {
    context.terminations.iter().filter_map(|member| Some((member.bearer_deadline()?, member.id)))
}

impl Gateway {
    /// Sets what the bearers that are prepared from now on go by.
    pub fn set_bearer_settings(&mut self, settings: BearerSettings) {
        self.bearers.settings = settings;
    }

    /// Takes the events of bearers, in order.
    pub fn take_bearer_events(&mut self) -> Vec<BearerEvent> {
        mem::take(&mut self.bearers.events)
    }

    /// Lets a batch of the timers that are due expire.
    pub(super) fn expire_bearers(&mut self, now: Instant) {
        for _ in 0..BATCH {
            if self.bearers.next_deadline().is_none_or(|due| due > now) {
                break;
            }
            if let Some((_, termination)) = self.bearers.timers.pop_first() {
                self.revisit(termination, now);
            }
        }
    }
}
