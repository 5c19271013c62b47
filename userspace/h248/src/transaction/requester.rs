//! The side that sends requests: each is repeated until it is answered (Annex D.1.3 to D.1.5).

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use super::acknowledger::Acknowledger;
use super::outbox::Outbox;
use super::schedule::Schedule;
use super::segments::Segments;
use super::{Event, Failure, Link, SendError, Settings, Transport};
use crate::{Action, Body, Reply, Request, Transaction, TransactionId};

/// A request without a reply. Its deadline is that of the next repeat, or of giving up.
#[derive(Debug)]
struct Outstanding<P> {
    link: Link<P>,
    bytes: Vec<u8>,
    interval: Duration,
    give_up_at: Instant,
    pendings: u32,
    segments: Segments,
}

#[derive(Debug)]
pub(super) struct Requester<P> {
    outstanding: Schedule<TransactionId, Outstanding<P>>,
    acknowledger: Acknowledger<P>,
    latest_id: u32,
}

impl<P: Clone + Eq + Hash> Requester<P> {
    pub(super) fn new(seed: u64) -> Self {
        // Starting low leaves a billion identifiers for peers that hold them in a signed integer.
        let latest_id = (seed % (1 << 30)) as u32;
        Self { outstanding: Schedule::new(), acknowledger: Acknowledger::new(), latest_id }
    }

    /// Identifier 0 is kept for replies to unreadable requests (clause 8.1.1).
    fn next_id(&mut self) -> TransactionId {
        loop {
            self.latest_id = self.latest_id.checked_add(1).unwrap_or(1);
            let id = TransactionId(self.latest_id);
            if self.outstanding.get(&id).is_none() {
                return id;
            }
        }
    }

    pub(super) fn send(
        &mut self,
        outbox: &mut Outbox<P>,
        now: Instant,
        link: &Link<P>,
        requests: Vec<Vec<Action>>,
    ) -> Result<Vec<TransactionId>, SendError> {
        let ids: Vec<_> = requests.iter().map(|_| self.next_id()).collect();
        let transactions: Vec<_> = (ids.iter().zip(requests))
            .map(|(&id, actions)| Transaction::Request(Request { id, actions }))
            .collect();
        // Each is repeated in a message of its own, since each is answered on its own.
        let alone = (transactions.chunks(1))
            .map(|one| outbox.encode(link, Body::Transactions(one.to_vec())))
            .collect::<Result<Vec<_>, _>>()?;
        let together = match &alone[..] {
            [] => return Ok(ids),
            [only] => only.clone(),
            _ => outbox.encode(link, Body::Transactions(transactions))?,
        };
        outbox.send_bytes(&link.peer, together);
        let settings = &outbox.settings;
        let interval = match link.transport {
            Transport::Unreliable => settings.first_interval,
            Transport::Reliable => settings.max_interval,
        };
        for (&id, bytes) in ids.iter().zip(alone) {
            let request = Outstanding {
                link: link.clone(),
                bytes,
                interval,
                give_up_at: now + settings.give_up_after,
                pendings: 0,
                segments: Segments::default(),
            };
            self.wait(id, now + interval, request);
        }
        Ok(ids)
    }

    fn wait(&mut self, id: TransactionId, until: Instant, request: Outstanding<P>) {
        self.outstanding.insert(id, until.min(request.give_up_at), request);
    }

    /// The peer is at work on the request, so it is repeated slowly and given more time.
    fn wait_longer(
        &mut self,
        settings: &Settings,
        now: Instant,
        id: TransactionId,
        mut request: Outstanding<P>,
    ) {
        request.interval = settings.max_interval;
        request.give_up_at = now + settings.give_up_after;
        self.wait(id, now + request.interval, request);
    }

    pub(super) fn cancel(&mut self, id: TransactionId) -> bool {
        self.outstanding.remove(&id).is_some()
    }

    fn take(&mut self, settings: &Settings, peer: &P, id: TransactionId) -> Option<Outstanding<P>> {
        self.outstanding
            .get(&id)
            .filter(|request| settings.any_peer_may_reply || request.link.peer == *peer)?;
        self.outstanding.remove(&id)
    }

