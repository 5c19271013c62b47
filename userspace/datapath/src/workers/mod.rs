//! The workers: threads that each run a pipeline between a ring buffer and a packet socket.
//!
//! The program copies a frame that it cannot finish into the ring of the worker that owns its port.
//! Everything else reaches a worker through its mailbox, and it shares no lock with another thread.

mod kernel_maps;
mod mailbox;
mod totals;
mod transmit;
mod worker;

use std::{
    sync::Arc,
    thread::{self, JoinHandle},
};

use trgw_media::Provisions;
use trgw_pipeline::{Pipeline, RunningMedia, Shared, Totals};

pub(crate) use self::mailbox::Mailboxes;
use self::{
    kernel_maps::KernelMaps,
    mailbox::Order,
    totals::PublishedTotals,
    transmit::{Sockets, Transmitter},
    worker::Worker,
};
use crate::{error::Error, maps::Maps, program::PuntMaps, report::EventSink};

/// The threads. They end when this is dropped.
pub(crate) struct WorkerPool {
    mailboxes: Mailboxes,
    threads: Vec<JoinHandle<RunningMedia>>,
    totals: Vec<Arc<PublishedTotals>>,
    /// What the workers and the programs before these have counted.
    inherited: Totals,
}

impl WorkerPool {
    /// Spawns a worker for each of the rings. They take bindings, but no packet until [`Self::start`].
    pub(crate) fn spawn(
        maps: &Arc<Maps>,
        PuntMaps { rings, datagrams }: PuntMaps,
        shared: &Arc<Shared>,
        provisions: &Arc<Provisions>,
        events: &EventSink,
    ) -> Result<Self, Error> {
        let (mailboxes, inboxes) = Mailboxes::new(rings.len())?;
        let (threads, totals, inherited) = Default::default();
        let mut pool = Self { mailboxes, threads, totals, inherited };
        for (index, (ring, inbox)) in rings.into_iter().zip(inboxes).enumerate() {
            let kernel_maps = KernelMaps::new(maps.clone(), &datagrams)?;
            let (shared, provisions, events) = (shared.clone(), provisions.clone(), events.clone());
            let (peers, sockets) = (pool.mailboxes.clone(), Sockets::open()?);
            let (captures, totals) = (maps.taps.feed(), Arc::<PublishedTotals>::default());
            pool.totals.push(totals.clone());
            let work = move || {
                let pipeline = Pipeline::new(kernel_maps, shared, index, provisions);
                let transmitter = Transmitter::new(sockets);
                Worker { pipeline, ring, inbox, peers, transmitter, events, captures, totals }.run()
            };
            let thread = thread::Builder::new().name(format!("worker-{index}")).spawn(work);
            pool.threads.push(thread.map_err(Error::during("start a thread"))?);
        }
        Ok(pool)
    }

    pub(crate) fn mailboxes(&self) -> Mailboxes {
        self.mailboxes.clone()
    }

    /// Has them take packets, each going on with the `media` of its predecessor if it has one.
    pub(crate) fn start(&self, media: Vec<Option<RunningMedia>>) {
        let mut media = media.into_iter();
        self.mailboxes.tell_all(|| Order::Start(media.next().flatten().map(Box::new)));
    }

    /// Has them finish what is in their rings and end. Returns the media of each that was alive.
    pub(crate) fn stop(&mut self) -> Vec<Option<RunningMedia>> {
        self.mailboxes.tell_all(|| Order::Stop);
        // A panic has printed its own message.
        self.threads.drain(..).map(|thread| thread.join().ok()).collect()
    }

    pub(crate) fn set_provisions(&self, provisions: &Arc<Provisions>) {
        self.mailboxes.tell_all(|| Order::Provisions(provisions.clone()));
    }

    /// What they have counted, with what they have inherited.
    pub(crate) fn totals(&self) -> Totals {
        let mut sum = self.inherited;
        for totals in &self.totals {
            sum.absorb(&totals.read());
        }
        sum
    }

    pub(crate) fn inherit(&mut self, totals: &Totals) {
        self.inherited.absorb(totals);
    }

    /// A warning for each that has died.
    pub(crate) fn failures(&self) -> impl Iterator<Item = String> {
        let dead = self.threads.iter().enumerate().filter(|(_, thread)| thread.is_finished());
        dead.map(|(index, _)| format!("the worker-{index} thread has stopped: restart the gateway"))
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        self.stop();
    }
}
