//! All that the control thread owns, from start to stop.

use std::{
    collections::BTreeSet,
    mem,
    time::{Duration, Instant},
};

use anyhow::anyhow;
use trgw_gateway::{Commands, ContextId, Gateway, Realm, RealmId, ServiceState};
use trgw_store::{
    Store,
    replication::{Health, Replica},
};

use super::persistence::Persistence;
use crate::{
    core::{Core, Host, Reports},
    front_ends::{FrontEnds, H248},
    settings::Settings,
};

/// Whether the node is at work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// Its calls are restored, and the front ends are being attached.
    Opening,
    Active,
    /// The other gateway of its pair has the calls.
    Standby,
}

/// The core and the front ends, side by side.
pub struct Node {
    pub core: Core,
    pub front_ends: FrontEnds,
    /// What of the configuration is not in force.
    pub unapplied: Option<String>,
    persistence: Persistence,
    role: Role,
    started: Instant,
}

impl Node {
    /// Restores the calls, and starts the datapath with them.
    pub(super) fn start(settings: &Settings, reports: Reports) -> anyhow::Result<Self> {
        let mut gateway = Gateway::new(settings.realms.clone(), settings.policy);
        gateway.set_bearer_settings(settings.bearers.clone());
        gateway.set_media_settings(settings.media);
        let (mut store, saved) = Store::open(&settings.store)?;
        let is_paired = settings.replication.is_some();
        let persistence = Persistence::open(&mut store, saved, &mut gateway, is_paired);
        let host = Host::start(&gateway, store, settings, reports)?;
        let front_ends = FrontEnds::new(settings.alg.clone(), &gateway);
        let started = Instant::now();
        let core = Core::new(gateway, host, started);
        Ok(Self { core, front_ends, unapplied: None, persistence, role: Role::Opening, started })
    }

    /// Starts the timers and the recording, once every front end is attached.
    pub fn open(&mut self) {
        if self.role == Role::Opening {
            self.resume_as(Role::Active);
        }
    }

    /// Whether front ends may command it.
    pub fn is_active(&self) -> bool {
        self.role == Role::Active
    }

    pub fn uptime(&self) -> Duration {
        self.started.elapsed()
    }

    /// Its part in a pair, if it has one.
    pub fn replica(&self) -> Option<&Replica> {
        self.persistence.replica.as_ref()
    }

    /// The H.248 front end and the core to lend it, if H.248 is on and the node is active.
    pub fn h248(&mut self) -> Option<(&mut H248, &mut Core)> {
        let h248 = self.front_ends.h248.as_mut().filter(|_| self.role == Role::Active)?;
        Some((h248, &mut self.core))
    }

    /// What an operator should mend.
    pub fn warnings(&mut self) -> Vec<String> {
        let mut warnings = self.core.backend.store.warnings();
        let datapath = &self.core.backend.datapath;
        if self.role != Role::Standby {
            warnings.extend(datapath.missing_addresses());
        }
        if let Some(Health::Behind(cause)) = self.replica().map(Replica::health) {
            warnings.push(format!("the calls are not being replicated: {cause}"));
        }
        warnings.into_iter().chain(datapath.warnings()).chain(self.unapplied.clone()).collect()
    }

    /// Runs one input at the present time, and hands its events to the front ends.
    pub(super) fn step<T>(&mut self, input: impl FnOnce(&mut Self) -> T) -> T {
        self.core.now = Instant::now();
        let outcome = input(self);
        self.front_ends.handle_events(&mut self.core);
        self.persistence.collect(&mut self.core);
        outcome
    }

    /// The same for a front end's request. Returns the calls that the request itself has changed.
    pub(super) fn command(&mut self, request: impl FnOnce(&mut Self)) -> BTreeSet<ContextId> {
        let changed = self.step(|node| {
            request(node);
            node.persistence.collect(&mut node.core)
        });
        if let Some(replica) = self.persistence.replica.as_ref().filter(|_| !changed.is_empty()) {
            replica.note_command(&mut self.core.backend.store);
        }
        changed
    }

    /// Records all that has changed.
    pub(super) fn commit(&mut self) -> Result<(), String> {
        if !self.is_active() {
            return Ok(());
        }
        self.persistence.commit(&mut self.core, &mut self.front_ends)
    }

