//! The media engine, between the model and the datapath.

use std::{mem, sync::Arc, thread, time::Instant};

use trgw_datapath::{Heard, Made, MediaLink};
use trgw_gateway::{Error, LegId, Observation, TerminationRequest};
use trgw_ix::Notice;
use trgw_media::{Engine, Packet, Provisions, Sink};

use super::{Core, Happening, Order, queue};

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
    orders: queue::Sender<Order>,
}

impl Sink for Ways {
    fn send(&self, packets: Vec<Packet>) {
        let made = |Packet { leg, rtp, next_timestamp }| Made { leg, rtp, next_timestamp };
        self.link.send(packets.into_iter().map(made));
    }

    fn observe(&self, leg: LegId, observation: Observation) {
        let orders = self.orders.clone();
        // It fails only once the control thread has stopped.
        self.link.then(move || drop(orders.send(Order::Observe(leg, observation))));
    }
}

impl Media {
    /// Starts the engine, with a thread for every two processors.
    pub(super) fn start(
        provisions: &Arc<Provisions>,
        orders: queue::Sender<Order>,
    ) -> anyhow::Result<Self> {
        let threads = thread::available_parallelism().map_or(1, |count| count.get() / 2);
        let link = MediaLink::new()?;
        let sink: Arc<dyn Sink> = Arc::new(Ways { link: link.clone(), orders });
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
}

impl Core {
    /// Has the packets obey the model. The engine has its plans before their packets come to it.
    pub(super) fn obey(&mut self) {
        self.datapath.connect_media(&self.media.link);
        let (plans, changes) = (self.gateway.take_media_plans(), self.gateway.take_changes());
        if !plans.is_empty() {
            self.media.has_had_plans = true;
            self.media.link.hold_during(|| {
                plans.into_iter().for_each(|plan| self.media.engine.follow(plan));
                self.datapath.apply(&changes);
            });
        } else if !changes.is_empty() {
            self.datapath.apply(&changes);
        }
    }

    pub(super) fn observe(&mut self, leg: LegId, observation: Observation) {
        self.gateway.observe(leg, observation, Instant::now());
    }

    /// Tells the front ends the news of media.
    pub(super) fn tell_of_media(&mut self) {
        for event in self.gateway.take_media_events() {
            self.announce(|| Happening::Media(event.clone()));
            self.notices.push(Notice::Media(event));
        }
    }
}
