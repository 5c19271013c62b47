//! Carrying out a transaction: its actions and their commands in order, until one fails (clause 8).

mod attributes;
mod commands;
mod context_audit;
mod room;
mod service_change;
mod targets;

use std::{collections::HashSet, ops::ControlFlow, time::Instant};

use trgw_gateway::{Commands, ContextId, TerminationId};
use trgw_h248::{
    self as h248, Action, ActionReply, Command, CommandReply, Descriptor, MessageId, Verb,
};

use self::{
    attributes::Attributes,
    room::{LARGEST_UNION, Room, is_audit},
    targets::Scope,
};
use crate::{
    audit::{self, Capabilities},
    refusal::{Answer, refusal, refuse},
    state::State,
};

/// A termination, and the context that it is in.
type Target = (ContextId, TerminationId);

/// One transaction at work.
pub(crate) struct Execution<'a> {
    state: &'a mut State,
    core: &'a mut dyn Commands,
    now: Instant,
    /// The controller, as it calls itself.
    sender: &'a MessageId,
    replies: Vec<ActionReply>,
    /// The first of `replies` that belongs to the action at work.
    first_reply: usize,
    scope: Scope,
    attributes: Attributes,
    /// The terminations whose SDP this transaction has set.
    described: HashSet<TerminationId>,
    /// Those whose Remote it has set.
    redirected: HashSet<TerminationId>,
    room: Room,
}

impl<'a> Execution<'a> {
    pub(crate) fn new(
        state: &'a mut State,
        core: &'a mut dyn Commands,
        now: Instant,
        sender: &'a MessageId,
    ) -> Self {
        let (replies, attributes, described, redirected, room) = Default::default();
        let (first_reply, scope) = (0, Scope::Null);
        Self {
            state,
            core,
            now,
            sender,
            replies,
            first_reply,
            scope,
            attributes,
            described,
            redirected,
            room,
        }
    }

    pub(crate) fn run(mut self, actions: &[Action]) -> Vec<ActionReply> {
        for action in actions {
            (self.first_reply, self.scope) = (self.replies.len(), action.context.into());
            match self.action(action) {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => break,
                Err(error) => {
                    self.reply_in(self.scope.into()).error = Some(error);
                    break;
                }
            }
        }
        self.replies
    }

    fn action(&mut self, action: &Action) -> Answer<ControlFlow<()>> {
        self.room.visit(1)?;
        if let Scope::One(context) = self.scope {
            self.context(context)?;
        }
        action.audit.as_deref().map_or(Ok(()), |audit| context_audit::check(audit, self.scope))?;
        self.attributes = self.read_attributes(action)?;
        for (index, command) in action.commands.iter().enumerate() {
            // Those that come with a new termination take effect with it, or not at all.
            if !matches!(command.verb, Verb::Add | Verb::Move) {
                self.apply_attributes()?;
            }
            let mut has_failed = false;
            for name in &command.terminations {
                has_failed |= !self.command(index, command, name);
            }
            if has_failed && !command.optional {
                return Ok(ControlFlow::Break(()));
            }
        }
        self.apply_attributes()?;
        self.audit_contexts(action).map(ControlFlow::Continue)
    }

    /// Carries `command` out for what `name` stands for, and returns whether all went well.
    fn command(&mut self, index: usize, command: &Command, name: &h248::TerminationId) -> bool {
        let (room, actions) = (self.room, self.replies.len());
        let commands = self.replies.last().map_or(0, |reply| reply.commands.len());
        let mut outcome = self.dispatch(index, command, name);
        if is_audit(command.verb) && self.room.is_overdrawn() {
            self.room.give_back(room);
            self.replies.truncate(actions);
            if let Some(reply) = self.replies.last_mut() {
                reply.commands.truncate(commands);
            }
            outcome = Err(refusal!(REPLY_TOO_LARGE, "the reply has no room for this audit"));
        }
        outcome.unwrap_or_else(|error| {
            tracing::debug!(%name, "refused {} with {error}", command.verb);
            self.answer(self.scope.into(), command.verb, name.clone(), vec![error.into()]);
            false
        })
    }