    /// Does what is due, records what little that changes, and returns when to call again.
    pub(super) fn run_timers(&mut self) -> Option<Instant> {
        if let Some(replica) = self.replica() {
            replica.set_has_address(self.core.gateway.has_an_address());
        }
        if !self.is_active() {
            return None;
        }
        let of_core = self.step(|node| node.core.run_timers());
        let of_h248 = self.step(|node| {
            let ((h248, core), now) = (node.h248()?, Instant::now());
            let due = h248.front_end.poll(core, now);
            // A delayed order may have left the core calls to release.
            if core.events().is_empty() { due } else { Some(now) }
        });
        // Timers make no call, so there is nothing to take back.
        self.commit().ok();
        [of_core, of_h248, self.core.backend.store.next_attempt()].into_iter().flatten().min()
    }

    /// Lets go what the front ends have to say of their own accord.
    pub(super) fn release(&mut self) {
        self.front_ends.watchers.release();
        if let Some((h248, _)) = self.h248() {
            h248.release();
        }
    }

    /// Records the last of its state. A gateway that has been drained starts in service again.
    pub(super) fn close(&mut self) {
        if self.core.gateway.context_count() == 0 {
            self.persistence.service = ServiceState::In;
        }
        self.commit().ok();
    }

    /// Sets whether it takes calls, on the operator's word.
    pub fn set_service(&mut self, service: ServiceState) {
        self.core.overrule_service(service);
        self.persistence.service = service;
    }

    /// Stops forwarding and forgets its calls, which stay in the store.
    pub fn stand_by(&mut self) {
        tracing::info!("standing by");
        self.persistence.stand_by(&mut self.core.backend.store);
        self.core.abandon_calls();
        self.core.set_service(ServiceState::Out);
        self.resume_as(Role::Standby);
    }

    /// Puts the calls in the store in force.
    pub fn take_over(&mut self) {
        tracing::info!("taking over");
        let was_own = self.replica().is_some_and(Replica::is_own);
        let Core { gateway, backend: host, .. } = &mut self.core;
        *gateway = gateway.emptied();
        self.persistence.take_over(&mut host.store, gateway);
        host.datapath.bind_all(gateway);
        // If the calls are a copy, it was the other gateway that the operator was draining.
        let service = if was_own { gateway.service() } else { ServiceState::In };
        gateway.set_service(ServiceState::Out);
        self.set_service(service);
        self.resume_as(Role::Active);
    }

    /// Takes over the realms and limits of `settings`, or nothing.
    pub fn reload(&mut self, settings: &Settings) -> anyhow::Result<()> {
        // Any other change of a realm has every call restored and bound anew.
        self.core.gateway.take_reserves(&settings.realms);
        if settings.realms != self.core.gateway.realms() {
            let outcome = self.change_realms(settings.realms.clone());
            self.follow_realms();
            outcome?;
        }
        self.core.gateway.set_policy(settings.policy);
        self.core.gateway.set_bearer_settings(settings.bearers.clone());
        self.core.gateway.set_media_settings(settings.media);
        self.core.backend.datapath.set_provisions(&settings.provisions);
        self.front_ends.alg.set_settings(settings.alg.clone());
        Ok(())
    }

    fn resume_as(&mut self, role: Role) {
        self.role = role;
        self.persistence.resume(&mut self.core, &mut self.front_ends);
        self.follow_realms();
    }

    fn change_realms(&mut self, realms: Vec<Realm>) -> anyhow::Result<()> {
        let loss = |(context, error)| anyhow!("call {context} would lose its ports: {error}");
        let Core { gateway, backend: host, now, .. } = &mut self.core;
        if self.role == Role::Standby {
            let trial = gateway.emptied_under(realms.clone());
            if let Some(misfit) = Persistence::find_misfit(&mut host.store, trial) {
                return Err(loss(misfit));
            }
        }
        let next = gateway.under(realms, *now).map_err(loss)?;
        host.rebind(&next)?;
        let before = mem::replace(gateway, next);
        if let Some(h248) = &mut self.front_ends.h248 {
            h248.front_end.handle_new_realms(before.realms(), gateway, *now);
        }
        Ok(())
    }

    /// Tells the model and the H.248 front end which realms are up.
    fn follow_realms(&mut self) {
        let now = self.core.now;
        for (index, state) in self.core.backend.datapath.realm_states().iter().enumerate() {
            let (realm, up) = (RealmId(index), state.fault.is_none());
            if self.core.gateway.is_realm_up(realm) != up {
                self.core.gateway.set_realm_up(realm, up, now);
            }
            if let Some((h248, core)) = self.h248() {
                h248.front_end.handle_realm_state(&core.gateway, now, realm, up);
            }
        }
    }
}
