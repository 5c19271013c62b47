//! All sessions, by context and by call ID.

use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{BuildHasher, RandomState},
    mem,
};

use trgw_gateway::ContextId;

use crate::SipSession;

#[derive(Debug, Default)]
pub(crate) struct Sessions {
    by_context: BTreeMap<ContextId, Box<SipSession>>,
    /// By a hash of the call ID, which is then held only once.
    index: BTreeSet<(u64, ContextId)>,
    hasher: RandomState,
    unsaved: BTreeSet<ContextId>,
}

impl Sessions {
    pub(crate) fn get(&self, context: ContextId) -> Option<&SipSession> {
        self.by_context.get(&context).map(|session| &**session)
    }

    /// The oldest first, until the numbers of contexts wrap.
    pub(crate) fn all(&self) -> impl Iterator<Item = (ContextId, &SipSession)> {
        self.by_context.iter().map(|(&context, session)| (context, &**session))
    }

    /// Those of one call. It has several if it passes the gateway again under other tags.
    pub(crate) fn of_call(&self, call_id: &str) -> impl Iterator<Item = (ContextId, &SipSession)> {
        let hash = self.hasher.hash_one(call_id);
        let contexts = self.index.range((hash, ContextId(0))..=(hash, ContextId(u32::MAX)));
        contexts
            .filter_map(|&(_, context)| Some((context, self.get(context)?)))
            .filter(move |(_, session)| session.call_id() == call_id)
    }

    pub(crate) fn insert(&mut self, context: ContextId, session: SipSession) {
        self.unsaved.insert(context);
        self.restore(context, session);
    }

    /// The same for one that is saved already.
    pub(crate) fn restore(&mut self, context: ContextId, session: SipSession) {
        self.index.insert((self.hasher.hash_one(session.call_id()), context));
        self.by_context.insert(context, Box::new(session));
    }

    pub(crate) fn remove(&mut self, context: ContextId) -> Option<Box<SipSession>> {
        let session = self.by_context.remove(&context)?;
        self.index.remove(&(self.hasher.hash_one(session.call_id()), context));
        self.unsaved.insert(context);
        Some(session)
    }

    pub(crate) fn take_unsaved(&mut self) -> BTreeSet<ContextId> {
        mem::take(&mut self.unsaved)
    }
}
