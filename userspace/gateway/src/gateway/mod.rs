//! The gateway's state, and what can be asked of it.

mod bearers;
mod commands;
mod media;
mod saving;
mod timers;

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    mem,
    ops::Bound,
    time::Instant,
};

pub use self::saving::{Numbers, RestingBlock, SavedCall, Unsaved};
use self::{bearers::Bearers, timers::Outage};
use crate::{
    admission::{Policy, ServiceState},
    binding::Change,
    context::Context,
    destinations::HostAddresses,
    error::Error,
    ids::{ContextId, Numbering, RealmId, TerminationId},
    ports::Ports,
    realm::{IpVersion, Realm},
    supervision::Supervision,
};

/// Every realm and call.
#[derive(Debug)]
pub struct Gateway {
    realms: Vec<Realm>,
    ports: Vec<Ports>,
    policy: Policy,
    host: HostAddresses,
    backlog: usize,
    service: ServiceState,
    contexts: BTreeMap<ContextId, Context>,
    owners: HashMap<TerminationId, ContextId>,
    context_numbers: Numbering,
    termination_numbers: Numbering,
    supervision: Supervision,
    /// By realm, whether it is down.
    down: Vec<bool>,
    outages: Vec<Outage>,
    /// Terminations that were made in such a realm, with when to report them.
    stranded: VecDeque<(Instant, RealmId, TerminationId)>,
    bearers: Bearers,
    media: media::Media,
    changes: Vec<Change>,
    unsaved: Unsaved,
}

impl Gateway {
    /// A gateway without calls. The first realm is the default.
    pub fn new(realms: Vec<Realm>, policy: Policy) -> Self {
        Self {
            ports: realms.iter().map(Ports::new).collect(),
            down: vec![false; realms.len()],
            realms,
            policy,
            host: HostAddresses::default(),
            backlog: 0,
            service: ServiceState::In,
            contexts: BTreeMap::new(),
            owners: HashMap::new(),
            context_numbers: Numbering::CONTEXTS,
            termination_numbers: Numbering::TERMINATIONS,
            supervision: Supervision::default(),
            outages: Vec::new(),
            stranded: VecDeque::new(),
            bearers: Bearers::default(),
            media: media::Media::default(),
            changes: Vec::new(),
            unsaved: Unsaved::default(),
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
            let name = name.unwrap_or_default().chars().take(80).collect();
            Error::UnknownRealm { name, known: names.join(", ") }
        })
    }

    /// The port number blocks of `realm` that no stream has.
    pub fn free_blocks(&self, realm: RealmId) -> usize {
        self.ports[realm.0].free()
    }

    /// The most contexts that ordinary calls can make: the configured limit, or one for each block.
    pub fn capacity(&self) -> usize {
        let blocks = self.realms.iter().map(Realm::blocks).sum();
        self.policy.max_calls.map_or(blocks, |limit| limit.min(blocks))
    }

    /// How full the gateway is for ordinary calls, in percent: by contexts, or by the ports of its
    /// fullest realm and IP version.
    pub fn load(&self) -> u8 {
        let by_ports = self.realms.iter().zip(&self.ports).flat_map(|(realm, ports)| {
            let usage = [IpVersion::V4, IpVersion::V6].map(|version| ports.usage(version));
            usage.map(|(used, all)| (used, all.saturating_sub(realm.emergency_reserve)))
        });
        let by_calls = self.policy.max_calls.map(|limit| (self.contexts.len(), limit));
        let percent = |(used, room): (usize, usize)| (used * 100).checked_div(room).unwrap_or(0);
        by_ports.chain(by_calls).map(percent).max().unwrap_or(0).min(100) as u8
    }

    /// Whether it takes calls.
    pub fn service(&self) -> ServiceState {
        self.service
    }

    /// Sets whether it takes calls. Those that exist are left as they are.
    pub fn set_service(&mut self, service: ServiceState) {
        self.service = service;
    }

    /// Takes in how many commands wait behind the next.
    pub fn set_backlog(&mut self, backlog: usize) {
        self.backlog = backlog;
    }

    /// Takes in the host's addresses, which no new remote may have.
    pub fn set_host_addresses(&mut self, host: HostAddresses) {
        self.host = host;
    }

    /// The context `id`.
    pub fn context(&self, id: ContextId) -> Result<&Context, Error> {
        self.contexts.get(&id).ok_or(Error::UnknownContext(id))
    }

    /// The context that has `termination`.
    pub fn owner(&self, termination: TerminationId) -> Option<&Context> {
        self.contexts.get(self.owners.get(&termination)?)
    }

    /// How many terminations there are.
    pub fn termination_count(&self) -> usize {
        self.owners.len()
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

    /// What the datapath must do to apply the commands since the last call, in order.
    pub fn take_changes(&mut self) -> Vec<Change> {
        mem::take(&mut self.changes)
    }
}