    fn dispatch(
        &mut self,
        index: usize,
        command: &Command,
        name: &h248::TerminationId,
    ) -> Answer<bool> {
        let verb = command.verb;
        let capabilities = Capabilities { gateway: self.core.gateway(), of_root: name.is_root() };
        command.audit().map_or(Ok(()), |audit| audit::check(audit, verb, &capabilities))?;
        match (verb, self.scope) {
            (Verb::Notify, _) => refuse!(UNSUPPORTED_COMMAND, "Notify is for a gateway to send"),
            _ if name.is_root() => self.on_root(command, name)?,
            (Verb::Add | Verb::Move, Scope::Null | Scope::All) => {
                refuse!(ILLEGAL_ACTION, "{verb} needs one context, or $");
            }
            (Verb::Add, _) => {
                self.room.check(command, 1)?;
                self.add(index, command, name)?;
            }
            // Terminations are ephemeral, so this asks what a new one could do.
            (Verb::AuditCapability, Scope::Null) if name.has_all() || name.has_choose() => {
                let found = self.capabilities(command, false)?;
                self.answer(h248::ContextId::NULL, verb, name.clone(), found);
            }
            _ => return self.on_each(index, command, name),
        }
        Ok(true)
    }

    /// Every match of a wildcard is attempted, even after one has failed (clause 8).
    fn on_each(
        &mut self,
        index: usize,
        command: &Command,
        pattern: &h248::TerminationId,
    ) -> Answer<bool> {
        let (verb, is_joint) = (command.verb, command.wildcard_reply && pattern.has_all());
        let (mut union, mut first_error, mut has_failed) = (Vec::new(), None, false);
        self.room.visit(self.breadth(verb, pattern))?;
        let targets = self.targets(verb, pattern)?;
        self.room.check(command, targets.len())?;
        for target in targets {
            if is_audit(verb) && self.room.is_overdrawn() {
                break;
            }
            let name = self.name(target)?;
            let outcome = match verb {
                Verb::Modify => self.modify(command, target),
                Verb::Move => self.move_termination(index, command, target),
                Verb::Subtract => self.subtract(command, target, is_joint),
                Verb::ServiceChange => self.change_termination_service(command, target),
                _ => self.audit(command, target),
            };
            has_failed |= outcome.is_err();
            match outcome {
                Err(error) if is_joint => _ = first_error.get_or_insert(error),
                Ok(found) if is_joint => unite(&mut union, found),
                outcome => {
                    let context =
                        if verb == Verb::Move { self.scope } else { Scope::One(target.0) };
                    let found = outcome.unwrap_or_else(|error| vec![error.into()]);
                    self.answer(context.into(), verb, name, found);
                }
            }
        }
        if is_joint {
            if union.len() > LARGEST_UNION {
                first_error
                    .get_or_insert(refusal!(REPLY_TOO_LARGE, "the values differ too much for W-"));
            }
            first_error.map_or(Ok(()), Err)?;
            self.answer(self.scope.into(), verb, pattern.clone(), union);
        }
        Ok(!has_failed)
    }

    fn answer(
        &mut self,
        context: h248::ContextId,
        verb: Verb,
        name: h248::TerminationId,
        descriptors: Vec<Descriptor>,
    ) {
        let reply = CommandReply { descriptors, ..CommandReply::new(verb, name) };
        self.room.take(&reply);
        self.reply_in(context).commands.push(reply);
    }

    /// The reply that the action at work is giving for `context`.
    fn reply_in(&mut self, context: h248::ContextId) -> &mut ActionReply {
        if self.replies[self.first_reply..].last().is_none_or(|last| last.context != context) {
            self.replies.push(ActionReply::new(context, Vec::new()));
        }
        let last = self.replies.len() - 1;
        &mut self.replies[last]
    }
}

fn unite(union: &mut Vec<Descriptor>, found: Vec<Descriptor>) {
    for descriptor in found {
        if union.len() <= LARGEST_UNION && !union.contains(&descriptor) {
            union.push(descriptor);
        }
    }
}
