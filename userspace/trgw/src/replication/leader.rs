//! The active gateway: it tells Redis what changes.

use std::time::Duration;

use super::{
    Fault, Position, Replicator, microseconds,
    server::{Entry, other},
};
use crate::{control::Stopped, store::Key};

/// How often an idle gateway renews its lease, and one that is out of step tries again.
const BEAT: Duration = Duration::from_millis(250);
/// How many rows the control thread reads at a time for an upload.
const PAGE: usize = 500;

impl Replicator {
    /// Serves until the addresses go, or until it is fenced, which it returns. `shared` is the
    /// position of Redis that the collected changes follow, if they follow any.
    pub(super) fn lead(&mut self, mut shared: Option<Position>) -> Result<bool, Stopped> {
        let mut is_fenced = false;
        while !is_fenced && self.feed.has_address() {
            let outcome = self.tell(shared);
            is_fenced = matches!(outcome, Err(Fault::Fenced));
            shared = self.report(outcome)?;
            self.feed.set_position(shared);
            if shared.is_none() {
                self.feed.collect(None);
            }
            if !is_fenced {
                self.undecided = None;
                self.feed.wait(true, BEAT);
            }
        }
        self.feed.collect(None);
        Ok(is_fenced)
    }

    /// Brings Redis up to date, and returns the position that it then has.
    fn tell(&mut self, shared: Option<Position>) -> Result<Position, Fault> {
        let epoch = self.lineage.position.epoch;
        let head = self.server.guard(epoch)?;
        self.undecided = None;
        let Some(after) = shared.filter(|_| head == shared) else {
            return self.upload().and_then(|position| self.server.append(None).map(|()| position));
        };
        let batch = self.feed.take();
        if batch.is_empty() && after.epoch == epoch {
            return self.server.append(None).map(|()| after);
        }
        let position = Position { epoch, sequence: after.sequence + 1 };
        self.server.append(Some(&Entry { after, position, batch })).map(|()| position)
    }

    /// Replaces the state in Redis with the store's. What changes meanwhile goes on top.
    pub(super) fn upload(&mut self) -> Result<Position, Fault> {
        let (epoch, feed) = (self.lineage.position.epoch, self.feed.clone());
        self.ask(move |core| {
            feed.collect(Some(Default::default()));
            feed.push(core.store().overdue());
        })?;
        let (mut next, mut count) = (Some(Key(0)), 0);
        while let Some(first) = next {
            let mut rows = self.ask(move |core| core.store().page(first, PAGE))?.map_err(other)?;
            rows.split_off(&Key::FIRST_LOCAL);
            self.server.stage(epoch, &rows, count == 0)?;
            count += rows.len();
            next = rows.last_key_value().map(|(last, _)| Key(last.0 + 1));
        }
        // No earlier daemon of this epoch has come as far as the clock.
        let position = Position { epoch, sequence: microseconds() };
        self.server.install(count, &self.feed.take(), position).map(|()| position)
    }
}
