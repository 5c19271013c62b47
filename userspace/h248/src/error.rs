//! Why a message could not be read or written, and what of it is left to answer.

use std::fmt;

use crate::{
    Action, ActionReply, ContextId, ErrorCode, ErrorDescriptor, MessageId, Name, Outcome,
    TerminationId, Transaction, TransactionId, Value, Verb,
};

/// A message that does not follow Annex A or B.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{position}: {cause} (error {code})")]
pub struct DecodeError {
    /// Where reading stopped.
    pub position: Position,
    /// The code to answer with (clause 8.2.2).
    pub code: ErrorCode,
    /// What was wrong there.
    pub cause: String,
    /// What had been read by then.
    pub salvage: Box<Salvage>,
}

impl DecodeError {
    /// The error as the peer is to be told it.
    pub fn descriptor(&self) -> ErrorDescriptor {
        ErrorDescriptor::new(self.code, format!("{}: {}", self.position, self.cause))
    }
}

/// A place in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// In text.
    Text {
        /// Counted from 1.
        line: usize,
        /// In characters, counted from 1.
        column: usize,
    },
    /// In BER: the number of bytes before it.
    Offset(usize),
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text { line, column } => write!(formatter, "line {line}, column {column}"),
            Self::Offset(offset) => write!(formatter, "byte {offset}"),
        }
    }
}

/// The part of a message that came before an error.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Salvage {
    /// The version in the header, even one that is not supported.
    pub version: Option<u8>,
    /// The sender.
    pub mid: Option<MessageId>,
    /// The transactions that were complete.
    pub transactions: Vec<Transaction>,
    /// What the error was in.
    pub broken: Broken,
}

/// The part of a message that holds an error.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Broken {
    /// The header, or the frame around the transactions.
    #[default]
    Message,
    /// A transaction whose kind or request identifier is unreadable. Its reply has identifier 0.
    Transaction,
    /// A request whose identifier was read.
    Request(BrokenRequest),
    /// The reply with this identifier.
    Reply(TransactionId),
    /// Something else that is never answered, such as a Pending or an error message.
    Response,
}

/// The readable start of a request. Clause 8.2.2 has the receiver carry out these actions and
/// then report the error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BrokenRequest {
    /// The request's identifier.
    pub id: TransactionId,
    /// What came before the error. The last action may have lost commands.
    pub actions: Vec<Action>,
    /// The context of the action that holds the error, if it was read.
    pub context: Option<ContextId>,
    /// Whether the last of `actions` is the one that holds the error.
    pub last_is_unfinished: bool,
}

impl BrokenRequest {
    /// Adds the syntax error to the outcome of [`actions`](Self::actions), unless one of them
    /// failed and so ended the transaction earlier.
    pub fn conclude(&self, outcome: Outcome, error: ErrorDescriptor) -> Outcome {
        let mut replies = outcome?;
        let optional = |verb| {
            let mut commands = self.actions.iter().flat_map(|action| &action.commands);
            commands.any(|command| command.optional && command.verb == verb)
        };
        let stopped = replies.last().is_some_and(|reply| {
            let failed = reply.commands.last().filter(|command| command.error().is_some());
            reply.error.is_some() || failed.is_some_and(|command| !optional(command.verb))
        });
        match (replies.last_mut(), self.context) {
            _ if stopped => {}
            (None, None) => return Err(error),
            (Some(last), _) if self.last_is_unfinished => last.error = Some(error),
            (_, context) => replies.push(ActionReply::failed(context.unwrap_or_default(), error)),
        }
        Ok(replies)
    }
}

/// A message that has no form in BER. Text can always be written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The registry has no number for a package, item or parameter.
    #[error("`{0}` has no binary identifier")]
    UnknownName(Name),
    /// The name is not one of those listed at [`TerminationId`].
    #[error("termination `{0}` has no binary form")]
    Termination(TerminationId),
    /// A value is not of the type that the registry gives for the name.
    #[error("`{1}` is not a value of the type of `{0}`")]
    Value(Name, Value),
    /// The line is not one of those in Annex C.11.
    #[error("the SDP line `{0}` has no binary form")]
    SdpLine(String),
    /// The command cannot carry that descriptor.
    #[error("{0} cannot carry a {1} descriptor")]
    IllegalDescriptor(Verb, &'static str),
    /// Something that the ASN.1 requires is absent.
    #[error("{0} is missing")]
    Missing(&'static str),
}
