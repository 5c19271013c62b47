//! Starting a datapath, in the place of whichever was there before, without losing a packet.

use std::{fs, path::Path, sync::Arc, thread, time::Duration};

use parking_lot::Mutex;
use trgw_gateway::Gateway;
use trgw_media::Provisions;
use trgw_pipeline::{Dispatcher, Shared, Slots};

use crate::{
    Datapath, Error, EventSink, Ranking, Settings,
    attachments::{Attachments, Hooks},
    diagnostics::Diagnostics,
    forwarding::{Forwarding, WorkerLink},
    host,
    pins::Pins,
    program::Program,
    succession::{self, Handover, Predecessor},
    thread::JobThread,
    watcher::Watcher,
    workers::WorkerPool,
};

/// Far longer than a packet takes to finish with the program that it started in.
const GRACE: Duration = Duration::from_millis(20);

impl Datapath {
    /// Puts a program with the bindings of `gateway` on the interfaces of its realms, and pins it
    /// under `pin_folder` or in the usual place. If it fails, the one that is there goes on.
    pub fn start(
        gateway: &Gateway,
        settings: Settings,
        provisions: &Arc<Provisions>,
        pin_folder: Option<&Path>,
        events: EventSink,
    ) -> Result<Self, Error> {
        host::privileges::check()?;
        let hooks = Arc::new(Mutex::new(Hooks::adopt(gateway.realms(), pin_folder)?));
        Self::launch(gateway, settings, provisions, &hooks, events, None)
    }

    /// The same in the place of this one, for realms that it no longer [`fits`](Self::fits).
    pub fn rebuild(&mut self, gateway: &Gateway, events: EventSink) -> Result<(), Error> {
        self.attachments.lock().is_in_force = false;
        let (hooks, provisions) = (self.hooks.clone(), self.provisions.clone());
        match Self::launch(gateway, self.settings, &provisions, &hooks, events, Some(self)) {
            Ok(next) => {
                *self = next;
                Ok(())
            }
            Err(error) => self.attachments.lock().put_in_force().and(Err(error)),
        }
    }

    /// Stops its threads, and gives `next` its media services and its totals.
    fn retire(&mut self, next: &mut Self, gateway: &Gateway) {
        next.workers.start(self.workers.stop());
        self.threads.clear();
        let mut totals = self.workers.totals();
        totals.counters.absorb(&self.maps.counters().unwrap_or_default());
        next.workers.inherit(&totals);
        for ((realm, kind), totals) in self.collector().survey(Ranking::Loss, 0).totals {
            if let Ok(realm) = gateway.realm_named(Some(&self.realms[realm.0].name)) {
                next.forwarding.lock().meter.carry_over((realm, kind), totals);
            }
        }
    }

    fn launch(
        gateway: &Gateway,
        settings: Settings,
        provisions: &Arc<Provisions>,
        hooks: &Arc<Mutex<Hooks>>,
        events: EventSink,
        running: Option<&mut Self>,
    ) -> Result<Self, Error> {
        let earlier = hooks.lock().pins.as_ref().map(Pins::generations).unwrap_or_default();
        let folder = hooks.lock().pins.as_ref().map(Pins::new_generation).transpose()?;
        let mut next =
            Self::prepare(gateway, settings, provisions, hooks, events, folder.as_deref())
                .inspect_err(|_| {
                    if let Some(folder) = &folder {
                        unpin(folder);
                    }
                })?;
        let predecessors: Vec<_> = match &running {
            Some(running) => vec![Predecessor::of(&running.maps)?],
            None => earlier.iter().filter_map(|folder| open(folder)).collect(),
        };
        let maps = next.maps.clone();
        let handovers: Vec<_> = predecessors.iter().map(|it| Handover::new(it, &maps)).collect();
        for handover in &handovers {
            handover.begin();
        }

        // From here on there is no way back. Workers that succeed others start once those have stopped.
        if running.is_none() {
            next.workers.start(Vec::new());
        }
        let mut attachments = next.attachments.lock();
        if let Err(error) = attachments.put_in_force() {
            next.findings.push(format!("the program is not wholly in place: {error}"));
        }
        next.forwarding.lock().follow_links(&attachments.interfaces());
        drop(attachments);
        if !handovers.is_empty() {
            thread::sleep(GRACE);
        }
        if let Some(running) = running {
            running.retire(&mut next, gateway);
        }
        for handover in &handovers {
            let mut forwarding = next.forwarding.lock();
            handover.finish(|slot, inherited| forwarding.meter.exclude(slot, inherited));
        }
        for folder in &earlier {
            unpin(folder);
        }
        Ok(next)
    }

    /// Does all that can fail, and leaves the packets to the program that has them.
    fn prepare(
        gateway: &Gateway,
        settings: Settings,
        provisions: &Arc<Provisions>,
        hooks: &Arc<Mutex<Hooks>>,
        events: EventSink,
        folder: Option<&Path>,
    ) -> Result<Self, Error> {
        let realms = gateway.realms();
        let slots = Arc::new(Slots::new(realms)?);
        let (program, maps, upcalls) = Program::load(&slots, settings, folder)?;
        let maps = Arc::new(maps);

        // Listen before looking, so that no change of the host falls in between.
        let notifications = host::Notifications::subscribe()?;
        let attachments =
            Attachments::prepare(program, hooks, realms, &slots, &maps, settings.mode)?;
        let attachments = Arc::new(Mutex::new(attachments));
        let shared = Shared::new(slots.clone(), settings.translation, settings.workers);
        let workers = WorkerPool::spawn(&maps, upcalls.punts, &shared, provisions, &events)?;
        let link = WorkerLink::new(Dispatcher::new(shared), workers.mailboxes(), maps.clone());
        let mut forwarding = Forwarding::new(maps.clone(), slots, link)?;
        forwarding.follow_links(&attachments.lock().interfaces());
        let forwarding = Arc::new(Mutex::new(forwarding));

        let watcher = Watcher::new(
            notifications,
            forwarding.clone(),
            attachments.clone(),
            workers.mailboxes(),
            events,
        );
        let diagnostics = Diagnostics { maps: maps.clone(), logger: upcalls.logger };
        let datapath = Self {
            realms: realms.to_vec(),
            settings,
            hooks: hooks.clone(),
            forwarding,
            attachments,
            maps,
            provisions: provisions.clone(),
            findings: host::port_conflicts::find(realms),
            threads: vec![JobThread::spawn(watcher)?, JobThread::spawn(diagnostics)?],
            workers,
        };
        datapath.bind_all(gateway);
        Ok(datapath)
    }
}

/// Maps that cannot be opened were still being pinned when their daemon was killed.
fn open(folder: &Path) -> Option<Predecessor> {
    let warn = |error: &_| tracing::warn!(%error, "counters of {} are lost", folder.display());
    succession::open(folder).inspect_err(warn).ok()
}

fn unpin(folder: &Path) {
    if let Err(error) = fs::remove_dir_all(folder) {
        tracing::warn!(%error, "cannot remove {}", folder.display());
    }
}
