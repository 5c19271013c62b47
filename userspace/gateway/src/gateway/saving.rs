//! The gateway's state as it is saved, and its way back: after a restart, or under other realms.

use std::{borrow::Cow, collections::BTreeSet, mem, net::SocketAddr, time::Instant};

use serde::{Deserialize, Serialize};

use super::Gateway;
use crate::{
    admission::Policy,
    binding::Binding,
    context::{Context, Termination},
    derived,
    error::Error,
    flow::LocalPort,
    ids::ContextId,
    realm::Realm,
    saved::Moment,
};

/// All that a call needs to go on in another process, but for its counters.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedCall<'a> {
    #[serde(with = "crate::context::saved_shape")]
    context: Cow<'a, Context>,
    /// In the order of the terminations.
    members: Vec<Member<'a>>,
}

/// What is saved of a termination beside its own fields.
#[derive(Debug, Serialize, Deserialize)]
struct Member<'a> {
    realm: Cow<'a, str>,
    /// When its heartbeat last began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    touched: Option<Moment>,
    /// Since when it has been silent, if it was last seen so, and its count of packets then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    silence: Option<(Moment, u64)>,
}

/// A released port number block.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RestingBlock {
    realm: String,
    local: SocketAddr,
    /// When it may be used again.
    pub until: Moment,
}

/// Numbers that no context and no termination has been given since the numbers last wrapped.
/// They seldom change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Numbers {
    contexts: u32,
    terminations: u32,
}

/// What has changed since it was last taken.
#[derive(Debug, Default)]
pub struct Unsaved {
    /// The contexts that were made, changed or ended.
    pub contexts: BTreeSet<ContextId>,
    /// The blocks that were released.
    pub resting: Vec<RestingBlock>,
}

impl Gateway {
    /// Takes what is to be saved.
    pub fn take_unsaved(&mut self) -> Unsaved {
        mem::take(&mut self.unsaved)
    }

    /// Whether a call has changed since then.
    pub fn has_unsaved(&self) -> bool {
        !self.unsaved.contexts.is_empty()
    }

    /// The context `id` as it is to be saved, unless it has ended.
    pub fn saved(&self, id: ContextId) -> Option<SavedCall<'_>> {
        let context = self.contexts.get(&id)?;
        let member = |termination: &Termination| Member {
            realm: Cow::Borrowed(&self.realms[termination.realm.0].name),
            touched: termination
                .heartbeat
                .and(self.supervision.touched(termination.id))
                .map(Moment),
            silence: self.supervision.silence(termination.id),
        };
        let members = context.terminations.iter().map(member).collect();
        Some(SavedCall { context: Cow::Borrowed(context), members })
    }

    /// The bindings of all calls.
    pub fn bindings(&self) -> impl Iterator<Item = Binding> {
        self.contexts.values().flat_map(|context| derived::bindings(context, &self.realms))
    }

    /// Takes a saved call back, if its realms still have its ports. Limits do not apply. It leaves
    /// no change: the datapath is to be given all [`Self::bindings`].
    pub fn restore(&mut self, call: SavedCall, now: Instant) -> Result<(), Error> {
        let mut context = call.context.into_owned();
        for (termination, member) in context.terminations.iter_mut().zip(&call.members) {
            termination.realm = self.realm_named(Some(&member.realm))?;
        }
        let mut leases = Vec::new();
        let claimed =
            context.terminations.iter().flat_map(Termination::blocks).try_for_each(|block| {
                let (realm, ports) = (&self.realms[block.realm.0], &mut self.ports[block.realm.0]);
                ports.claim(realm, block.address).map(|lease| leases.push((block.realm, lease)))
            });
        if claimed.is_err() {
            for (realm, lease) in leases {
                self.ports[realm.0].give_back(lease);
            }
            return claimed;
        }
        let terminations = context.members();
        let id = self.commit(context, None, &terminations, now);
        self.unsaved.contexts.remove(&id);
        self.changes.clear();
        for (termination, member) in terminations.into_iter().zip(call.members) {
            let inactivity =
                self.contexts.get(&id).and_then(|it| it.termination(termination).ok()?.inactivity);
            self.supervision.resume(termination, member.touched, inactivity.zip(member.silence));
        }
        Ok(())
    }

    /// Lets a block rest on, if it is still free. Call it in the order of their release.
    pub fn restore_rest(&mut self, block: &RestingBlock) {
        if let Ok(realm) = self.realm_named(Some(&block.realm))
            && self.ports[realm.0].claim(&self.realms[realm.0], block.local).is_ok()
        {
            self.ports[realm.0].release(block.local, block.until.0);
        }
    }

    /// Where the numbering can be resumed.
    pub fn numbers(&self) -> Numbers {
        Numbers {
            contexts: self.context_numbers.ceiling(),
            terminations: self.termination_numbers.ceiling(),
        }
    }

    /// Goes on from `numbers`, and skips a `margin` of those that may have been given unrecorded.
    pub fn resume_numbers(&mut self, numbers: Numbers, margin: u32) {
        let margin = u64::from(margin);
        self.context_numbers.resume(u64::from(numbers.contexts) + margin);
        self.termination_numbers.resume(u64::from(numbers.terminations) + margin);
    }

    /// A gateway with the same settings, and no call.
    pub fn emptied(&self) -> Self {
        self.emptied_under(self.realms.clone())
    }

    /// The same with other `realms`.
    pub fn emptied_under(&self, realms: Vec<Realm>) -> Self {
        let mut empty = Self { host: self.host.clone(), ..Self::new(realms, self.policy) };
        empty.set_bearer_settings(self.bearers.settings.clone());
        empty.set_media_settings(self.media.settings);
        empty
    }

    /// Sets the limits. Calls that exist are left as they are.
    pub fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
    }

    /// Takes over the emergency reserves of `realms`, if they differ from its own in nothing else.
    pub fn take_reserves(&mut self, realms: &[Realm]) {
        let rest = |realm: &Realm| Realm { emergency_reserve: 0, ..realm.clone() };
        if self.realms.iter().map(rest).eq(realms.iter().map(rest)) {
            self.realms = realms.to_vec();
        }
    }

    /// The same gateway under other `realms`, or a call that they have no place for.
    /// Everything must have been saved.
    pub fn under(&self, realms: Vec<Realm>, now: Instant) -> Result<Self, (ContextId, Error)> {
        let mut next = self.emptied_under(realms);
        for call in self.contexts.keys().filter_map(|&id| self.saved(id)) {
            let id = call.context.id;
            next.restore(call, now).map_err(|error| (id, error))?;
        }
        for (realm, ports) in self.realms.iter().zip(&self.ports) {
            for (until, local) in ports.resting(now) {
                let (realm, until) = (realm.name.clone(), Moment(until));
                next.restore_rest(&RestingBlock { realm, local, until });
            }
        }
        next.inherit_outages(self);
        next.service = self.service;
        next.supervision = self.supervision.clone();
        next.context_numbers = self.context_numbers.clone();
        next.termination_numbers = self.termination_numbers.clone();
        Ok(next)
    }

    pub(super) fn release_block(&mut self, block: LocalPort, until: Instant) {
        self.ports[block.realm.0].release(block.address, until);
        let (realm, until) = (self.realms[block.realm.0].name.clone(), Moment(until));
        self.unsaved.resting.push(RestingBlock { realm, local: block.address, until });
    }
}
