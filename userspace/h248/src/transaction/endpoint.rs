//! One end of any number of control associations.

use std::hash::Hash;
use std::mem::take;
use std::time::Instant;

use super::outbox::Outbox;
use super::reply_store::ReplyStore;
use super::requester::Requester;
use super::responder::Responder;
use super::{Event, Link, SendError, Settings, Ticket, Transmit, Transport};
use crate::{
    Action, Body, Broken, DecodeError, Encoding, ErrorCode, Message, MessageId, Outcome, Reply,
    Transaction, TransactionId, VERSIONS,
};

/// The transaction layer of a gateway or controller.
///
/// `P` is the caller's key for a peer. By default a reply counts only if it comes under the key that
/// its request went to. Repeats of a request are recognised by the sender's mId, the identifier and
/// the content, whatever the key, so input from peers that are not trusted should be dropped before it gets here.
#[derive(Debug)]
pub struct Endpoint<P> {
    outbox: Outbox<P>,
    responder: Responder<P>,
    requester: Requester<P>,
}

impl<P: Clone + Eq + Hash> Endpoint<P> {
    /// An endpoint that calls itself `mid`.
    pub fn new(mid: MessageId, settings: Settings) -> Self {
        Self {
            requester: Requester::new(settings.seed),
            responder: Responder::new(),
            outbox: Outbox::new(mid, settings),
        }
    }

