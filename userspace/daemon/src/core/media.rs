//! The media engine, between the model and the datapath.

use std::{mem, sync::Arc, thread};

use trgw_datapath::{Datapath, Heard, Made, MediaLink};
use trgw_gateway::{Error, Gateway, LegId, Observation, TerminationRequest};
use trgw_media::{Engine, Packet, Provisions, Sink};

use super::reports::{Report, Reports};

/// One thread of the slow path sends for them all, and could not keep up with more.
const MOST_THREADS: usize = 8;

pub(super) struct Media {
    engine: Arc<Engine>,
    link: Arc<MediaLink>,
    provisions: Arc<Provisions>,
    has_had_plans: bool,
}

struct Ways {
    link: Arc<MediaLink>,
    reports: Reports,
}

impl Sink for Ways {
    fn send(&self, packets: Vec<Packet>) {
        let made = |Packet { leg, rtp, next_timestamp }| Made { leg, rtp, next_timestamp };
        self.link.send(packets.into_iter().map(made));
    }

    fn observe(&self, leg: LegId, observation: Observation) {
        let reports = self.reports.clone();
        self.link.then(move || reports.send(Report::Media(leg, observation)));
    }
}

impl Media {
    /// Starts the engine, with a thread for every two processors.
    pub(super) fn start(provisions: &Arc<Provisions>, reports: Reports) -> anyhow::Result<Self> {
        let threads = thread::available_parallelism().map_or(1, |count| count.get() / 2);
        let link = MediaLink::new()?;
        let sink: Arc<dyn Sink> = Arc::new(Ways { link: link.clone(), reports });
        let engine = Arc::new(Engine::start(threads.min(MOST_THREADS), provisions, &sink)?);
        let listener = Arc::downgrade(&engine);
        link.listen(move |Heard { context, leg, rtp, congested }| {
            if let Some(engine) = listener.upgrade() {
                engine.receive(context, leg, rtp, congested);
            }
        });
        Ok(Self { engine, link, provisions: provisions.clone(), has_had_plans: false })
    }

    pub(super) fn provide(&mut self, provisions: &Arc<Provisions>) {
        self.engine.provide(provisions);
        self.provisions = provisions.clone();
    }

    /// Ends all work, for a gateway that no longer has the calls.
    pub(super) fn rest(&mut self) {
        if mem::take(&mut self.has_had_plans) {
            self.engine.clear();
        }
    }

    /// Refuses an announcement that could not be played.
    pub(super) fn check(&self, request: &TerminationRequest) -> Result<(), Error> {
        for name in request.announcements() {
            let refusal = |why| Error::UnplayableAnnouncement { name: name.into(), why };
            self.provisions.library.check(name).map_err(refusal)?;
        }
        Ok(())
    }

    /// Has packets follow the model. The engine has its plans before their packets come to it.
    pub(super) fn apply(&mut self, datapath: &Datapath, gateway: &mut Gateway) {
        datapath.connect_media(&self.link);
        let (plans, changes) = (gateway.take_media_plans(), gateway.take_changes());
        if !plans.is_empty() {
            self.has_had_plans = true;
            self.link.hold_during(|| {
                plans.into_iter().for_each(|plan| self.engine.follow(plan));
                datapath.apply(&changes);
            });
        } else if !changes.is_empty() {
            datapath.apply(&changes);
        }
    }
}
