//! Reporting the attributes of contexts (clause 7.2.9).

use trgw_gateway::{Context, Direction, Party};
use trgw_h248::{
    self as h248, Action, ContextAttributes, ContextAudit, Topology, TopologyDirection,
    registry::ItemKind,
};

use super::{Execution, Scope, room::TOO_MANY_REPLIES};
use crate::{
    packages,
    refusal::{Answer, refuse},
};

/// Refuses an audit that cannot be answered, before its action changes anything.
pub(super) fn check(audit: &ContextAudit, scope: Scope) -> Answer<()> {
    if let Some(property) = audit.properties.first() {
        return Err(packages::unsupported(ItemKind::Property, &property.name, "on a context"));
    }
    if audit.select_priority.is_some() || audit.select_emergency.or(audit.select_ieps).is_some() {
        refuse!(NOT_IMPLEMENTED, "an audit cannot select contexts by a value");
    }
    if scope == Scope::Null {
        refuse!(ILLEGAL_ACTION, "the null context has no attributes");
    }
    Ok(())
}

impl Execution<'_> {
    /// Ends an action with the attributes that it audits. A reply cannot be empty, so an action
    /// without commands is told those that it has set.
    pub(super) fn audit_contexts(&mut self, action: &Action) -> Answer<()> {
        let set = &action.attributes;
        let wanted = match &action.audit {
            Some(audit) => (**audit).clone(),
            None if action.commands.is_empty() => ContextAudit {
                // In version 2 text, Erlang's megaco cannot read the triples of three.
                topology: !set.topology.is_empty() && self.is_two_party(),
                emergency: set.emergency.is_some(),
                priority: set.priority.is_some(),
                ..ContextAudit::default()
            },
            None => return Ok(()),
        };
        let contexts = match self.scope {
            Scope::All => self.all_contexts()?,
            Scope::One(context) => vec![context],
            Scope::Null | Scope::New => Vec::new(),
        };
        self.room.visit(contexts.len())?;
        for id in contexts {
            // The action may have released it.
            let Ok(context) = self.context(id) else { continue };
            let attributes = self.attributes_of(context, &wanted);
            self.reply_in(h248::ContextId(id.0)).attributes = attributes;
        }
        match self.scope {
            _ if self.replies.len() > self.first_reply => Ok(()),
            Scope::All => refuse!(UNKNOWN_CONTEXT, "there is no context"),
            _ => refuse!(ILLEGAL_ACTION, "an action on context {} needs a command", action.context),
        }
    }

    fn is_two_party(&self) -> bool {
        let context = self.scope.context().and_then(|id| self.context(id).ok());
        context.is_some_and(|context| context.terminations.len() == 2)
    }

    pub(super) fn all_contexts(&self) -> Answer<Vec<trgw_gateway::ContextId>> {
        let gateway = self.core.gateway();
        if gateway.context_count() > TOO_MANY_REPLIES {
            refuse!(REPLY_TOO_LARGE, "{} contexts do not fit one reply", gateway.context_count());
        }
        Ok(gateway.contexts(None).map(|context| context.id).collect())
    }

    fn attributes_of(&self, context: &Context, wanted: &ContextAudit) -> ContextAttributes {
        let topology = if wanted.topology { self.topology_of(context) } else { Vec::new() };
        // Version 1 cannot say that a call is no emergency. The priority can always be said.
        let is_mute = topology.is_empty() && !(wanted.emergency && context.emergency);
        ContextAttributes {
            priority: (wanted.priority || is_mute).then(|| self.state.records.priority(context)),
            emergency: wanted.emergency.then_some(context.emergency),
            ieps: wanted.ieps.then_some(false),
            topology,
            ..ContextAttributes::default()
        }
    }

    fn topology_of(&self, context: &Context) -> Vec<Topology> {
        let name = |party| match party {
            Party::Termination(id) => self.name((context.id, id)).ok(),
            Party::Newcomer | Party::All => None,
        };
        let associations = context.topology.associations(&context.members()).into_iter();
        let triples = associations.filter_map(|association| {
            Some(Topology {
                from: name(association.from)?,
                to: name(association.to)?,
                direction: match association.direction {
                    Direction::Isolate => TopologyDirection::Isolate,
                    Direction::OneWay => TopologyDirection::Oneway,
                    Direction::BothWay => TopologyDirection::Bothway,
                },
                stream: association.stream.map(|id| h248::StreamId(id.0)),
            })
        });
        triples.collect()
    }
}
