//! The gateway's state, and the commands that change it (TS 29.162 10.4.1).

use std::{
    collections::{BTreeMap, HashMap},
    mem,
    ops::Bound,
    time::{Duration, Instant},
};

use crate::{
    Change, Context, ContextId, Error, NewTermination, Realm, RealmId, StreamRequest, Termination,
    TerminationId, draft::Draft, ids::Numbering, ports::Ports,
};

/// Every realm and call.
#[derive(Debug)]
pub struct Gateway {
    realms: Vec<Realm>,
    ports: Vec<Ports>,
    port_rest: Duration,
    contexts: BTreeMap<ContextId, Context>,
    owners: HashMap<TerminationId, ContextId>,
    context_numbers: Numbering,
    termination_numbers: Numbering,
    changes: Vec<Change>,
}

impl Gateway {
    /// A gateway without calls. The first realm is the default, and a released port rests for
    /// `port_rest`.
    pub fn new(realms: Vec<Realm>, port_rest: Duration) -> Self {
        Self {
            ports: realms.iter().map(Ports::new).collect(),
            realms,
            port_rest,
            contexts: BTreeMap::new(),
            owners: HashMap::new(),
            context_numbers: Numbering::CONTEXTS,
            termination_numbers: Numbering::TERMINATIONS,
            changes: Vec::new(),
        }
    }

    /// The realms, in the order of their IDs.
    pub fn realms(&self) -> &[Realm] {
        &self.realms
    }

    /// The realm called `name`, in any case, or the default.
    pub fn realm_named(&self, name: Option<&str>) -> Result<RealmId, Error> {
        let is_it = |realm: &Realm| name.is_none_or(|name| realm.name.eq_ignore_ascii_case(name));
        self.realms.iter().position(is_it).map(RealmId).ok_or_else(|| {
            let names: Vec<_> = self.realms.iter().map(|realm| realm.name.as_str()).collect();
            Error::UnknownRealm { name: name.unwrap_or_default().into(), known: names.join(", ") }
        })
    }

    /// The port number blocks of `realm` that no stream has.
    pub fn free_blocks(&self, realm: RealmId) -> usize {
        self.ports[realm.0].free()
    }

    /// The context `id`.
    pub fn context(&self, id: ContextId) -> Result<&Context, Error> {
        self.contexts.get(&id).ok_or(Error::UnknownContext(id))
    }

    /// How many contexts there are.
    pub fn context_count(&self) -> usize {
        self.contexts.len()
    }

    /// The contexts in the order of their numbers, from the one that follows `after`.
    pub fn contexts(&self, after: Option<ContextId>) -> impl Iterator<Item = &Context> {
        let start = after.map_or(Bound::Unbounded, Bound::Excluded);
        self.contexts.range((start, Bound::Unbounded)).map(|(_, context)| context)
    }

    /// What the datapath must do to obey the commands since the last call, in order.
    pub fn take_changes(&mut self) -> Vec<Change> {
        mem::take(&mut self.changes)
    }

    /// Adds terminations to the end of `context`, or to a new one, and returns the context.
    pub fn add(
        &mut self,
        context: Option<ContextId>,
        requests: &[NewTermination],
        now: Instant,
    ) -> Result<ContextId, Error> {
        let mut context = match context {
            Some(id) => self.context(id)?.clone(),
            None => Context {
                id: ContextId(
                    self.context_numbers.next(|id| self.contexts.contains_key(&ContextId(id))),
                ),
                terminations: Vec::with_capacity(2),
            },
        };
        let first_new = context.terminations.len();
        if first_new + requests.len() > Context::MAX_TERMINATIONS {
            return Err(Error::ContextFull);
        }
        for request in requests {
            if request.streams.is_empty() {
                return Err(Error::NoStreams);
            }
            let is_taken = |id| self.owners.contains_key(&TerminationId(id));
            context.terminations.push(Termination {
                id: TerminationId(self.termination_numbers.next(is_taken)),
                realm: self.realm_named(request.realm.as_deref())?,
                created: now,
                streams: Vec::new(),
            });
        }
        let mut draft = Draft::new(&self.realms, &mut self.ports, now);
        for (termination, request) in context.terminations[first_new..].iter_mut().zip(requests) {
            draft.configure(termination, &request.streams)?;
        }
        draft.succeeded();
        let id = context.id;
        self.commit(context, now);
        Ok(id)
    }

    /// Changes streams of a termination, and makes those that it does not have.
    pub fn modify(
        &mut self,
        context: ContextId,
        termination: TerminationId,
        streams: &[StreamRequest],
        now: Instant,
    ) -> Result<(), Error> {
        let mut context = self.context(context)?.clone();
        let position = context.position(termination)?;
        let mut draft = Draft::new(&self.realms, &mut self.ports, now);
        draft.configure(&mut context.terminations[position], streams)?;
        draft.succeeded();
        self.commit(context, now);
        Ok(())
    }

    /// Releases one termination, or all, and returns what was released. The context ends with its
    /// last termination.
    pub fn subtract(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
        now: Instant,
    ) -> Result<Vec<Termination>, Error> {
        let mut context = self.context(context)?.clone();
        let released = match termination {
            Some(id) => vec![context.terminations.remove(context.position(id)?)],
            None => mem::take(&mut context.terminations),
        };
        self.commit(context, now);
        Ok(released)
    }

    /// Puts an edited context in force.
    fn commit(&mut self, context: Context, now: Instant) {
        let mut before = Vec::new();
        if let Some(old) = self.contexts.remove(&context.id) {
            before = old.bindings(&self.realms);
            for termination in &old.terminations {
                self.owners.remove(&termination.id);
            }
        }
        for change in Change::between(&before, &context.bindings(&self.realms)) {
            if let Change::Unbind(port) = change
                && port.address.port().is_multiple_of(2)
            {
                self.ports[port.realm.0].release(port.address, now + self.port_rest);
            }
            self.changes.push(change);
        }
        if !context.terminations.is_empty() {
            let owned = |termination: &Termination| (termination.id, context.id);
            self.owners.extend(context.terminations.iter().map(owned));
            self.contexts.insert(context.id, context);
        }
    }
}
