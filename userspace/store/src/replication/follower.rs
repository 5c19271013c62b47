//! The standby: it copies what Redis has into its own store, so that a takeover needs no Redis.

use std::time::{Duration, Instant};

use super::{
    Fault, Health, Lineage, Member, Position, Replica, Replicator, Stopped,
    server::{LEASE, other},
};
use crate::key::Batch;

const POLL: Duration = Duration::from_millis(20);
/// The wait after a turn that failed.
const PAUSE: Duration = Duration::from_millis(250);

impl<M: Member> Replicator<M> {
    /// Follows until it is this gateway's turn: when an address comes to it, or when it has had one
    /// all along and nobody else is active. So two that both have one do not keep taking over.
    /// `superior` is the state that has ended its last turn, if one has.
    pub(super) fn follow(&mut self, superior: Option<Position>) -> Result<(), Stopped> {
        // If its takeover was the later, only its copy was stale.
        let mut is_next = superior.is_some_and(|it| it.epoch < self.feed.lineage().position.epoch);
        let (mut last_leased, mut hand_in) = (None, Some(Instant::now() + LEASE));
        loop {
            let has_address = self.feed.has_address();
            is_next |= !has_address;
            let is_called = has_address && is_next;
            let is_stale = |lineage: Lineage| lineage.is_own && superior.is_some();
            let is_cut_off = matches!(self.feed.health(), Health::Behind(_));
            if is_called && is_cut_off && !self.feed.lineage().is_own {
                return Ok(());
            }
            let outcome = self.catch_up(&mut hand_in);
            let is_leased = self.report(outcome)?;
            let lineage = self.feed.lineage();
            self.feed.set_position((!lineage.is_own).then_some(lineage.position));
            match is_leased {
                Some(is_leased) => last_leased = is_leased.then(Instant::now),
                None => hand_in = hand_in.map(|_| Instant::now() + LEASE),
            }
            let is_vacant = last_leased.is_none_or(|last| last.elapsed() > LEASE);
            if is_called || has_address && is_vacant && !is_stale(lineage) {
                return Ok(());
            }
            self.member.has_role();
            self.feed.wait(has_address, if is_leased.is_some() { POLL } else { PAUSE });
        }
    }

    /// Returns whether the other gateway holds the lease.
    ///
    /// If this one was active last, Redis may have missed the end of that. It is told at the time
    /// `hand_in`, unless by then the other has shown that it is at work.
    fn catch_up(&mut self, hand_in: &mut Option<Instant>) -> Result<bool, Fault> {
        let ((head, is_leased), own) = (self.server.head()?, self.feed.lineage());
        match head {
            Some(head) if own.is_own && (is_leased || !own.outranks(head)) => self.download()?,
            Some(head) if !own.is_own && head > own.position => self.copy(head)?,
            Some(head) if !own.is_own && head < own.position && is_leased => self.download()?,
            _ if own.is_own && hand_in.is_some_and(|due| due <= Instant::now()) => {
                let outcome = self.upload();
                self.feed.collect(None);
                *hand_in = outcome.map(|_| None)?;
            }
            _ => {}
        }
        Ok(is_leased)
    }

    /// Follows the log up to `head`, as long as that goes on from its own position.
    fn copy(&mut self, head: Position) -> Result<(), Fault> {
        let mut position = self.feed.lineage().position;
        while position < head {
            let (start, mut batch) = (position, Batch::new());
            for entry in self.server.entries(start)? {
                if entry.after == position {
                    batch.extend(entry.batch);
                    position = entry.position;
                }
            }
            if position == start {
                return self.download();
            }
            self.write(batch, position, false)?;
        }
        Ok(())
    }

    fn download(&mut self) -> Result<(), Fault> {
        let (position, rows) = self.server.download()?;
        self.write(rows, position, true)
    }

    fn write(&self, batch: Batch, position: Position, is_whole: bool) -> Result<(), Fault> {
        let replica = Replica { feed: self.feed.clone() };
        self.member
            .with_store(move |store| replica.mirror(store, batch, position, is_whole))?
            .map_err(other)
    }
}
