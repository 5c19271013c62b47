//! The commands (TS 29.162 10.4.1). Each edits copies of its contexts, and then commits them.

use std::{net::SocketAddr, time::Instant};

use super::Gateway;
use crate::{
    bearer::BearerEvent,
    binding::Change,
    context::{Context, Termination},
    derived,
    destinations::Destinations,
    edit::{self, Draft},
    error::Error,
    flow::{Flow, LocalPort},
    history::History,
    ids::{ContextId, TerminationId},
    request::{ContextRequest, Part, TerminationRequest},
};

impl Gateway {
    /// Adds terminations to the end of `context`, or to a new one, and returns the context.
    pub fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        requests: &[TerminationRequest],
        now: Instant,
    ) -> Result<ContextId, Error> {
        self.add_and_modify(context, attributes, requests.iter().map(|it| (None, it)), now)
    }

    /// Adds some terminations and changes others in one command, and returns the context.
    pub fn arrange(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: &[Part],
        now: Instant,
    ) -> Result<ContextId, Error> {
        let parts = parts.iter().map(|part| (part.termination, &part.request));
        self.add_and_modify(context, attributes, parts, now)
    }

    fn add_and_modify<'a>(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: impl Iterator<Item = (Option<TerminationId>, &'a TerminationRequest)>,
        now: Instant,
    ) -> Result<ContextId, Error> {
        let mut context = self.open(context, attributes)?;
        let (mut edits, mut newcomers) = (Vec::new(), Vec::new());
        for (termination, request) in parts {
            if let Some(id) = termination {
                edits.push((id, request));
                continue;
            }
            let realm = self.realm_named(request.realm.as_deref())?;
            let id =
                self.termination_numbers.next(|id| self.owners.contains_key(&TerminationId(id)));
            context.join(Termination::new(TerminationId(id), realm, now))?;
            edits.push((TerminationId(id), request));
            newcomers.push(TerminationId(id));
        }
        let touched: Vec<_> = edits.iter().map(|&(id, _)| id).collect();
        self.edit(&mut context, attributes, &edits, &newcomers, now)?;
        for member in context.terminations.iter().filter(|member| newcomers.contains(&member.id)) {
            self.welcome(member.id, member.realm, now);
        }
        Ok(self.commit(context, None, &touched, now))
    }

    /// Changes a termination, and makes the streams that it does not have.
    pub fn modify(
        &mut self,
        context: ContextId,
        termination: TerminationId,
        request: &TerminationRequest,
        now: Instant,
    ) -> Result<(), Error> {
        let mut context = self.context(context)?.clone();
        self.edit(&mut context, &ContextRequest::default(), &[(termination, request)], &[], now)?;
        self.commit(context, None, &[termination], now);
        Ok(())
    }

    /// Moves a termination from the context `from` into `to`, or into a new one, changes it, and
    /// returns its context. It keeps its ports and counters.
    pub fn move_termination(
        &mut self,
        from: ContextId,
        termination: TerminationId,
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
        now: Instant,
    ) -> Result<ContextId, Error> {
        let mut left = self.context(from)?.clone();
        let mover = left.leave(termination)?;
        if to == Some(from) {
            return Err(Error::AlreadyThere { context: from, termination });
        }
        // It is the same call still, so it is not one to refuse.
        let mut context = match to {
            Some(id) => self.context(id)?.clone(),
            None => {
                let mut context = self.new_context();
                context.emergency = left.emergency;
                context
            }
        };
        context.join(mover)?;
        self.edit(&mut context, attributes, &[(termination, request)], &[termination], now)?;
        Ok(self.commit(context, Some(left), &[termination], now))
    }

    /// Changes the attributes of a context.
    pub fn configure(
        &mut self,
        context: ContextId,
        attributes: &ContextRequest,
        now: Instant,
    ) -> Result<(), Error> {
        let mut context = self.context(context)?.clone();
        context.configure(attributes, &[])?;
        self.media.admit(&mut context, &[], &[])?;
        self.commit(context, None, &[], now);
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
        let leaving = termination.map_or_else(|| context.members(), |id| vec![id]);
        let released = leaving.iter().map(|&id| context.leave(id)).collect::<Result<_, _>>()?;
        self.commit(context, None, &[], now);
        for id in leaving {
            self.supervision.forget(id);
        }
        Ok(released)
    }

    /// Has `context` keep `history`. The counters in it are known only after a release.
    pub fn remember(&mut self, context: ContextId, history: Box<History>) {
        if let Some(context) = self.contexts.get_mut(&context) {
            context.history = Some(history);
            self.unsaved.contexts.insert(context.id);
        }
    }

    /// Latches `port` of `context` to `source`, from where a packet came to it, and returns the
    /// termination. `None` if the port does not, or does no longer, learn from there.
    pub fn learn(
        &mut self,
        context: ContextId,
        port: LocalPort,
        source: SocketAddr,
        now: Instant,
    ) -> Option<TerminationId> {
        let mut context = self.contexts.get(&context)?.clone();
        let mut terminations = context.terminations.iter_mut();
        let termination = terminations.find(|member| member.ports().any(|own| own == port))?;
        let (id, local) = (termination.id, port.of(Flow::Media).address);
        let transport = termination.transports.iter_mut().find(|it| it.local == local)?;
        let allowed = Destinations { realms: &self.realms, realm: port.realm, host: &self.host };
        transport.learn(port.flow(), source, allowed).then(|| {
            self.commit(context, None, &[], now);
            id
        })
    }

    /// Changes nothing of `termination` but what the time does.
    pub(super) fn revisit(&mut self, termination: TerminationId, now: Instant) {
        let Some(mut context) = self.owner(termination).cloned() else { return };
        let edits = [(termination, &TerminationRequest::default())];
        if self.edit(&mut context, &ContextRequest::default(), &edits, &[], now).is_ok() {
            self.commit(context, None, &[], now);
        }
    }

    /// A copy of `context`, or a new one if the gateway takes another call.
    fn open(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
    ) -> Result<Context, Error> {
        if let Some(id) = context {
            return self.context(id).cloned();
        }
        let emergency = attributes.emergency == Some(true);
        self.policy.admit(self.service, self.contexts.len(), self.backlog, emergency)?;
        Ok(self.new_context())
    }

    fn new_context(&mut self) -> Context {
        let is_taken = |id| self.contexts.contains_key(&ContextId(id));
        Context::new(ContextId(self.context_numbers.next(is_taken)))
    }

    /// Carries requests out on `context`. If one fails, the ports that the others took go back.
    fn edit(
        &mut self,
        context: &mut Context,
        attributes: &ContextRequest,
        edits: &[(TerminationId, &TerminationRequest)],
        newcomers: &[TerminationId],
        now: Instant,
    ) -> Result<(), Error> {
        for &(id, request) in edits {
            let realm = context.termination(id)?.realm;
            if request.realm.is_some() && self.realm_named(request.realm.as_deref())? != realm {
                return Err(Error::RealmIsFixed(self.realms[realm.0].name.clone()));
            }
        }
        let emergency = attributes.emergency.unwrap_or(context.emergency);
        let mut draft = Draft::new(&self.realms, &self.host, &mut self.ports, emergency, now);
        let mut events = Vec::new();
        for &(id, request) in edits {
            let position = context.position(id)?;
            let termination = &mut context.terminations[position];
            for kind in edit::configure(&mut draft, termination, request, &self.bearers.settings)? {
                events.push(BearerEvent { context: context.id, termination: id, kind });
            }
        }
        context.configure(attributes, newcomers)?;
        self.media.admit(context, edits, newcomers)?;
        draft.succeeded();
        self.bearers.events.extend(events);
        Ok(())
    }

    /// Puts an edited context in force, together with one that a termination has `left` for it.
    /// The command was about the `touched` terminations.
    pub(super) fn commit(
        &mut self,
        context: Context,
        left: Option<Context>,
        touched: &[TerminationId],
        now: Instant,
    ) -> ContextId {
        let id = context.id;
        for termination in context.terminations.iter().filter(|member| touched.contains(&member.id))
        {
            self.supervision.touch(termination, now);
        }
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for mut edited in left.into_iter().chain([context]) {
            self.media.follow(self.contexts.get(&edited.id), &mut edited);
            self.unsaved.contexts.insert(edited.id);
            if let Some(old) = self.contexts.remove(&edited.id) {
                before.extend(derived::bindings(&old, &self.realms));
                self.bearers.forget(&old);
                for member in &old.terminations {
                    self.owners.remove(&member.id);
                }
            }
            after.extend(derived::bindings(&edited, &self.realms));
            if !edited.terminations.is_empty() {
                self.owners.extend(edited.terminations.iter().map(|member| (member.id, edited.id)));
                self.bearers.watch(&edited);
                self.contexts.insert(edited.id, edited);
            }
        }
        for change in Change::between(&before, &after) {
            if let Change::Unbind(port) = change
                && port.flow() == Flow::Media
            {
                self.release_block(port, now + self.policy.port_rest);
            }
            self.changes.push(change);
        }
        id
    }
}
