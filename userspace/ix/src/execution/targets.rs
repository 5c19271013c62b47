//! Which terminations a command is about (clauses 6.2.2 and 8.1.2).

use trgw_gateway::{Context, ContextId, Termination};
use trgw_h248::{self as h248, Verb};

use super::{Execution, Target};
use crate::{
    names,
    refusal::{Answer, of_model, refusal, refuse},
};

/// The contexts that an action is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    Null,
    /// `$`, until a termination has come into it.
    New,
    One(ContextId),
    All,
}

impl From<h248::ContextId> for Scope {
    fn from(context: h248::ContextId) -> Self {
        match context {
            h248::ContextId::NULL => Self::Null,
            h248::ContextId::CHOOSE => Self::New,
            h248::ContextId::ALL => Self::All,
            h248::ContextId(number) => Self::One(ContextId(number)),
        }
    }
}

impl From<Scope> for h248::ContextId {
    /// A reply cannot say `$` (clause 8.2.2).
    fn from(scope: Scope) -> Self {
        match scope {
            Scope::Null | Scope::New => Self::NULL,
            Scope::One(context) => Self(context.0),
            Scope::All => Self::ALL,
        }
    }
}

impl Scope {
    pub(super) fn context(self) -> Option<ContextId> {
        let Self::One(context) = self else { return None };
        Some(context)
    }
}

impl Execution<'_> {
    pub(super) fn context(&self, id: ContextId) -> Answer<&Context> {
        self.core.gateway().context(id).map_err(of_model)
    }

    pub(super) fn termination(&self, (context, id): Target) -> Answer<&Termination> {
        self.context(context)?.termination(id).map_err(of_model)
    }

    pub(super) fn name(&self, target: Target) -> Answer<h248::TerminationId> {
        Ok(self.state.records.name(self.core.gateway(), self.termination(target)?))
    }

    /// How many terminations [`Self::targets`] looks at, whether or not they match.
    pub(super) fn breadth(&self, verb: Verb, pattern: &h248::TerminationId) -> usize {
        match self.scope {
            _ if !pattern.has_all() => 1,
            Scope::One(id) if verb != Verb::Move => {
                self.context(id).map_or(1, |context| context.terminations.len())
            }
            _ => self.core.gateway().termination_count(),
        }
    }

    /// What `pattern` stands for after `verb`, which is at least one termination.
    pub(super) fn targets(&self, verb: Verb, pattern: &h248::TerminationId) -> Answer<Vec<Target>> {
        if pattern.has_choose() {
            refuse!(INCORRECT_IDENTIFIER, "{verb} cannot take $ in {pattern}");
        }
        let scope = match self.scope {
            _ if verb == Verb::Move => Scope::All,
            Scope::New => {
                refuse!(ILLEGAL_ACTION, "a new context starts with Add or Move, not {verb}")
            }
            scope => scope,
        };
        if !pattern.has_all() {
            return Ok(vec![self.find(pattern, scope)?]);
        }
        let mut found = self.matches(pattern, scope)?;
        if verb == Verb::Move {
            found.retain(|&(context, _)| self.scope != Scope::One(context));
        }
        if found.is_empty() {
            refuse!(NO_WILDCARD_MATCH, "no termination matches {pattern}");
        }
        Ok(found)
    }

    /// The termination of `scope` that is called `name`.
    pub(super) fn find(&self, name: &h248::TerminationId, scope: Scope) -> Answer<Target> {
        scope.context().map(|context| self.context(context)).transpose()?;
        let owned =
            names::number(name).and_then(|id| Some((self.core.gateway().owner(id)?.id, id)));
        let target =
            owned.ok_or_else(|| refusal!(UNKNOWN_TERMINATION, "there is no termination {name}"))?;
        if ![Scope::All, Scope::One(target.0)].contains(&scope) {
            refuse!(NOT_IN_CONTEXT, "{name} is in context {}", target.0);
        }
        Ok(target)
    }

    /// The terminations of `scope` that a wildcard covers.
    pub(super) fn matches(
        &self,
        pattern: &h248::TerminationId,
        scope: Scope,
    ) -> Answer<Vec<Target>> {
        let (gateway, records) = (self.core.gateway(), &self.state.records);
        let within = |context: &Context| -> Vec<Target> {
            let named =
                context.terminations.iter().filter(|it| records.is_named(gateway, it, pattern));
            named.map(|termination| (context.id, termination.id)).collect()
        };
        Ok(match scope {
            Scope::Null | Scope::New => Vec::new(),
            Scope::One(context) => within(self.context(context)?),
            Scope::All => gateway.contexts(None).flat_map(within).collect(),
        })
    }
}
