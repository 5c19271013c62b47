//! The core in a pair of gateways: standing by, and taking over.

use std::{sync::Arc, time::Instant};

use trgw_gateway::{Gateway, ServiceState};
use trgw_store::{
    Batch, Key, Kind, Saved,
    replication::{Feed, Health, Lineage, Position},
};

use super::{
    Core,
    life::Role,
    saving::{Keeping, NUMBER_MARGIN},
};

impl Keeping {
    /// Restores the saved calls, unless they are another gateway's, or Redis may have them better.
    pub(super) fn restore_own(&mut self, gateway: &mut Gateway, is_replicated: bool) {
        let found: Option<Lineage> = self.saved.take_one(Kind::Lineage);
        let lineage = match found {
            _ if self.store.was_damaged() => Lineage::default(),
            Some(lineage) => lineage,
            // A gateway with calls has been made one of a pair.
            None if self.saved.has(Kind::Call) => Lineage::UNPAIRED,
            None => Lineage::default(),
        };
        if !is_replicated {
            // From now on they are no copy of anything.
            found.into_iter().for_each(|_| self.store.delete(Kind::Lineage, 0));
            let is_copy = found.is_some_and(|lineage| !lineage.is_own);
            return self.restore(gateway, if is_copy { NUMBER_MARGIN } else { 0 });
        }
        self.replica = Some((Arc::default(), lineage));
        self.set_lineage(lineage);
        if lineage.is_own {
            self.restore(gateway, 0);
        }
    }

    fn set_lineage(&mut self, lineage: Lineage) {
        if let Some((feed, own)) = &mut self.replica {
            *own = lineage;
            feed.set_lineage(lineage);
            self.store.set(Kind::Lineage, 0, Some(lineage));
        }
    }

    /// Notes that the calls are now more than a copy.
    pub(super) fn note_command(&mut self) {
        if let Some(&(_, lineage @ Lineage { copied: Some(_), .. })) = self.replica.as_ref() {
            self.set_lineage(Lineage { copied: None, ..lineage });
        }
    }
}

impl Core {
    /// The feed of its changes.
    pub fn start_replicating(&mut self) -> Arc<Feed> {
        self.tell_of_addresses();
        let (feed, lineage) = self.keeping.replica.clone().unwrap_or_default();
        if lineage == Lineage::UNPAIRED {
            let first = if feed.has_address() {
                Lineage::default().taken_over()
            } else {
                Lineage::default()
            };
            self.keeping.set_lineage(Lineage { copied: None, ..first });
        }
        feed
    }

    /// If it replicates: how it stands with Redis, and which position there its calls are exactly.
    pub fn replication(&self) -> Option<(Health, Option<Position>)> {
        self.keeping.replica.as_ref().map(|(feed, _)| (feed.health(), feed.position()))
    }

    pub(super) fn tell_of_addresses(&self) {
        if let Some((feed, _)) = &self.keeping.replica {
            feed.set_has_address(self.gateway.has_an_address());
        }
    }

    /// Stops forwarding and forgets its calls, which stay in the store.
    pub fn stand_by(&mut self) {
        tracing::info!("standing by");
        let pending = self.store().take_changes();
        self.store().commit(pending).ok();
        self.role = Role::Standby;
        loop {
            let Some(id) = self.gateway.contexts(None).next().map(|call| call.id) else { break };
            self.gateway.subtract(id, None, Instant::now()).ok();
            self.obey();
        }
        self.gateway = self.gateway.emptied();
        self.set_service(ServiceState::Out);
        self.keeping.saved = Saved::default();
        self.resume_front_ends();
        self.follow_realms();
    }

    /// Writes what the active gateway has changed, or `is_whole`, all that it has.
    pub fn mirror(
        &mut self,
        mut batch: Batch,
        lineage: Lineage,
        is_whole: bool,
    ) -> Result<(), String> {
        let before = self.keeping.replica.as_ref().map(|&(_, lineage)| lineage).unwrap_or_default();
        self.keeping.set_lineage(lineage);
        let store = self.store();
        batch.extend(store.take_changes().split_off(&Key::FIRST_LOCAL));
        let written = if is_whole { store.replace(batch) } else { store.commit(batch) };
        written.map_err(|cause| {
            self.keeping.set_lineage(before);
            format!("cannot write the store: {cause}")
        })
    }

    /// Puts the calls in the store in force.
    pub fn take_over(&mut self, before: Lineage) {
        tracing::info!("taking over");
        self.keeping.saved = self.store().load();
        self.keeping.set_lineage(before.taken_over());
        self.gateway = self.gateway.emptied();
        self.keeping.restore(&mut self.gateway, NUMBER_MARGIN);
        self.datapath.bind_all(&self.gateway);
        // If the calls are a copy, it was the other gateway that the operator was draining.
        let service = if before.is_own { self.gateway.service() } else { ServiceState::In };
        self.gateway.set_service(ServiceState::Out);
        self.role = Role::Opening;
        self.open();
        self.dictate_service(service);
    }
}
