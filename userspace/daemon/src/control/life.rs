//! The core from start to stop: opening, reloading, and closing.

use std::time::Instant;

use anyhow::anyhow;
use trgw_gateway::{ContextId, Gateway, Realm, RealmId, ServiceState};
use trgw_ix::Notice;
use trgw_store::{Kind, replication::Health};

use super::Core;
use crate::{alg::Desk, h248::Session, settings::Settings};

/// Whether the core is at work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Its calls are restored, and the front ends are being attached.
    Opening,
    Active,
    /// The other gateway of its pair has the calls.
    Standby,
}

impl Core {
    /// Starts the timers and the recording, once every front end is attached.
    pub fn open(&mut self) {
        if self.role == Role::Opening {
            self.role = Role::Active;
            self.resume_front_ends();
            self.follow_realms();
        }
    }

    /// Whether front ends may command it.
    pub fn is_active(&self) -> bool {
        self.role == Role::Active
    }

    /// Counts the requests that a front end holds back towards overload, for the command in hand.
    pub fn count_waiting(&mut self, requests: usize) {
        self.gateway.add_backlog(requests);
    }

    /// What an operator should mend.
    pub fn warnings(&mut self) -> Vec<String> {
        let mut warnings = self.store().warnings();
        if self.role != Role::Standby {
            warnings.extend(self.datapath.missing_addresses());
        }
        if let Some(Health::Behind(cause)) = self.replication().map(|(health, _)| health) {
            warnings.push(format!("the calls are not being replicated: {cause}"));
        }
        warnings.into_iter().chain(self.datapath.warnings()).chain(self.unapplied.clone()).collect()
    }

    /// Does what is due, and records all before it lets messages go. Returns when to call again.
    pub(super) fn settle(&mut self) -> Option<Instant> {
        self.tell_of_addresses();
        if !self.is_active() {
            self.take_notices();
            self.media.rest();
            return None;
        }
        let due = [self.run_timers(), Session::catch_up(self)];
        Desk::catch_up(self);
        // Only a front end's own `record` can find a new call to refuse.
        self.commit().ok();
        Session::send(self);
        due.into_iter().flatten().chain(self.store().next_attempt()).min()
    }

    /// Takes over the realms and limits of `config`, or nothing.
    pub fn reload(&mut self, config: &Settings) -> anyhow::Result<()> {
        // Any other change of a realm has every call restored and bound anew.
        self.gateway.take_reserves(&config.realms);
        if config.realms != self.gateway.realms() {
            let outcome = self.change_realms(config.realms.clone());
            self.follow_realms();
            outcome?;
        }
        self.gateway.set_policy(config.policy);
        self.gateway.set_bearer_settings(config.bearers.clone());
        self.desk.alg.set_settings(config.alg.clone());
        self.gateway.set_media_settings(config.media);
        self.media.provide(&config.provisions);
        Ok(())
    }

    fn change_realms(&mut self, realms: Vec<Realm>) -> anyhow::Result<()> {
        let loss = |(context, error)| anyhow!("call {context} would lose its ports: {error}");
        if self.role == Role::Standby {
            let mut trial = self.gateway.emptied_under(realms.clone());
            for (id, call) in self.store().load().take(Kind::Call) {
                trial
                    .restore(call, Instant::now())
                    .map_err(|error| loss((ContextId(id as u32), error)))?;
            }
        }
        let next = self.gateway.under(realms, Instant::now()).map_err(loss)?;
        if self.datapath.fits(next.realms()) {
            self.datapath.bind_all(&next);
        } else {
            self.datapath.rebuild(&next, self.reports.sink(self.generation + 1))?;
            self.generation += 1;
        }
        let before = std::mem::replace(&mut self.gateway, next);
        if let Some(session) = &mut self.h248 {
            session.front_end.handle_new_realms(before.realms(), &self.gateway, Instant::now());
        }
        Ok(())
    }

    /// Tells the model and the front ends which realms are up.
    pub(super) fn follow_realms(&mut self) {
        for (index, state) in self.datapath.realm_states().iter().enumerate() {
            let (realm, up) = (RealmId(index), state.fault.is_none());
            if self.gateway.is_realm_up(realm) != up {
                self.gateway.set_realm_up(realm, up, Instant::now());
            }
            self.notices.push(Notice::Realm { realm, up });
        }
    }

    /// Records the last of its state. A gateway that has been drained starts in service again.
    pub(super) fn close(&mut self) {
        if self.gateway.context_count() == 0 {
            self.keeping.service = ServiceState::In;
        }
        self.record().ok();
    }
}

/// A model with the settings of `config`, and no call.
pub(super) fn empty_gateway(config: &Settings) -> Gateway {
    let mut gateway = Gateway::new(config.realms.clone(), config.policy);
    gateway.set_bearer_settings(config.bearers.clone());
    gateway.set_media_settings(config.media);
    gateway
}