    /// The timers and limits, which a controller may set through the root package. A change
    /// applies to timers that start after it.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.outbox.settings
    }

    /// Sends a request, and repeats it until it ends in [`Event::Reply`] or [`Event::Failed`].
    pub fn request(
        &mut self,
        now: Instant,
        link: &Link<P>,
        actions: Vec<Action>,
    ) -> Result<TransactionId, SendError> {
        self.requests(now, link, vec![actions]).map(|ids| ids[0])
    }

    /// Sends several requests in one message. On an error, none is sent.
    pub fn requests(
        &mut self,
        now: Instant,
        link: &Link<P>,
        requests: Vec<Vec<Action>>,
    ) -> Result<Vec<TransactionId>, SendError> {
        self.requester.send(&mut self.outbox, now, link, requests)
    }

    /// Sends a request in the same message as the [`reply`](Self::reply) that has just been given
    /// over `link`, or in its own if the two are too long for one. It is repeated on its own.
    pub fn request_with_reply(
        &mut self,
        now: Instant,
        link: &Link<P>,
        actions: Vec<Action>,
    ) -> Result<TransactionId, SendError> {
        self.request(now, link, actions).inspect(|_| _ = self.outbox.join_last_two(link))
    }

    /// Stops repeating a request, and ignores its reply. Returns whether it was outstanding.
    pub fn cancel(&mut self, id: TransactionId) -> bool {
        self.requester.cancel(id)
    }

    /// Answers an [`Event::Request`], in the version and encoding that it came in.
    pub fn reply(
        &mut self,
        now: Instant,
        ticket: &Ticket,
        outcome: Outcome,
    ) -> Result<(), SendError> {
        self.responder.reply(&mut self.outbox, now, ticket, outcome)
    }

    /// Sends a Pending now, for a request that is known to take long.
    pub fn pending(&mut self, ticket: &Ticket) -> Result<(), SendError> {
        self.responder.pending(&mut self.outbox, ticket)
    }

    /// Forgets every answered request, for when the peer has restarted and may use the same
    /// identifiers anew (Annex D.1.2.2).
    pub fn forget_replies(&mut self) {
        self.responder.store = ReplyStore::default();
    }

    /// The reply that a repeat of the request would get.
    pub fn stored_reply(&self, ticket: &Ticket) -> Option<&[u8]> {
        self.responder.store.reply(ticket)
    }

    /// Takes it that requests in the message `input` were answered before a restart, so that until
    /// `expiry` their repeats get the [`stored_reply`](Self::stored_reply) that `replies` has for
    /// them. Call it for the oldest message first.
    pub fn recall<'a>(
        &mut self,
        input: &[u8],
        replies: impl Fn(TransactionId) -> Option<&'a [u8]>,
        expiry: Instant,
    ) {
        let (mid, transactions, broken) = match Message::decode(input) {
            Ok(Message { mid, body: Body::Transactions(all), .. }) => (Some(mid), all, None),
            Ok(_) => return,
            Err(DecodeError { salvage, .. }) => match salvage.broken {
                Broken::Request(it) => {
                    (salvage.mid, salvage.transactions, Some((it.id, it.actions)))
                }
                _ => (salvage.mid, salvage.transactions, None),
            },
        };
        let requests = transactions.into_iter().filter_map(|transaction| match transaction {
            Transaction::Request(request) => Some((request.id, request.actions)),
            _ => None,
        });
        for (id, actions) in requests.chain(broken) {
            if let (Some(mid), Some(reply)) = (mid.clone(), replies(id)) {
                self.responder.recall(&self.outbox, &Ticket { mid, id }, &actions, reply, expiry);
            }
        }
    }

    /// Forgets that a request was answered, for when it has been undone. A repeat is run anew.
    pub fn forget_reply(&mut self, ticket: &Ticket) {
        self.responder.store.forget(ticket);
    }

    /// Takes one message: a datagram, an SCTP message, or the content of a TPKT frame.
    pub fn handle_input(&mut self, now: Instant, peer: P, transport: Transport, input: &[u8]) {
        let encoding = match Encoding::detect(input) {
            Some(Encoding::Ber) => self.outbox.settings.binary_encoding,
            text => text.unwrap_or(Encoding::Pretty),
        };
        let link = |version| Link { peer: peer.clone(), transport, encoding, version };
        match Message::decode(input) {
            Ok(Message { body: Body::Error(error), .. }) => {
                self.outbox.report(Event::PeerError { peer, error });
            }
            Ok(Message { version, mid, body: Body::Transactions(transactions), .. }) => {
                self.dispatch(now, &link(version), &mid, transactions, input.len());
            }
            Err(mut error) => {
                // What does not even start like H.248 gets no answer, lest it be a reflection.
                if let Some(version) = error.salvage.version {
                    let link = link(version.clamp(*VERSIONS.start(), *VERSIONS.end()));
                    self.salvage(now, &link, &mut error, input.len());
                }
                self.outbox.report(Event::Malformed { peer, error });
            }
        }
    }

    /// Returns false if the message was refused as a whole.
    fn dispatch(
        &mut self,
        now: Instant,
        link: &Link<P>,
        mid: &MessageId,
        transactions: Vec<Transaction>,
        length: usize,
    ) -> bool {
        let Self { outbox, responder, requester } = self;
        let requests = transactions.iter().filter(|item| matches!(item, Transaction::Request(_)));
        if requests.count() > outbox.settings.max_requests_in_message {
            outbox.send_body(link, Body::Error(ErrorCode::TOO_MANY_TRANSACTIONS.into()));
            return false;
        }
        for transaction in transactions {
            match transaction {
                Transaction::Request(request) => {
                    let ticket = Ticket { mid: mid.clone(), id: request.id };
                    responder.receive(outbox, now, link, ticket, request.actions, None);
                }
                Transaction::Reply(Reply { id: TransactionId(0), outcome: Err(error), .. }) => {
                    outbox.report(Event::PeerError { peer: link.peer.clone(), error });
                }
                Transaction::Reply(reply) => {
                    requester.receive_reply(outbox, now, link, reply, length);
                }
                Transaction::Pending(id) => requester.receive_pending(outbox, now, &link.peer, id),
                Transaction::Acknowledgement(ranges) => {
                    for ids in ranges {
                        responder.store.acknowledge(mid, ids);
                    }
                }
                // This endpoint never sends a reply in segments, so none awaits confirmation.
                Transaction::SegmentReply(..) => {}
            }
        }
        true
    }

    /// Handles what came before an error, then answers the error as clause 8.2.2 asks.
    fn salvage(&mut self, now: Instant, link: &Link<P>, error: &mut DecodeError, length: usize) {
        let descriptor = error.descriptor();
        let salvage = &mut *error.salvage;
        let Some(mid) = salvage.mid.as_ref().filter(|_| salvage.broken != Broken::Message) else {
            return self.outbox.send_body(link, Body::Error(descriptor));
        };
        if !self.dispatch(now, link, mid, take(&mut salvage.transactions), length) {
            return;
        }
        match &salvage.broken {
            Broken::Transaction => {
                let reply = Reply::new(TransactionId(0), Err(descriptor));
                self.outbox.send(link, Transaction::Reply(reply));
            }
            Broken::Request(request) => {
                let ticket = Ticket { mid: mid.clone(), id: request.id };
                let defect = Some(Box::new((request.clone(), descriptor)));
                self.responder.receive(
                    &mut self.outbox,
                    now,
                    link,
                    ticket,
                    request.actions.clone(),
                    defect,
                );
            }
            Broken::Reply(id) => {
                self.requester.receive_malformed_reply(&mut self.outbox, &link.peer, *id);
            }
            Broken::Message | Broken::Response => {}
        }
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next needed.
    pub fn next_timeout(&self) -> Option<Instant> {
        self.responder.next_timeout().into_iter().chain(self.requester.next_timeout()).min()
    }

    /// Does whatever has fallen due by `now`.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.responder.handle_timeout(&mut self.outbox, now);
        self.requester.handle_timeout(&mut self.outbox, now);
    }

    /// The next message to send.
    pub fn poll_transmit(&mut self) -> Option<Transmit<P>> {
        self.outbox.transmits.pop_front()
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<Event<P>> {
        self.outbox.events.pop_front()
    }
}