    pub(super) fn receive_pending(
        &mut self,
        outbox: &mut Outbox<P>,
        now: Instant,
        peer: &P,
        id: TransactionId,
    ) {
        let Some(mut request) = self.take(&outbox.settings, peer, id) else {
            return;
        };
        if request.pendings >= outbox.settings.max_pendings_received {
            return request.fail(outbox, id, Failure::TooManyPendings);
        }
        request.pendings += 1;
        self.wait_longer(&outbox.settings, now, id, request);
    }

    pub(super) fn receive_malformed_reply(
        &mut self,
        outbox: &mut Outbox<P>,
        peer: &P,
        id: TransactionId,
    ) {
        if let Some(request) = self.take(&outbox.settings, peer, id) {
            request.fail(outbox, id, Failure::MalformedReply);
        }
    }

    /// `length` is that of the message that the reply came in.
    pub(super) fn receive_reply(
        &mut self,
        outbox: &mut Outbox<P>,
        now: Instant,
        link: &Link<P>,
        mut reply: Reply,
        length: usize,
    ) {
        let id = reply.id;
        let acknowledgement = || Transaction::Acknowledgement(vec![id..=id]);
        if let Some(segment) = reply.segment {
            outbox.send(link, Transaction::SegmentReply(id, segment));
        }
        let Some(mut request) = self.take(&outbox.settings, &link.peer, id) else {
            // The peer repeats such a reply until an acknowledgement gets through.
            if reply.acknowledge_immediately && self.outstanding.get(&id).is_none() {
                outbox.send(link, acknowledgement());
            }
            return;
        };
        if let Some(segment) = reply.segment.take() {
            let segments = &mut request.segments;
            segments.add(segment, reply.outcome, length);
            if segments.bytes > outbox.settings.max_segmented_length {
                return request.fail(outbox, id, Failure::ReplyTooLarge);
            }
            match segments.join() {
                Some(outcome) => reply.outcome = outcome,
                None => return self.wait(id, now + outbox.settings.max_interval, request),
            }
        }
        let followed_pending = request.pendings > 0 && link.transport == Transport::Unreliable;
        if reply.acknowledge_immediately || followed_pending {
            outbox.send(&request.link, acknowledgement());
        } else if let Some(delay) = outbox.settings.acknowledge_after {
            // The reply's header has the version that a registration has just agreed.
            self.acknowledger.defer(
                Link { version: link.version, ..request.link },
                id,
                now + delay,
            );
        }
        outbox.report(Event::Reply { peer: link.peer.clone(), reply });
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.outstanding.next_deadline().into_iter().chain(self.acknowledger.next_timeout()).min()
    }

    pub(super) fn handle_timeout(&mut self, outbox: &mut Outbox<P>, now: Instant) {
        self.acknowledger.handle_timeout(outbox, now);
        for (id, mut request) in self.outstanding.take_due(now) {
            if now >= request.give_up_at {
                request.fail(outbox, id, Failure::Timeout);
                continue;
            }
            outbox.send_bytes(&request.link.peer, request.bytes.clone());
            request.interval = request.interval.saturating_mul(2).min(outbox.settings.max_interval);
            let wait = match request.link.transport {
                Transport::Unreliable => {
                    jittered(request.interval, outbox.settings.seed, id, request.give_up_at - now)
                }
                Transport::Reliable => request.interval,
            };
            self.wait(id, now + wait, request);
        }
    }
}

/// Uniform between half of `interval` and all of it (Annex D.1.3), and different for each seed,
/// request and repeat.
fn jittered(interval: Duration, seed: u64, id: TransactionId, time_left: Duration) -> Duration {
    let mut hasher = DefaultHasher::new();
    (seed, id, time_left).hash(&mut hasher);
    interval.mul_f64(0.5 + hasher.finish() as f64 / u64::MAX as f64 / 2.0)
}

impl<P: Clone> Outstanding<P> {
    fn fail(self, outbox: &mut Outbox<P>, id: TransactionId, failure: Failure) {
        outbox.report(Event::Failed { peer: self.link.peer, id, failure });
    }
}
