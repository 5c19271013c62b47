//! The control thread. It owns the model and runs commands one at a time, for every front end.

mod core;
mod event;
mod life;
mod media;
mod queue;
mod saving;
mod standby;

use std::{
    sync::{Arc, mpsc::RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use tokio::sync::{broadcast, oneshot, watch};
use trgw_datapath::{Datapath, EventSink};
use trgw_store::Store;

use self::saving::Keeping;
pub use self::{
    core::{Core, Snapshot, StreamCounters},
    event::{Event, Happening},
    queue::{Full, Urgency},
};
use crate::settings::Settings;

/// How many events a watcher may fall behind before it is cut off.
const EVENT_BACKLOG: usize = 16_384;

/// What a command leaves to be done once its changes are recorded.
type Answer = Box<dyn FnOnce()>;

enum Order {
    Run(Box<dyn FnOnce(&mut Core) -> Answer + Send>),
    /// What the datapath of a generation has noticed.
    Report(u64, trgw_datapath::Event),
    /// What the media engine has noticed.
    Observe(trgw_gateway::LegId, trgw_gateway::Observation),
    Stop,
}

/// The datapath's way to the control thread.
struct Reports(queue::Sender<Order>);

impl Reports {
    fn sink(&self, generation: u64) -> EventSink {
        let orders = self.0.clone();
        Arc::new(move |event| {
            use trgw_datapath::Event::{Source, ZeroChecksumFragment};
            // A packet has caused these, and the next will again.
            let recurs = matches!(event, Source { .. } | ZeroChecksumFragment { .. });
            if !recurs || orders.check_room(Urgency::Ordinary).is_ok() {
                // It fails only once the control thread has stopped.
                orders.send(Order::Report(generation, event)).ok();
            }
        })
    }
}

/// The gateway is shutting down.
#[derive(Debug, thiserror::Error)]
#[error("the gateway is stopping")]
pub struct Stopped;

/// A front end's way to the control thread.
#[derive(Clone)]
pub struct Control {
    orders: queue::Sender<Order>,
    events: broadcast::Sender<Arc<Event>>,
    alive: watch::Receiver<()>,
}

/// The control thread itself.
pub struct ControlThread {
    orders: queue::Sender<Order>,
    thread: thread::JoinHandle<()>,
}

impl Control {
    /// Restores the calls, and starts the datapath and the control thread. [`Core::open`] follows.
    pub fn start(config: &Settings) -> anyhow::Result<(Self, ControlThread)> {
        let (orders, inbox) = queue::channel();
        let (events, _) = broadcast::channel(EVENT_BACKLOG);
        let (pulse, alive) = watch::channel(());

        let (store, saved) = Store::open(&config.store)?;
        let (mut keeping, mut gateway) = (Keeping::new(store, saved), life::empty_gateway(config));
        keeping.restore_own(&mut gateway, config.replication.is_some());
        let (reports, pins) = (Reports(orders.clone()), config.pin_folder.as_deref());
        let datapath = Datapath::start(&gateway, config.datapath, pins, reports.sink(0))?;
        let ways = (reports, events.clone());
        let media = media::Media::start(&config.provisions, orders.clone())?;
        let mut core = Core::new(gateway, (datapath, media), keeping, config.datapath, ways);
        core.desk.alg.set_settings(config.alg.clone());
        let thread = thread::Builder::new().name("control".into()).spawn(move || {
            let _pulse = pulse;
            serve(&mut core, &inbox);
        })?;
        let control = Self { orders: orders.clone(), events, alive };
        Ok((control, ControlThread { orders, thread }))
    }

    /// Runs `command` on the control thread. It runs to its end even if the caller goes away, and
    /// this returns once its changes are recorded.
    pub async fn run<T: Send + 'static>(
        &self,
        command: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (answer, answered) = oneshot::channel();
        let order = Order::Run(Box::new(move |core| {
            let outcome = command(core);
            Box::new(move || drop(answer.send(outcome)))
        }));
        self.orders.send(order)?;
        answered.await.map_err(|_| Stopped)
    }

    /// Queues `command`, and does not wait for it. The caller bounds how many it has queued.
    pub fn post(&self, command: impl FnOnce(&mut Core) + Send + 'static) -> Result<(), Stopped> {
        self.orders.send(Order::Run(Box::new(move |core| {
            command(core);
            Box::new(|| ())
        })))
    }

    /// Fails if the queue is too long for another command.
    pub fn check_room(&self, urgency: Urgency) -> Result<(), Full> {
        self.orders.check_room(urgency)
    }

    /// Every event from now on.
    pub fn events(&self) -> broadcast::Receiver<Arc<Event>> {
        self.events.subscribe()
    }

    /// Ends when the control thread has.
    pub async fn stopped(&self) {
        self.alive.clone().changed().await.ok();
    }
}

/// Runs commands and timers in turn, until told to stop.
fn serve(core: &mut Core, inbox: &queue::Receiver<Order>) {
    let mut answer = None;
    loop {
        let due = core.settle();
        answer.take().into_iter().for_each(|answer: Answer| answer());
        let timeout =
            due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
        let order = inbox.receive(timeout).map(|(order, behind)| {
            core.gateway.set_backlog(behind);
            order
        });
        match order {
            Ok(Order::Run(command)) => answer = Some(command(core)),
            Ok(Order::Report(generation, event)) if generation == core.generation => {
                core.report(event)
            }
            Ok(Order::Observe(leg, observation)) => core.observe(leg, observation),
            Ok(Order::Report(..)) | Err(RecvTimeoutError::Timeout) => {}
            Ok(Order::Stop) | Err(RecvTimeoutError::Disconnected) => return core.close(),
        }
    }
}

impl ControlThread {
    /// Finishes the commands that are queued. The program goes on forwarding.
    pub fn stop(self) {
        self.orders.send(Order::Stop).ok();
        // A panic has printed its own message.
        drop(self.thread.join());
    }
}
