//! The half of a binding that goes to its worker, and the rule's part in that.
//!
//! A port's RTP rewrite is written by its worker, a moment after the rule. So that no packet meets
//! the one without the other, such a rule first punts everything, and is written again once the
//! worker has answered.

use std::{collections::HashMap, sync::Arc};

use trgw_gateway::{Binding, Flow};
use trgw_pipeline::{BranchRules, Dispatcher};
use trgw_xdp::layout::{Classes, Flags, RtpRewrite, Rule, Slot};

use crate::{maps::Maps, workers::Mailboxes};

pub(crate) struct WorkerLink {
    pub(crate) dispatcher: Dispatcher,
    mailboxes: Mailboxes,
    maps: Arc<Maps>,
    /// The ports that punt everything until the next flush, with what they are to punt then.
    provisional: HashMap<Slot, (Flow, Classes)>,
}

impl WorkerLink {
    pub(crate) fn new(dispatcher: Dispatcher, mailboxes: Mailboxes, maps: Arc<Maps>) -> Self {
        Self { dispatcher, mailboxes, maps, provisional: HashMap::new() }
    }

    /// Gives `slot` to the worker of its call, and returns `rule` as it is to be written now.
    pub(super) fn bind(
        &mut self,
        slot: Slot,
        binding: &Binding,
        rule: Rule,
        others: BranchRules,
    ) -> Rule {
        let has_rewrite = self.dispatcher.bind(slot, binding, others);
        self.maps.cold(slot).worker.set(self.dispatcher.worker_of(binding.owner) as u64);
        if !has_rewrite {
            self.provisional.remove(&slot);
            return rule;
        }
        self.provisional.insert(slot, (binding.port.flow(), rule.punts));
        Rule { punts: Classes::ALL, ..rule }
    }

    pub(super) fn unbind(&mut self, slot: Slot) {
        self.provisional.remove(&slot);
        self.dispatcher.unbind(slot);
    }

    /// Sends the workers their changes, and gives the provisional rules their final form.
    pub(crate) fn flush(&mut self) {
        self.dispatcher.flush(&mut self.mailboxes);
        for (slot, (flow, punts)) in self.provisional.drain() {
            // A media port that needs no rewrite now will need none before it is bound anew, and so
            // can go back to the fast path. An RTCP port follows the media ports of its call.
            let rewrite = self.maps.cold(slot).rtp_rewrite.read();
            let rewrites = flow == Flow::Rtcp || rewrite != Some(RtpRewrite::default());
            if let Some(rule) = self.maps.binding(slot).rule.read(|| None) {
                let flags = rule.flags.with(Flags::REWRITES_RTP, rewrites);
                self.maps.set_rule(slot, Rule { flags, punts, ..rule });
            }
        }
    }
}
