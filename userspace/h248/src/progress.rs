//! What both decoders keep track of, so that an error can be answered as clause 8.2.2 asks.

use std::mem::{discriminant, take};

use crate::{
    Action, Broken, BrokenRequest, Command, CommandReply, ContextId, DecodeError, Descriptor,
    ErrorCode, Position, Request, Salvage, Transaction, TransactionId, VERSIONS, Verb,
};

/// The longest message that is decoded, in bytes. It is twice what UDP or TPKT can carry, and
/// bounds the memory that a message can claim.
pub const MAX_MESSAGE_LENGTH: usize = 128 * 1024;

/// How deep Events descriptors may be embedded in each other. Version 3 sets no limit.
pub(crate) const MAX_EMBEDDING: u8 = 8;

/// An error on its way up. It is boxed to keep the results of the parsing functions small.
#[derive(Debug)]
pub(crate) struct Fault {
    pub(crate) offset: usize,
    /// Absent for a syntax error, whose code depends on how far the decoder had come.
    code: Option<ErrorCode>,
    cause: String,
}

pub(crate) type Parsed<T> = Result<T, Box<Fault>>;

#[cold]
pub(crate) fn syntax_error<T>(offset: usize, cause: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Fault { offset, code: None, cause: cause.into() }))
}

#[cold]
pub(crate) fn refusal<T>(offset: usize, code: ErrorCode, cause: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Fault { offset, code: Some(code), cause: cause.into() }))
}

#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) salvage: Salvage,
    /// The actions of the request being read that are complete.
    actions: Vec<Action>,
    /// The action being read.
    pub(crate) action: Action,
    context: Option<ContextId>,
    /// The code of a syntax error at this point, when it is within an action.
    scope: Option<ErrorCode>,
}

impl Progress {
    pub(crate) fn begin_request(&mut self, id: TransactionId) {
        self.salvage.broken = Broken::Request(BrokenRequest {
            id,
            actions: Vec::new(),
            context: None,
            last_is_unfinished: false,
        });
    }

    pub(crate) fn begin_action(&mut self) {
        self.scope = Some(ErrorCode::SYNTAX_IN_ACTION);
    }

    pub(crate) fn set_context(&mut self, context: ContextId) {
        self.action.context = context;
        self.context = Some(context);
    }

    pub(crate) fn begin_command(&mut self) {
        self.scope = Some(ErrorCode::SYNTAX_IN_COMMAND);
    }

    pub(crate) fn end_command(&mut self, command: Command, offset: usize) -> Parsed<()> {
        check_command(&command, offset)?;
        self.action.commands.push(command);
        self.begin_action();
        Ok(())
    }

    pub(crate) fn end_action(&mut self) {
        self.actions.push(take(&mut self.action));
        (self.context, self.scope) = (None, None);
    }

    pub(crate) fn end_request(&mut self, id: TransactionId) -> Transaction {
        Transaction::Request(Request { id, actions: take(&mut self.actions) })
    }

    pub(crate) fn into_error(mut self, fault: Fault, position: Position) -> DecodeError {
        if let Broken::Request(request) = &mut self.salvage.broken {
            request.actions = self.actions;
            request.context = self.context;
            request.last_is_unfinished = !self.action.commands.is_empty();
            if request.last_is_unfinished {
                request.actions.push(self.action);
            }
        }
        let code = fault.code.or(self.scope).unwrap_or(match self.salvage.broken {
            Broken::Transaction | Broken::Request(_) => ErrorCode::SYNTAX_IN_TRANSACTION,
            _ => ErrorCode::SYNTAX_IN_MESSAGE,
        });
        DecodeError { position, code, cause: fault.cause, salvage: Box::new(self.salvage) }
    }
}

pub(crate) fn check_length(input: &[u8]) -> Parsed<()> {
    if input.len() > MAX_MESSAGE_LENGTH {
        return syntax_error(0, format!("the message is longer than {MAX_MESSAGE_LENGTH} bytes"));
    }
    Ok(())
}

pub(crate) fn check_version(version: u8, offset: usize) -> Parsed<()> {
    if !VERSIONS.contains(&version) {
        let cause = format!("version {version} is not supported");
        return refusal(offset, ErrorCode::VERSION_NOT_SUPPORTED, cause);
    }
    Ok(())
}

fn check_command(command: &Command, offset: usize) -> Parsed<()> {
    let verb = command.verb;
    for (index, descriptor) in command.descriptors.iter().enumerate() {
        if !descriptor.is_legal_in_request(verb) {
            return illegal(descriptor, verb, offset);
        }
        let mut earlier = command.descriptors.iter().take(index);
        if earlier.any(|other| discriminant(other) == discriminant(descriptor)) {
            let cause = format!("{verb} has two {} descriptors", descriptor.name());
            return refusal(offset, ErrorCode::DESCRIPTOR_TWICE, cause);
        }
    }
    let has_method = || {
        let services = command.services();
        services.is_some_and(|change| change.method.is_some() || change.extension_method.is_some())
    };
    let missing = match verb {
        _ if command.terminations.is_empty() => "a termination",
        Verb::Notify if command.descriptors.is_empty() => "an ObservedEvents descriptor",
        Verb::AuditValue | Verb::AuditCapability if command.descriptors.is_empty() => {
            "an Audit descriptor"
        }
        Verb::ServiceChange if !has_method() => "a Method",
        _ => return Ok(()),
    };
    syntax_error(offset, format!("{verb} needs {missing}"))
}

pub(crate) fn check_reply(reply: &CommandReply, offset: usize) -> Parsed<()> {
    let mut descriptors = reply.descriptors.iter();
    match descriptors.find(|descriptor| !descriptor.is_legal_in_reply(reply.verb)) {
        Some(descriptor) => illegal(descriptor, reply.verb, offset),
        None => Ok(()),
    }
}

fn illegal(descriptor: &Descriptor, verb: Verb, offset: usize) -> Parsed<()> {
    let cause = format!("the {} descriptor is not legal in {verb}", descriptor.name());
    refusal(offset, ErrorCode::ILLEGAL_DESCRIPTOR, cause)
}
