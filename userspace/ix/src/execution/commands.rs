//! Add, Modify, Move, Subtract and the audits (clauses 7.2.1 to 7.2.6; TS 29.162 10.4.1).

use std::slice;

use trgw_gateway::{ContextId, Termination, TerminationId};
use trgw_h248::{self as h248, Audit, Command, Descriptor, DescriptorKind, Verb};

use super::{Execution, Scope, Target};
use crate::{
    audit::{self, Capabilities, RootView, View},
    names::Wish,
    plan::{self, Plan, check_relayable, relayable_codecs},
    records::Record,
    refusal::{Answer, of_model, refuse},
    reports::Subject,
    usage::Usage,
};

impl Execution<'_> {
    pub(super) fn add(
        &mut self,
        index: usize,
        command: &Command,
        name: &h248::TerminationId,
    ) -> Answer<()> {
        let wish = Wish::read(name, self.core.gateway())?;
        let mut plan = plan::read(
            command,
            None,
            Record::default(),
            &self.state.settings,
            &self.state.root.digit_maps,
        )?;
        if plan.request.realm.is_none() {
            plan.request.realm = wish.realm(self.core.gateway()).map(|realm| realm.name.clone());
        }
        self.check_codecs(&plan, self.scope.context(), |_| true)?;
        self.narrow_codecs(&mut plan, self.scope.context(), None)?;

        let attributes = self.attributes.request(Some(index));
        let request = slice::from_ref(&plan.request);
        let context =
            self.core.add(self.scope.context(), &attributes, request).map_err(of_model)?;
        let members = &self.context(context)?.terminations;
        let target = (context, members[members.len() - 1].id);
        let realm = self.termination(target)?.realm;
        plan.record.stem = Some(wish.grant(&self.core.gateway().realms()[realm.0]));
        let found = self.conclude(command, target, plan)?;
        self.arrived(index, target)?;
        self.answer(self.scope.into(), Verb::Add, self.name(target)?, found);
        Ok(())
    }

    pub(super) fn modify(&mut self, command: &Command, target: Target) -> Answer<Vec<Descriptor>> {
        let mut plan = self.plan(command, target)?;
        self.narrow_codecs(&mut plan, Some(target.0), Some(target.1))?;
        // A new codec reaches the two sides one after the other, so they may differ in between.
        let must_agree =
            |peer| peer != target.1 && (plan.starts_bearer || self.described.contains(&peer));
        self.check_codecs(&plan, Some(target.0), must_agree)?;
        self.core.modify(target.0, target.1, &plan.request).map_err(of_model)?;
        self.conclude(command, target, plan)
    }

    pub(super) fn move_termination(
        &mut self,
        index: usize,
        command: &Command,
        mover: Target,
    ) -> Answer<Vec<Descriptor>> {
        let (plan, to) = (self.plan(command, mover)?, self.scope.context());
        self.check_codecs(&plan, to, |peer| peer != mover.1)?;
        let attributes = self.attributes.request(Some(index));
        let context = self
            .core
            .move_termination(mover.0, mover.1, to, &attributes, &plan.request)
            .map_err(of_model)?;
        let found = self.conclude(command, (context, mover.1), plan)?;
        self.arrived(index, (context, mover.1)).map(|()| found)
    }

    /// Unless told otherwise it returns the statistics, which a reply that `is_joint` cannot hold.
    pub(super) fn subtract(
        &mut self,
        command: &Command,
        target: Target,
        is_joint: bool,
    ) -> Answer<Vec<Descriptor>> {
        let termination = self.termination(target)?.clone();
        self.core.subtract(target.0, Some(target.1)).map_err(of_model)?;
        let usage = Usage::of(self.core, &termination);
        self.state.reports.forget(Subject::Termination(target.1));
        let record = self.state.records.remove(target.1).unwrap_or_default();
        let descriptors = if is_joint { Vec::new() } else { vec![DescriptorKind::Statistics] };
        let usual = Audit { descriptors, items: Vec::new() };
        Ok(audit::describe(
            command.audit().unwrap_or(&usual),
            &self.view(&termination, &record, usage),
        ))
    }

    pub(super) fn audit(&mut self, command: &Command, target: Target) -> Answer<Vec<Descriptor>> {
        self.core.touch(target.1);
        if command.verb == Verb::AuditCapability {
            return self.capabilities(command, false);
        }
        let Some(wanted) = command.audit().filter(|audit| !audit.is_empty()) else {
            return Ok(Vec::new());
        };
        let (termination, record) = (self.termination(target)?, self.record(target.1));
        audit::answer(wanted, &self.view(termination, &record, Usage::of(self.core, termination)))
    }

    pub(super) fn capabilities(&self, command: &Command, of_root: bool) -> Answer<Vec<Descriptor>> {
        let capabilities = Capabilities { gateway: self.core.gateway(), of_root };
        command.audit().map_or(Ok(Vec::new()), |wanted| audit::answer(wanted, &capabilities))
    }

    pub(super) fn on_root(&mut self, command: &Command, name: &h248::TerminationId) -> Answer<()> {
        let (verb, wanted) = (command.verb, command.audit().cloned().unwrap_or_default());
        let found = match (verb, self.scope) {
            (Verb::AuditValue, Scope::Null | Scope::All) => {
                audit::answer(&wanted, &RootView(&self.state.root, self.core.gateway()))?
            }
            (Verb::AuditCapability, Scope::Null | Scope::All) => {
                self.capabilities(command, true)?
            }
            (Verb::ServiceChange, Scope::Null | Scope::All) => self.change_root_service(command)?,
            (Verb::Modify, Scope::Null) => {
                let state = &mut *self.state;
                state.root.modify(command, self.core.gateway())?;
                state.root.tune(state.endpoint.settings_mut());
                audit::describe(&wanted, &RootView(&state.root, self.core.gateway()))
            }
            (Verb::Add | Verb::Move | Verb::Subtract, _) => {
                refuse!(INCORRECT_IDENTIFIER, "{verb} cannot take ROOT");
            }
            _ => refuse!(INCORRECT_IDENTIFIER, "ROOT is in the null context"),
        };
        // An audit of ROOT in every context lists the contexts (clause 7.2.5).
        let lists = self.scope == Scope::All && verb == Verb::AuditValue;
        let contexts = if lists { self.all_contexts()? } else { Vec::new() };
        self.room.visit(contexts.len())?;
        if contexts.is_empty() || !found.is_empty() {
            self.answer(h248::ContextId::NULL, verb, name.clone(), found);
        }
        for context in contexts {
            self.answer(h248::ContextId(context.0), verb, name.clone(), Vec::new());
        }
        Ok(())
    }

    fn record(&self, id: TerminationId) -> Record {
        self.state.records.get(id).cloned().unwrap_or_default()
    }

    fn plan(&self, command: &Command, target: Target) -> Answer<Plan> {
        let (current, record) = (self.termination(target)?, self.record(target.1));
        let mut plan = plan::read(
            command,
            Some(current),
            record,
            &self.state.settings,
            &self.state.root.digit_maps,
        )?;
        for ending in plan.ending() {
            let mut counted = current.streams.iter().zip(Usage::of(self.core, current));
            if let Some((_, usage)) = counted.find(|(stream, _)| stream.id == ending) {
                let retired = plan.record.retired.get_or_insert_default();
                **retired = retired.and(usage);
            }
        }
        Ok(plan)
    }

    /// Refuses a `plan` whose media could be neither relayed nor converted for those of `context` that `count`.
    fn check_codecs(
        &self,
        plan: &Plan,
        context: Option<ContextId>,
        counts: impl Fn(TerminationId) -> bool,
    ) -> Answer<()> {
        let Some(context) = context else { return Ok(()) };
        let peers = self.context(context)?.members().into_iter().filter(|&peer| counts(peer));
        let peers: Vec<_> = peers.filter_map(|peer| self.state.records.get(peer)).collect();
        let settings = Some(self.core.gateway().media_settings());
        plan.record
            .streams
            .iter()
            .try_for_each(|stream| check_relayable(stream, &peers, settings))?;

        // Two Remotes that are given together are no stages of one change, and must agree alone.
        let peers = self.context(context)?.members().into_iter().filter(|&peer| counts(peer));
        let peers = peers.filter(|peer| self.redirected.contains(peer));
        let peers: Vec<_> = peers.map(|peer| self.record(peer).without_locals()).collect();
        if !plan.sets_a_remote() || peers.is_empty() {
            return Ok(());
        }
        let (own, peers) = (plan.record.clone().without_locals(), peers.iter().collect::<Vec<_>>());
        own.streams.iter().try_for_each(|stream| check_relayable(stream, &peers, settings))
    }

    /// Keeps a bearer whose set-up starts to the codecs that the others of `context` can take.
    fn narrow_codecs(
        &self,
        plan: &mut Plan,
        context: Option<ContextId>,
        own: Option<TerminationId>,
    ) -> Answer<()> {
        let (Some(context), Some(bearer), true) =
            (context, &mut plan.request.bearer, plan.starts_bearer)
        else {
            return Ok(());
        };
        let peers = self.context(context)?.members().into_iter().filter(|&peer| Some(peer) != own);
        let peers: Vec<_> = peers.filter_map(|peer| self.state.records.get(peer)).collect();
        for stream in plan.record.streams.iter_mut().filter(|stream| stream.id == bearer.stream) {
            let codecs = relayable_codecs(stream, &peers);
            if (1..stream.bearer_codecs.len()).contains(&codecs.len()) {
                (stream.bearer_codecs, bearer.codecs) = (codecs.as_slice().into(), Some(codecs));
            }
        }
        Ok(())
    }

    /// Keeps the record of a `plan` that the model has carried out, and returns what to reply.
    fn conclude(
        &mut self,
        command: &Command,
        target: Target,
        plan: Plan,
    ) -> Answer<Vec<Descriptor>> {
        let termination = self.termination(target)?;
        let view = self.view(termination, &plan.record, Usage::of(self.core, termination));
        let mut found =
            command.audit().map(|wanted| audit::describe(wanted, &view)).unwrap_or_default();
        if !found.iter().any(|descriptor| matches!(descriptor, Descriptor::Media(_))) {
            let mut chosen = view.choices(&plan.locals, &plan.remotes);
            if let Some(bearer) = &plan.record.bearer {
                bearer.answer(termination, &plan.choices, &mut chosen);
            }
            found.splice(..0, chosen.map(Descriptor::from));
        }
        if !plan.described.is_empty() {
            self.described.insert(target.1);
        }
        if plan.sets_a_remote() {
            self.redirected.insert(target.1);
        }
        *self.state.records.entry(target.1) = plan.record;
        Ok(found)
    }

    fn view<'v>(
        &'v self,
        termination: &'v Termination,
        record: &'v Record,
        usage: Vec<Usage>,
    ) -> View<'v> {
        View {
            termination,
            record,
            realm: &self.core.gateway().realms()[termination.realm.0].name,
            usage,
            age: self.now.saturating_duration_since(termination.created),
            dscp: self.state.settings.dscp,
        }
    }
}
