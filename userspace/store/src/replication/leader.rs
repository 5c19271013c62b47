//! The active gateway: it tells Redis what changes.

use std::time::Duration;

use super::{
    Fault, Member, Position, Replicator, Stopped,
    server::{Entry, other},
};
use crate::key::Key;

/// How often an idle gateway renews its lease, and one that is out of step tries again.
const BEAT: Duration = Duration::from_millis(250);
/// How many rows the control thread reads at a time for an upload.
const PAGE: usize = 500;

impl<M: Member> Replicator<M> {
    /// Serves until the addresses go, or until Redis has a state that outranks its own, which it
    /// returns. `shared` is the position that the collected changes follow, if they follow any.
    pub(super) fn lead(
        &mut self,
        mut shared: Option<Position>,
    ) -> Result<Option<Position>, Stopped> {
        let mut superior = None;
        while superior.is_none() && self.feed.has_address() {
            let outcome = self.tell(shared);
            if let Err(Fault::Outranked(head)) = outcome {
                superior = Some(head);
            }
            shared = self.report(outcome)?;
            self.feed.set_position(shared);
            if shared.is_none() {
                self.feed.collect(None);
            }
            if superior.is_none() {
                self.member.has_role();
                self.feed.wait(true, BEAT);
            }
        }
        // Without this the other gateway only has to wait for the lease to expire.
        if shared.is_some() && self.tell(shared).and_then(|_| self.server.resign()).is_err() {
            self.server.disconnect();
        }
        self.feed.collect(None);
        Ok(superior)
    }

    /// Brings Redis up to date, and returns the position that it then has.
    fn tell(&mut self, shared: Option<Position>) -> Result<Position, Fault> {
        let lineage = self.feed.lineage();
        let (epoch, head) = (lineage.position.epoch, self.server.guard(lineage)?);
        self.member.has_role();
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
        let (epoch, feed) = (self.feed.lineage().position.epoch, self.feed.clone());
        let had_address = feed.has_address();
        self.member.with_store(move |store| {
            feed.collect(Some(Default::default()));
            feed.push(store.overdue());
        })?;
        let (mut next, mut count) = (Some(Key(0)), 0);
        while let Some(first) = next {
            if self.feed.has_address() != had_address {
                return Err(other("the addresses have moved"));
            }
            let mut rows =
                self.member.with_store(move |store| store.page(first, PAGE))?.map_err(other)?;
            rows.split_off(&Key::FIRST_LOCAL);
            self.server.stage(epoch, &rows, count == 0)?;
            count += rows.len();
            next = rows.last_key_value().map(|(last, _)| Key(last.0 + 1));
        }
        let position = Position::fresh(epoch);
        self.server
            .install(self.feed.lineage(), count, &self.feed.take(), position)
            .map(|()| position)
    }
}
