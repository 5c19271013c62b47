//! Encodes what is to be sent, and queues it and the events for the caller.

use std::collections::VecDeque;

use super::{Event, Link, SendError, Settings, Transmit};
use crate::{Body, Message, MessageId, Transaction};

#[derive(Debug)]
pub(super) struct Outbox<P> {
    mid: MessageId,
    pub(super) settings: Settings,
    pub(super) transmits: VecDeque<Transmit<P>>,
    pub(super) events: VecDeque<Event<P>>,
}

impl<P: Clone> Outbox<P> {
    pub(super) fn new(mid: MessageId, settings: Settings) -> Self {
        Self { mid, settings, transmits: VecDeque::new(), events: VecDeque::new() }
    }

    pub(super) fn encode(&self, link: &Link<P>, body: Body) -> Result<Vec<u8>, SendError> {
        let message =
            Message { authentication: None, version: link.version, mid: self.mid.clone(), body };
        match message.encode(link.encoding)? {
            bytes if bytes.len() > self.settings.max_message_length => {
                Err(SendError::TooLong(bytes.len()))
            }
            bytes => Ok(bytes),
        }
    }

    pub(super) fn send_bytes(&mut self, peer: &P, bytes: Vec<u8>) {
        self.transmits.push_back(Transmit { peer: peer.clone(), bytes });
    }

    /// Sends a short message of the endpoint's own, which has a form in every encoding.
    pub(super) fn send_body(&mut self, link: &Link<P>, body: Body) {
        if let Ok(bytes) = self.encode(link, body) {
            self.send_bytes(&link.peer, bytes);
        }
    }

    pub(super) fn send(&mut self, link: &Link<P>, transaction: Transaction) {
        self.send_body(link, Body::Transactions(vec![transaction]));
    }

    pub(super) fn report(&mut self, event: Event<P>) {
        self.events.push_back(event);
    }
}

impl<P: Clone + Eq> Outbox<P> {
    /// Makes one message of the last two that wait, if both are for `link` and they fit.
    pub(super) fn join_last_two(&mut self, link: &Link<P>) -> Option<()> {
        let start = self.transmits.len().checked_sub(2)?;
        let mut transactions = Vec::new();
        for transmit in self.transmits.range(start..) {
            let message =
                Message::decode(&transmit.bytes).ok().filter(|_| transmit.peer == link.peer)?;
            let Body::Transactions(more) = message.body else { return None };
            transactions.extend(more);
        }
        let bytes = self.encode(link, Body::Transactions(transactions)).ok()?;
        self.transmits.truncate(start);
        self.send_bytes(&link.peer, bytes);
        Some(())
    }
}
