//! Setting the attributes of a context (clauses 6.1.1 and 7.1.18; TS 29.162 10.4.1.10).
//!
//! A topology triple may name a termination that its action has yet to add or move. It takes effect
//! with that command, so that no packet flows where it should not.

use trgw_gateway::{Association, ContextRequest, Direction, Party, StreamId, TerminationId};
use trgw_h248::{self as h248, Action, Topology, TopologyDirection, Verb, registry::ItemKind};

use super::{Execution, Scope, Target};
use crate::{
    names, packages,
    refusal::{Answer, of_model, refuse},
};

const HIGHEST_PRIORITY: u16 = 15;
/// Enough for each pair of terminations and each stream.
const MOST_TRIPLES: usize = 64;

/// One end of a triple.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Known(Party),
    /// The termination that the command with this index brings.
    Awaited(usize),
}

#[derive(Clone, Copy, Debug)]
struct Triple {
    ends: [End; 2],
    direction: Direction,
    stream: Option<StreamId>,
    /// The command before which it cannot take effect, even if its ends are known.
    not_before: usize,
}

/// What an action sets, and is not yet in force.
#[derive(Debug, Default)]
pub(super) struct Attributes {
    emergency: Option<bool>,
    priority: Option<u16>,
    triples: Vec<Triple>,
}

impl Triple {
    /// The association, if it can take effect with the command `arrival`, or without any.
    fn association(&self, arrival: Option<usize>) -> Option<Association> {
        let [from, to] = self.ends.map(|end| match end {
            End::Known(party) => Some(party),
            End::Awaited(index) => (Some(index) == arrival).then_some(Party::Newcomer),
        });
        let Self { direction, stream, not_before, .. } = *self;
        arrival.is_none_or(|index| index >= not_before).then_some(Association {
            from: from?,
            to: to?,
            direction,
            stream,
        })
    }
}

impl Attributes {
    /// What can take effect with the command `arrival`, or without any.
    pub(super) fn request(&self, arrival: Option<usize>) -> ContextRequest {
        let topology = self.triples.iter().filter_map(|triple| triple.association(arrival));
        ContextRequest { emergency: self.emergency, topology: topology.collect() }
    }

    /// Takes in that [`Self::request`] has taken effect, and whom its command has brought.
    fn note_applied(&mut self, arrival: Option<(usize, TerminationId)>) {
        self.emergency = None;
        self.triples.retain(|triple| triple.association(arrival.map(|(index, _)| index)).is_none());
        let Some((index, id)) = arrival else { return };
        let ends = self.triples.iter_mut().flat_map(|triple| &mut triple.ends);
        ends.filter(|end| **end == End::Awaited(index))
            .for_each(|end| *end = End::Known(Party::Termination(id)));
    }
}

