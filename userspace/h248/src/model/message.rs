//! Messages and the transactions in them (clause 8).

use std::fmt;
use std::ops::RangeInclusive;

use super::{Action, ActionReply, MessageId};
use crate::ErrorCode;

/// The protocol versions that this crate reads and writes.
pub const VERSIONS: RangeInclusive<u8> = 1..=3;

/// One H.248 message (clause 8.3). It prints as pretty text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    /// The interim authentication header, which this crate carries but does not verify.
    pub authentication: Option<Authentication>,
    /// The protocol version.
    pub version: u8,
    /// The sender.
    pub mid: MessageId,
    /// What the message says.
    pub body: Body,
}

impl Message {
    /// A message that carries `transactions`.
    pub fn new(version: u8, mid: MessageId, transactions: Vec<Transaction>) -> Self {
        Self { authentication: None, version, mid, body: Body::Transactions(transactions) }
    }

    /// The transactions, of which a message that reports an error has none.
    pub fn transactions(&self) -> &[Transaction] {
        match &self.body {
            Body::Error(_) => &[],
            Body::Transactions(transactions) => transactions,
        }
    }
}

/// The header of the interim AH scheme (clause 10.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Authentication {
    /// The security parameter index.
    pub security_parameter_index: u32,
    /// The sequence number.
    pub sequence_number: u32,
    /// The integrity check value, of 12 to 32 octets.
    pub data: Vec<u8>,
}

/// What follows a message's header.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Body {
    /// The peer could not use a message as a whole.
    Error(ErrorDescriptor),
    /// One transaction or more, each independent of the others.
    Transactions(Vec<Transaction>),
}

/// Identifies a transaction among those that one sender started (clause 8.1.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransactionId(pub u32);

impl fmt::Display for TransactionId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// One part of a transaction's exchange (clause 8.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Transaction {
    /// Commands to carry out.
    Request(Request),
    /// Their outcome.
    Reply(Reply),
    /// The request is still being worked on (clause 8.2.3).
    Pending(TransactionId),
    /// The replies with these identifiers have arrived (Annex D.1.2.2).
    Acknowledgement(Vec<RangeInclusive<TransactionId>>),
    /// This segment of a reply has arrived (version 3).
    SegmentReply(TransactionId, Segment),
}

/// A TransactionRequest (clause 8.2.1).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    /// Chosen by the sender.
    pub id: TransactionId,
    /// To be carried out in order, stopping at the first failure of a command not optional.
    pub actions: Vec<Action>,
}

/// The replies to a request's actions, or the error that kept it from starting.
pub type Outcome = Result<Vec<ActionReply>, ErrorDescriptor>;

/// A TransactionReply (clause 8.2.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reply {
    /// That of the request.
    pub id: TransactionId,
    /// ImmAckRequired: the receiver is to acknowledge at once.
    pub acknowledge_immediately: bool,
    /// Present if the reply is spread over several messages (version 3).
    pub segment: Option<Segment>,
    /// What became of the request.
    pub outcome: Outcome,
}

impl Reply {
    /// A reply in one piece that asks for no acknowledgement.
    pub fn new(id: TransactionId, outcome: Outcome) -> Self {
        Self { id, acknowledge_immediately: false, segment: None, outcome }
    }

    /// The first error at any level: transaction, action or command.
    pub fn error(&self) -> Option<&ErrorDescriptor> {
        match &self.outcome {
            Ok(actions) => actions.iter().find_map(ActionReply::first_error),
            Err(error) => Some(error),
        }
    }
}

/// The place of one message in a segmented reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Segment {
    /// Counted from 1.
    pub number: u16,
    /// Whether this is the final segment.
    pub last: bool,
}

/// An Error descriptor (clause 7.1.19).
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("error {}: {}", code.0, text.as_deref().or(code.text()).unwrap_or("no explanation"))]
pub struct ErrorDescriptor {
    /// What kind of error it is.
    pub code: ErrorCode,
    /// The cause. Both encoders replace the characters that Annex B cannot quote.
    pub text: Option<String>,
}

impl ErrorDescriptor {
    /// An error with a text that names its cause.
    pub fn new(code: ErrorCode, text: impl Into<String>) -> Self {
        Self { code, text: Some(text.into()) }
    }

    /// The text in the characters that both encodings allow.
    pub(crate) fn printable_text(&self) -> Option<String> {
        let printable = |character| match character {
            '"' => '\'',
            '\t' | ' '..='~' => character,
            _ => '?',
        };
        Some(self.text.as_ref()?.chars().map(printable).collect())
    }
}

impl From<ErrorCode> for ErrorDescriptor {
    /// The error with its standard text.
    fn from(code: ErrorCode) -> Self {
        Self { code, text: code.text().map(String::from) }
    }
}
