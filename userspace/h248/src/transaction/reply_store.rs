//! The memory of answered requests (Annex D.1.1 and D.1.2.2).
//!
//! Nothing scans the store: each operation takes amortised logarithmic time.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;
use std::time::Instant;

use super::Ticket;
use crate::{MessageId, TransactionId};

#[derive(Debug, Default)]
pub(super) struct ReplyStore {
    /// A hash of each request, and when it is forgotten.
    answered: BTreeMap<Ticket, (u64, Instant)>,
    /// When each of `answered` is forgotten, oldest first.
    expiries: VecDeque<(Instant, Ticket)>,
    /// The replies that are neither acknowledged nor discarded.
    replies: BTreeMap<Ticket, Box<[u8]>>,
    bytes: usize,
    /// This many of `expiries`, from the front, are known to have no reply any more.
    discarded: usize,
}

impl ReplyStore {
    pub(super) fn len(&self) -> usize {
        self.answered.len()
    }

    /// Another request under the same ticket is no repeat: its sender has started its numbers anew.
    pub(super) fn contains(&self, ticket: &Ticket, fingerprint: u64) -> bool {
        self.answered.get(ticket).is_some_and(|&(stored, _)| stored == fingerprint)
    }

    pub(super) fn reply(&self, ticket: &Ticket) -> Option<&[u8]> {
        self.replies.get(ticket).map(AsRef::as_ref)
    }

    pub(super) fn insert(
        &mut self,
        (ticket, fingerprint): (&Ticket, u64),
        reply: Option<&[u8]>,
        expiry: Instant,
        max_bytes: usize,
    ) {
        self.answered.insert(ticket.clone(), (fingerprint, expiry));
        self.bytes -= self.replies.remove(ticket).map_or(0, |reply| reply.len());
        self.expiries.push_back((expiry, ticket.clone()));
        if let Some(reply) = reply {
            self.replies.insert(ticket.clone(), reply.into());
            self.bytes += reply.len();
        }
        while self.bytes > max_bytes
            && let Some((_, oldest)) = self.expiries.get(self.discarded)
        {
            self.bytes -= self.replies.remove(oldest).map_or(0, |reply| reply.len());
            self.discarded += 1;
        }
    }

    /// Frees the replies, but remembers that their requests were answered.
    pub(super) fn acknowledge(&mut self, mid: &MessageId, ids: RangeInclusive<TransactionId>) {
        if ids.is_empty() {
            return;
        }
        let ticket = |id: &TransactionId| Ticket { mid: mid.clone(), id: *id };
        let freed = self.replies.extract_if(ticket(ids.start())..=ticket(ids.end()), |_, _| true);
        self.bytes -= freed.map(|(_, reply)| reply.len()).sum::<usize>();
    }

    pub(super) fn forget(&mut self, ticket: &Ticket) {
        self.answered.remove(ticket);
        self.bytes -= self.replies.remove(ticket).map_or(0, |reply| reply.len());
    }

    pub(super) fn next_expiry(&self) -> Option<Instant> {
        self.expiries.front().map(|(expiry, _)| *expiry)
    }

    pub(super) fn expire(&mut self, now: Instant) {
        while let Some((_, ticket)) = self.expiries.pop_front_if(|(expiry, _)| *expiry <= now) {
            if self.answered.get(&ticket).is_some_and(|&(_, expiry)| expiry <= now) {
                self.forget(&ticket);
            }
            self.discarded = self.discarded.saturating_sub(1);
        }
    }
}