impl Execution<'_> {
    pub(super) fn read_attributes(&self, action: &Action) -> Answer<Attributes> {
        let given = &action.attributes;
        if !given.is_empty() && matches!(self.scope, Scope::Null | Scope::All) {
            refuse!(ILLEGAL_ACTION, "context {} has no attributes to set", action.context);
        }
        if let Some(property) = given.properties.first() {
            return Err(packages::unsupported(ItemKind::Property, &property.name, "on a context"));
        }
        if given.ieps == Some(true) || !given.contexts.is_empty() {
            refuse!(UNSUPPORTED_VALUE, "a context has no IEPS indicator and no list of contexts");
        }
        if let Some(priority) = given.priority.filter(|&priority| priority > HIGHEST_PRIORITY) {
            refuse!(
                UNSUPPORTED_VALUE,
                "a priority is from 0 to {HIGHEST_PRIORITY}, not {priority}"
            );
        }
        if given.topology.len() > MOST_TRIPLES {
            refuse!(INSUFFICIENT_RESOURCES, "a topology has at most {MOST_TRIPLES} triples");
        }
        let mut triples = Vec::new();
        for triple in &given.topology {
            triples.extend(self.read_triple(triple, action)?);
        }
        Ok(Attributes { emergency: given.emergency, priority: given.priority, triples })
    }

    fn read_triple(&self, triple: &Topology, action: &Action) -> Answer<Vec<Triple>> {
        let direction = match triple.direction {
            TopologyDirection::Bothway => Direction::BothWay,
            TopologyDirection::Isolate => Direction::Isolate,
            TopologyDirection::Oneway => Direction::OneWay,
            other => refuse!(UNSUPPORTED_TOPOLOGY, "the direction {other} is not supported"),
        };
        let stream = triple.stream.map(|id| StreamId(id.0));
        let between = |ends, not_before| Triple { ends, direction, stream, not_before };
        if [&triple.from, &triple.to].iter().all(|name| name.as_str() == "*") {
            // A new context has no one to be about until its terminations have come.
            let last =
                action.commands.iter().rposition(|it| matches!(it.verb, Verb::Add | Verb::Move));
            let not_before = last.filter(|_| self.scope == Scope::New).unwrap_or(0);
            return Ok(vec![between([End::Known(Party::All); 2], not_before)]);
        }
        let from = self.ends(&triple.from, action, &[])?;
        let to = self.ends(&triple.to, action, &from)?;
        let may_overlap =
            direction != Direction::OneWay && (triple.from.has_all() || triple.to.has_all());
        let pairs = from.iter().flat_map(|&from| to.iter().map(move |&to| [from, to]));
        Ok(pairs
            .filter(|[from, to]| from != to || !may_overlap)
            .map(|ends| between(ends, 0))
            .collect())
    }

    /// Whom `name` stands for. A `$` is the first Add of that name, or else of any, that is not `taken`.
    fn ends(&self, name: &h248::TerminationId, action: &Action, taken: &[End]) -> Answer<Vec<End>> {
        let known = |(_, id): Target| End::Known(Party::Termination(id));
        let first = |verb, is_it: &dyn Fn(&h248::TerminationId) -> bool| {
            let commands = action.commands.iter().enumerate();
            let fitting =
                commands.filter(|(_, it)| it.verb == verb && it.terminations.iter().any(is_it));
            fitting.map(|(index, _)| End::Awaited(index)).find(|end| !taken.contains(end))
        };
        if name.has_choose() {
            return match first(Verb::Add, &|added| added == name)
                .or_else(|| first(Verb::Add, &|_| true))
            {
                Some(end) => Ok(vec![end]),
                None => refuse!(ILLEGAL_ACTION, "the topology names {name}, and no Add makes it"),
            };
        }
        if name.has_all() {
            let mut found: Vec<_> =
                self.matches(name, self.scope)?.into_iter().map(known).collect();
            let commands = action.commands.iter().enumerate().filter(|_| name.as_str() == "*");
            let arrivals = commands.filter(|(_, it)| matches!(it.verb, Verb::Add | Verb::Move));
            found.extend(arrivals.map(|(index, _)| End::Awaited(index)));
            if found.is_empty() {
                refuse!(NO_WILDCARD_MATCH, "no termination matches {name} in the topology");
            }
            return Ok(found);
        }
        let moved = first(Verb::Move, &|moved| names::number(moved) == names::number(name));
        let member = self.find(name, self.scope).map(known);
        Ok(vec![member.or_else(|error| moved.ok_or(error))?])
    }

    /// Puts in force what waits for no termination.
    pub(super) fn apply_attributes(&mut self) -> Answer<()> {
        let Scope::One(context) = self.scope else { return Ok(()) };
        let request = self.attributes.request(None);
        if request != ContextRequest::default() {
            self.core.configure(context, &request).map_err(of_model)?;
            self.attributes.note_applied(None);
        }
        if let Some(priority) = self.attributes.priority.take() {
            let context = self.core.gateway().context(context).map_err(of_model)?;
            self.state.records.set_priority(context, priority);
        }
        Ok(())
    }

    /// Takes in that the command `index` has brought `target` into the action's context.
    pub(super) fn arrived(&mut self, index: usize, (context, id): Target) -> Answer<()> {
        // Optional commands may have failed before there was a context to name.
        for reply in &mut self.replies[self.first_reply..] {
            reply.context = h248::ContextId(context.0);
        }
        self.scope = Scope::One(context);
        self.attributes.note_applied(Some((index, id)));
        let context = self.core.gateway().context(context).map_err(of_model)?;
        let records = &mut self.state.records;
        records.entry(id).priority = 0;
        let priority = self.attributes.priority.take().unwrap_or_else(|| records.priority(context));
        records.set_priority(context, priority);
        Ok(())
    }
}
