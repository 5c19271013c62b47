//! The other threads' way to the control thread.

use std::{sync::Arc, thread};

use tokio::sync::{broadcast, oneshot, watch};

use super::{
    batch::Request,
    node::Node,
    queue::{self, Full, Stopped, Urgency},
    serve::{Input, serve},
};
use crate::{
    core::{Report, Reports},
    front_ends::Published,
    settings::Settings,
};

#[derive(Clone)]
pub struct Control {
    inputs: queue::Sender<Input>,
    events: broadcast::Sender<Arc<Published>>,
    alive: watch::Receiver<()>,
}

/// The control thread itself.
pub struct ControlThread {
    inputs: queue::Sender<Input>,
    thread: thread::JoinHandle<()>,
}

impl Control {
    /// Restores the calls, and starts the datapath and the control thread. [`Node::open`] follows.
    pub fn start(settings: &Settings) -> anyhow::Result<(Self, ControlThread)> {
        let (inputs, mut inbox) = queue::channel();
        let (pulse, alive) = watch::channel(());
        let mut node = Node::start(settings, reports(inputs.clone()))?;
        let events = node.front_ends.watchers.events();
        let thread = thread::Builder::new().name("control".into()).spawn(move || {
            let _pulse = pulse;
            serve(&mut node, &mut inbox);
        })?;
        Ok((Self { inputs: inputs.clone(), events, alive }, ControlThread { inputs, thread }))
    }

    /// Queues `requests`, and does not wait for them. The caller bounds how many it has queued.
    /// Those that it has `held_back` count towards overload as if they were queued too.
    pub fn submit(&self, requests: Vec<Box<dyn Request>>, held_back: usize) -> Result<(), Stopped> {
        self.inputs.send(Input::Requests { requests, held_back })
    }

    /// Runs `task` on the control thread, between two batches. It must make no call. It runs to its
    /// end even if the caller goes away, and this returns once its changes are recorded.
    pub async fn run<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Node) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (answer, answered) = oneshot::channel();
        self.inputs.send(Input::Task(Box::new(move |node| {
            let outcome = task(node);
            Box::new(move || drop(answer.send(outcome)))
        })))?;
        answered.await.map_err(|_| Stopped)
    }

    /// Fails if the queue is too long for another command.
    pub fn check_room(&self, urgency: Urgency) -> Result<(), Full> {
        self.inputs.check_room(urgency)
    }

    /// Every event from now on.
    pub fn events(&self) -> broadcast::Receiver<Arc<Published>> {
        self.events.subscribe()
    }

    /// Ends when the control thread has.
    pub async fn stopped(&self) {
        self.alive.clone().changed().await.ok();
    }
}

impl ControlThread {
    /// Finishes the commands that are queued. The program goes on forwarding.
    pub fn stop(self) {
        self.inputs.send(Input::Stop).ok();
        // A panic has printed its own message.
        drop(self.thread.join());
    }
}

fn reports(inputs: queue::Sender<Input>) -> Reports {
    Reports(Arc::new(move |report: Report| {
        if !report.recurs() || inputs.check_room(Urgency::Ordinary).is_ok() {
            // It fails only once the control thread has stopped.
            inputs.send(Input::Report(report)).ok();
        }
    }))
}
