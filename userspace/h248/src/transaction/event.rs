//! What an endpoint hands back.

use super::Link;
use crate::{Action, DecodeError, EncodeError, ErrorDescriptor, MessageId, Reply, TransactionId};

/// One message to send. On TCP it still needs its [frame](crate::tpkt::encode).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transmit<P> {
    /// Where to.
    pub peer: P,
    /// The encoded message.
    pub bytes: Vec<u8>,
}

/// Names a request that was received: what Annex D.1.1 detects repeats by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket {
    /// The sender, as it calls itself.
    pub mid: MessageId,
    /// Its identifier for the request.
    pub id: TransactionId,
}

/// Something for the caller to act on or to log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event<P> {
    /// A new request, to be carried out and passed to [`reply`](super::Endpoint::reply).
    ///
    /// If a syntax error cut it short, these are the actions before the error, and the endpoint
    /// adds the error to the reply (clause 8.2.2).
    Request {
        /// What to reply with.
        ticket: Ticket,
        /// How it came, and so how the reply goes.
        link: Link<P>,
        /// What is asked.
        actions: Vec<Action>,
    },
    /// The reply to a request of this endpoint, with its segments joined. Each request that is not
    /// cancelled ends in one `Reply` or one `Failed`.
    Reply {
        /// Who sent it.
        peer: P,
        /// What it says.
        reply: Reply,
    },
    /// A request of this endpoint will get no reply.
    Failed {
        /// Who was asked.
        peer: P,
        /// The request.
        id: TransactionId,
        /// Why not.
        failure: Failure,
    },
    /// The peer could not read a message, and cannot say which request it held.
    PeerError {
        /// Who says so.
        peer: P,
        /// What it says.
        error: ErrorDescriptor,
    },
    /// A message could not be read. Whatever answer is due has been sent.
    Malformed {
        /// Who sent it.
        peer: P,
        /// What was wrong. The transactions that it salvaged have been taken out and handled.
        error: DecodeError,
    },
    /// The caller took so long over a request that the endpoint answered it with error 506.
    Abandoned(Ticket),
    /// A request was dropped unanswered because a limit in the settings was reached.
    Dropped(Ticket),
}

/// Why a request has no reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// T-MAX has passed (Annex D.1.5).
    #[error("no reply came in time")]
    Timeout,
    /// The peer sent more Pendings than the settings allow.
    #[error("the peer sent too many Pendings")]
    TooManyPendings,
    /// The reply had a syntax error.
    #[error("the reply could not be read")]
    MalformedReply,
    /// The segments of the reply outgrew the limit in the settings.
    #[error("the reply is too large")]
    ReplyTooLarge,
}

/// Why a request or reply was not sent as given.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SendError {
    /// It has no form in the link's encoding. In place of a reply, error 500 was sent.
    #[error(transparent)]
    Encode(#[from] EncodeError),
    /// It has this many bytes, which is too many. In place of a reply, error 533 was sent.
    #[error("a message of {0} bytes is too long")]
    TooLong(usize),
    /// The request was answered already, or abandoned.
    #[error("transaction {0} is not awaiting a reply")]
    NotRunning(TransactionId),
}
