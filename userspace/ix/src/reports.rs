//! The Notify and ServiceChange commands that wait to be sent, or answered.
//!
//! Each termination has one under way at most (clause 9.1), so its reports keep their order. They
//! outlast the loss of a controller, and go to the next. Those of a termination outlast a restart too.

use std::collections::{BTreeSet, HashMap, VecDeque};

use trgw_gateway::{ContextId, Gateway, TerminationId};
use trgw_h248::{self as h248, Action, Command, Name, TransactionId};

/// How many are under way at once, so that a realm's failure does not flood the controller.
const WINDOW: usize = 64;
/// How many may wait for one subject. Beyond it the oldest go.
const BACKLOG: usize = 256;

/// What a report is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Root,
    Termination(TerminationId),
}

#[derive(Debug, Default)]
struct Queue {
    sent: Option<(TransactionId, Action)>,
    waiting: VecDeque<Action>,
}

impl Queue {
    fn reports(&self) -> impl Iterator<Item = &Action> {
        self.sent.iter().map(|(_, report)| report).chain(&self.waiting)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Reports {
    queues: HashMap<Subject, Queue>,
    /// The subjects whose turn is to come.
    turns: VecDeque<Subject>,
    outstanding: HashMap<TransactionId, Subject>,
    /// The transactions that need no repeating any more.
    obsolete: Vec<TransactionId>,
    /// The terminations whose [`Self::lasting`] reports have changed.
    pub unsaved: BTreeSet<TerminationId>,
}

impl Reports {
    pub(crate) fn of_root(&mut self, command: Command) {
        self.push(Subject::Root, Action::new(h248::ContextId::NULL, vec![command]));
    }

    pub(crate) fn of_termination(
        &mut self,
        context: ContextId,
        id: TerminationId,
        command: Command,
    ) {
        self.push(Subject::Termination(id), Action::new(h248::ContextId(context.0), vec![command]));
    }

    /// The reports of `id` that are not answered yet, and that would not be made again.
    pub(crate) fn lasting(&self, id: TerminationId) -> impl Iterator<Item = &Action> {
        let queue = self.queues.get(&Subject::Termination(id));
        queue.into_iter().flat_map(Queue::reports).filter(|report| lasts(report))
    }

    fn note_change(&mut self, subject: Subject, report: &Action) {
        if let Subject::Termination(id) = subject
            && lasts(report)
        {
            self.unsaved.insert(id);
        }
    }

    pub(crate) fn push(&mut self, subject: Subject, report: Action) {
        self.note_change(subject, &report);
        let queue = self.queues.entry(subject).or_default();
        let is_idle = queue.sent.is_none() && queue.waiting.is_empty();
        if let Some(event) = superseding(&report) {
            queue.waiting.retain(|older| superseding(older) != Some(event));
        }
        queue.waiting.drain(..queue.waiting.len().saturating_sub(BACKLOG - 1));
        queue.waiting.push_back(report);
        if is_idle {
            self.line_up(subject);
        }
    }

    fn line_up(&mut self, subject: Subject) {
        match subject {
            Subject::Root => self.turns.push_front(subject),
            Subject::Termination(_) => self.turns.push_back(subject),
        }
    }

    /// Hands `send` what may go now. It returns the transaction, unless it could not send.
    pub(crate) fn send(
        &mut self,
        gateway: &Gateway,
        mut send: impl FnMut(&Action) -> Option<TransactionId>,
    ) {
        while self.outstanding.len() < WINDOW
            && let Some(subject) = self.turns.pop_front()
        {
            let queue = self.queues.get_mut(&subject).filter(|queue| queue.sent.is_none());
            let Some(queue) = queue else { continue };
            let Some(mut report) = queue.waiting.pop_front() else {
                self.queues.remove(&subject);
                continue;
            };
            // It may have been moved since.
            if let Subject::Termination(id) = subject
                && let Some(owner) = gateway.owner(id)
            {
                report.context = h248::ContextId(owner.id.0);
            }
            queue.sent = send(&report).map(|id| (id, report));
            match queue.sent {
                Some((id, _)) => _ = self.outstanding.insert(id, subject),
                None => self.line_up(subject),
            }
        }
    }

    /// Takes in a `report` that went out of turn, so that later ones wait for its answer.
    pub(crate) fn adopt(&mut self, termination: TerminationId, id: TransactionId, report: Action) {
        let subject = Subject::Termination(termination);
        self.note_change(subject, &report);
        let queue = self.queues.entry(subject).or_default();
        if queue.sent.is_none() {
            queue.sent = Some((id, report));
            self.outstanding.insert(id, subject);
        }
    }

    /// Takes in that the transaction `id` has ended.
    pub(crate) fn conclude(&mut self, id: TransactionId) {
        let Some(subject) = self.outstanding.remove(&id) else { return };
        if let Some((_, report)) = self.queues.entry(subject).or_default().sent.take() {
            self.note_change(subject, &report);
        }
        self.line_up(subject);
    }

    /// Takes back all that is under way, for another controller to get.
    pub(crate) fn recall(&mut self) {
        for (id, subject) in std::mem::take(&mut self.outstanding) {
            let queue = self.queues.entry(subject).or_default();
            if let Some((_, report)) = queue.sent.take() {
                queue.waiting.push_front(report);
            }
            self.obsolete.push(id);
            self.line_up(subject);
        }
    }

    pub(crate) fn forget(&mut self, subject: Subject) {
        let Some(queue) = self.queues.remove(&subject) else { return };
        queue.reports().for_each(|report| self.note_change(subject, report));
        if let Some((id, _)) = queue.sent {
            self.outstanding.remove(&id);
            self.obsolete.push(id);
        }
    }

    pub(crate) fn clear(&mut self) {
        for subject in Vec::from_iter(self.queues.keys().copied()) {
            self.forget(subject);
        }
        self.turns.clear();
    }

    pub(crate) fn take_obsolete(&mut self) -> Vec<TransactionId> {
        std::mem::take(&mut self.obsolete)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }
}

/// Whether `report` is other than one that a timer repeats.
fn lasts(report: &Action) -> bool {
    superseding(report).is_none_or(|(name, _)| *name != "hangterm/thb" && *name != "adid/ipstop")
}

/// The event in `report`, if it makes an earlier one of its kind needless. Those that tell only what
/// has changed do not, and neither do tunnel data, digits or the ends of signals.
fn superseding(report: &Action) -> Option<(&Name, Option<h248::StreamId>)> {
    let event = report.commands.first()?.observed_events()?.events.first()?;
    let adds_up = ["ipra/arc", "GB/BNCChange", "BT/TIND", "g/sc", "ct/cmp"]
        .iter()
        .any(|name| event.name == *name)
        || ["dd", "tonedet"]
            .iter()
            .any(|it| event.name.package().is_some_and(|own| own.eq_ignore_ascii_case(it)));
    (!adds_up).then_some((&event.name, event.stream))
}
