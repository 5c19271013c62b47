//! The control thread. It owns the model and runs commands one at a time, for every front end.

mod core;
mod event;

use std::{
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use tokio::sync::{broadcast, oneshot, watch};
use trgw_datapath::{Datapath, EventSink};
use trgw_gateway::Gateway;

pub use self::{
    core::{Core, Snapshot, StreamCounters},
    event::{Event, Happening},
};
use crate::{config::Config, h248::Session};

/// How many events a watcher may fall behind before it misses some.
const EVENT_BACKLOG: usize = 16_384;

enum Order {
    Run(Box<dyn FnOnce(&mut Core) + Send>),
    Stop,
}

/// The gateway is shutting down.
#[derive(Debug, thiserror::Error)]
#[error("the gateway is stopping")]
pub struct Stopped;

/// A front end's way to the control thread.
#[derive(Clone)]
pub struct Control {
    orders: mpsc::Sender<Order>,
    events: broadcast::Sender<Arc<Event>>,
    alive: watch::Receiver<()>,
}

/// The control thread itself.
pub struct ControlThread {
    orders: mpsc::Sender<Order>,
    thread: thread::JoinHandle<()>,
}

impl Control {
    /// Starts the datapath and the control thread.
    pub fn start(config: &Config) -> anyhow::Result<(Self, ControlThread)> {
        let (orders, inbox) = mpsc::channel();
        let (events, _) = broadcast::channel(EVENT_BACKLOG);
        let (pulse, alive) = watch::channel(());

        let reports = orders.clone();
        let sink: EventSink = Arc::new(move |event| {
            // It fails only once the control thread has stopped.
            reports.send(Order::Run(Box::new(|core| core.report(event)))).ok();
        });
        let datapath = Datapath::start(&config.realms, config.datapath, sink)?;
        let mut gateway = Gateway::new(config.realms.clone(), config.policy);
        gateway.set_bearer_settings(config.bearers.clone());
        let mut core = Core::new(gateway, datapath, config.datapath, events.clone());
        let thread = thread::Builder::new().name("control".into()).spawn(move || {
            let _pulse = pulse;
            serve(&mut core, &inbox);
        })?;
        let control = Self { orders: orders.clone(), events, alive };
        Ok((control, ControlThread { orders, thread }))
    }

    /// Runs `command` on the control thread. It runs to its end even if the caller goes away.
    pub async fn run<T: Send + 'static>(
        &self,
        command: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (answer, answered) = oneshot::channel();
        let order = Order::Run(Box::new(move |core| drop(answer.send(command(core)))));
        self.orders.send(order).map_err(|_| Stopped)?;
        answered.await.map_err(|_| Stopped)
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
fn serve(core: &mut Core, inbox: &mpsc::Receiver<Order>) {
    loop {
        let due = [core.run_timers(), Session::catch_up(core)].into_iter().flatten().min();
        let patience =
            due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
        match inbox.recv_timeout(patience) {
            Ok(Order::Run(command)) => command(core),
            Err(RecvTimeoutError::Timeout) => {}
            Ok(Order::Stop) | Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

impl ControlThread {
    /// Finishes the commands that are queued, and detaches the program.
    pub fn stop(self) {
        self.orders.send(Order::Stop).ok();
        // A panic has printed its own message.
        drop(self.thread.join());
    }
}
