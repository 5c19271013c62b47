//! The standby: it copies what Redis has into its own store, so that a takeover needs no Redis.

use std::time::Duration;

use super::{Fault, Health, Lineage, Position, Replicator, server::other};
use crate::{control::Stopped, store::Batch};

const POLL: Duration = Duration::from_millis(20);
/// The wait after a turn that failed.
const PAUSE: Duration = Duration::from_millis(250);

impl Replicator {
    /// Follows until it is this gateway's turn: when an address comes to it, or when it has had one
    /// all along and nobody else is active. So two that both have one do not keep taking over.
    pub(super) fn follow(&mut self, was_fenced: bool) -> Result<(), Stopped> {
        let (mut has_lacked_address, mut has_handed_in) = (false, false);
        loop {
            let has_address = self.feed.has_address();
            has_lacked_address |= !has_address;
            let is_called = has_address && has_lacked_address;
            if is_called && matches!(self.feed.health(), Health::Behind(_)) && !self.lineage.is_own
            {
                return Ok(());
            }
            let outcome = self.catch_up(&mut has_handed_in);
            let is_leased = self.report(outcome)?;
            self.feed.set_position((!self.lineage.is_own).then_some(self.lineage.position));
            if is_called || has_address && !is_leased.unwrap_or(was_fenced) {
                return Ok(());
            }
            self.undecided = None;
            self.feed.wait(has_address, if is_leased.is_some() { POLL } else { PAUSE });
        }
    }

    /// Returns whether an active gateway holds the lease.
    fn catch_up(&mut self, has_handed_in: &mut bool) -> Result<bool, Fault> {
        let (head, is_leased) = self.server.head()?;
        let Lineage { position, is_own } = self.lineage;
        match head {
            Some(head) if head.epoch > position.epoch || !is_own && head > position => {
                self.copy(head)?
            }
            // It was the active one last, and Redis may have missed the end of that.
            _ if is_own && !*has_handed_in => {
                let outcome = self.upload();
                self.feed.collect(None);
                *has_handed_in = outcome.map(|_| true)?;
            }
            // Redis has nothing newer.
            _ => {}
        }
        Ok(is_leased)
    }

    fn copy(&mut self, head: Position) -> Result<(), Fault> {
        while self.lineage.is_own || self.lineage.position < head {
            let (mut position, mut batch) = (self.lineage.position, Batch::new());
            let entries =
                if self.lineage.is_own { Vec::new() } else { self.server.entries(position)? };
            for entry in entries {
                if entry.after == position {
                    batch.extend(entry.batch);
                    position = entry.position;
                }
            }
            let is_whole = position == self.lineage.position;
            if is_whole {
                (position, batch) = self.server.download()?;
            }
            let lineage = Lineage { position, is_own: false };
            self.ask(move |core| core.mirror(batch, lineage, is_whole))?.map_err(other)?;
            self.lineage = lineage;
            if is_whole {
                break;
            }
        }
        Ok(())
    }
}
