//! The side that receives requests: each is carried out at most once (Annex D.1.1, D.1.4).

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use super::outbox::Outbox;
use super::reply_store::ReplyStore;
use super::schedule::Schedule;
use super::{Event, Link, SendError, Ticket, Transport};
use crate::{Action, Body, BrokenRequest, ErrorCode, ErrorDescriptor, Outcome, Reply, Transaction};

/// The syntax error that cut a request short.
pub(super) type Defect = Box<(BrokenRequest, ErrorDescriptor)>;

/// A request that awaits the caller's reply. Its deadline is that of the next Pending.
#[derive(Debug)]
struct Running<P> {
    link: Link<P>,
    fingerprint: u64,
    defect: Option<Defect>,
    timed_pendings: u32,
    sent_pending: bool,
}

#[derive(Debug)]
pub(super) struct Responder<P> {
    running: Schedule<Ticket, Running<P>>,
    pub(super) store: ReplyStore,
    hasher: RandomState,
}

impl<P: Clone> Responder<P> {
    pub(super) fn new() -> Self {
        Self { running: Schedule::new(), store: ReplyStore::default(), hasher: RandomState::new() }
    }

    pub(super) fn receive(
        &mut self,
        outbox: &mut Outbox<P>,
        now: Instant,
        link: &Link<P>,
        ticket: Ticket,
        actions: Vec<Action>,
        defect: Option<Defect>,
    ) {
        self.store.expire(now);
        let fingerprint = self.hasher.hash_one(&actions);
        if self.store.contains(&ticket, fingerprint) {
            if let Some(reply) = self.store.reply(&ticket) {
                outbox.send_bytes(&link.peer, reply.to_vec());
            }
            return;
        }
        if let Some(running) = self.running.get_mut(&ticket) {
            // The repeat may have come over a new connection.
            running.link = link.clone();
            return running.send_pending(outbox, &ticket);
        }
        let settings = &outbox.settings;
        if self.running.len() >= settings.max_running
            || self.running.len() + self.store.len() >= settings.max_remembered
        {
            // It is no reply: that could not be remembered, and a repeat might then run after all.
            let cause = format!("too many transactions at once: repeat {} later", ticket.id);
            let error = ErrorDescriptor::new(ErrorCode::INSUFFICIENT_RESOURCES, cause);
            outbox.send_body(link, Body::Error(error));
            return outbox.report(Event::Dropped(ticket));
        }
        let running = Running {
            link: link.clone(),
            fingerprint,
            defect,
            timed_pendings: 0,
            sent_pending: false,
        };
        if actions.is_empty() {
            // Only the syntax error is left to send, and an error can always be encoded.
            _ = self.finish(outbox, now, &ticket, running, Ok(Vec::new()));
            return;
        }
        self.running.insert(ticket.clone(), now + settings.pending_after, running);
        outbox.report(Event::Request { ticket, link: link.clone(), actions });
    }

    pub(super) fn recall(
        &mut self,
        outbox: &Outbox<P>,
        ticket: &Ticket,
        actions: &[Action],
        reply: &[u8],
        expiry: Instant,
    ) {
        let request = (ticket, self.hasher.hash_one(actions));
        self.store.insert(request, Some(reply), expiry, outbox.settings.max_stored_bytes);
    }

    pub(super) fn pending(
        &mut self,
        outbox: &mut Outbox<P>,
        ticket: &Ticket,
    ) -> Result<(), SendError> {
        let running = self.running.get_mut(ticket).ok_or(SendError::NotRunning(ticket.id))?;
        running.send_pending(outbox, ticket);
        Ok(())
    }

    pub(super) fn reply(
        &mut self,
        outbox: &mut Outbox<P>,
        now: Instant,
        ticket: &Ticket,
        outcome: Outcome,
    ) -> Result<(), SendError> {
        let running = self.running.remove(ticket).ok_or(SendError::NotRunning(ticket.id))?;
        self.finish(outbox, now, ticket, running, outcome)
    }

    /// Sends and stores the reply, or an error in its place if it cannot be sent.
    fn finish(
        &mut self,
        outbox: &mut Outbox<P>,
        now: Instant,
        ticket: &Ticket,
        running: Running<P>,
        outcome: Outcome,
    ) -> Result<(), SendError> {
        let Running { link, fingerprint, defect, sent_pending, .. } = running;
        let outcome = match defect {
            Some(defect) => defect.0.conclude(outcome, defect.1),
            None => outcome,
        };
        let acknowledge_immediately = sent_pending && link.transport == Transport::Unreliable;
        let encode = |outcome| {
            let reply = Reply { acknowledge_immediately, ..Reply::new(ticket.id, outcome) };
            outbox.encode(&link, Body::Transactions(vec![Transaction::Reply(reply)]))
        };
        let (bytes, result) = match encode(outcome) {
            Ok(bytes) => (Some(bytes), Ok(())),
            Err(error) => {
                let code = match error {
                    SendError::TooLong(_) => ErrorCode::REPLY_TOO_LARGE,
                    _ => ErrorCode::INTERNAL_FAILURE,
                };
                let explained = encode(Err(ErrorDescriptor::new(code, error.to_string())));
                (explained.or_else(|_| encode(Err(code.into()))).ok(), Err(error))
            }
        };
        let settings = &outbox.settings;
        self.store.insert(
            (ticket, fingerprint),
            bytes.as_deref(),
            now + settings.long_timer,
            settings.max_stored_bytes,
        );
        if let Some(bytes) = bytes {
            outbox.send_bytes(&link.peer, bytes);
        }
        result
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.running.next_deadline().into_iter().chain(self.store.next_expiry()).min()
    }

    pub(super) fn handle_timeout(&mut self, outbox: &mut Outbox<P>, now: Instant) {
        self.store.expire(now);
        for (ticket, mut running) in self.running.take_due(now) {
            if running.timed_pendings < outbox.settings.max_pendings_sent {
                running.timed_pendings += 1;
                running.send_pending(outbox, &ticket);
                self.running.insert(ticket, now + outbox.settings.pending_after, running);
            } else {
                _ = self.finish(
                    outbox,
                    now,
                    &ticket,
                    running,
                    Err(ErrorCode::TOO_MANY_PENDINGS.into()),
                );
                outbox.report(Event::Abandoned(ticket));
            }
        }
    }
}

impl<P: Clone> Running<P> {
    fn send_pending(&mut self, outbox: &mut Outbox<P>, ticket: &Ticket) {
        self.sent_pending = true;
        outbox.send(&self.link, Transaction::Pending(ticket.id));
    }
}
