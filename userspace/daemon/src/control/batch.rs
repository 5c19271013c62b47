//! The requests that share one commit, and their roll-back if it fails.

use std::collections::BTreeSet;

use trgw_gateway::{Commands, ContextId};
use trgw_store::Receipt;

use super::node::Node;

/// A request of a front end's that may change calls. It holds its answer until it may give it.
pub trait Request: Send {
    /// Carries it out, or recalls its answer from the cache.
    fn run(&mut self, node: &mut Node);

    /// Has its front end forget that it ran, just before its `calls` are released. The cache of
    /// answers has forgotten it already.
    fn retract(&mut self, _node: &mut Node, _calls: &BTreeSet<ContextId>) {}

    /// Finds its answer anew after a roll-back. Even if it was not retracted itself, it may have
    /// been the repeat of one that was.
    fn run_again(&mut self, node: &mut Node, was_retracted: bool);

    /// Gives the answer.
    fn answer(self: Box<Self>, node: &mut Node);
}

#[derive(Default)]
pub struct Batch {
    entries: Vec<Entry>,
    callbacks: Vec<Box<dyn FnOnce()>>,
}

/// A request, and what it has done.
struct Entry {
    request: Box<dyn Request>,
    changed: BTreeSet<ContextId>,
    /// The ordinary calls among those that it has made.
    new_calls: Vec<ContextId>,
    receipts: Vec<Receipt>,
}

impl Batch {
    pub fn run(&mut self, node: &mut Node, mut request: Box<dyn Request>) {
        let changed = node.command(|node| request.run(node));
        let new_calls = node.core.take_new_calls();
        let receipts = node.core.backend.answers.take_receipts();
        self.entries.push(Entry { request, changed, new_calls, receipts });
    }

    pub fn after_commit(&mut self, callback: Box<dyn FnOnce()>) {
        self.callbacks.push(callback);
    }

    /// Takes back the new calls, which could not be recorded. The store now refuses them, and so
    /// their requests are refused when they run again. All else stands, and is written later.
    pub fn roll_back(&mut self, node: &mut Node) {
        let lost = self.lost_calls();
        let is_retracted = |entry: &Entry| !entry.changed.is_disjoint(&lost);
        let Some(first) = self.entries.iter().position(is_retracted) else { return };
        for entry in self.entries.iter_mut().filter(|entry| is_retracted(entry)) {
            let host = &mut node.core.backend;
            for receipt in &entry.receipts {
                host.answers.forget(&mut host.store, receipt);
            }
            entry.request.retract(node, &entry.changed);
        }
        for &call in &lost {
            // A request of the batch may have ended it.
            node.step(|node| node.core.subtract(call, None).ok());
        }
        for entry in &mut self.entries[first..] {
            let was_retracted = is_retracted(entry);
            node.command(|node| entry.request.run_again(node, was_retracted));
        }
        node.core.backend.answers.take_receipts();
    }

    /// The new calls that can be taken back. A request that has changed another call too cannot be
    /// run again, so all of it stands.
    fn lost_calls(&self) -> BTreeSet<ContextId> {
        let new_calls = self.entries.iter().flat_map(|entry| &entry.new_calls);
        let mut lost = BTreeSet::from_iter(new_calls.copied());
        while let Some(standing) = self
            .entries
            .iter()
            .find(|entry| !entry.changed.is_subset(&lost) && !entry.changed.is_disjoint(&lost))
        {
            lost = &lost - &standing.changed;
        }
        lost
    }

    pub fn answer(self, node: &mut Node) {
        for entry in self.entries {
            entry.request.answer(node);
        }
        for callback in self.callbacks {
            callback();
        }
    }
}
