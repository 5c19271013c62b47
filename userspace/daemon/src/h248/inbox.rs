//! The way from a transport to the front end.

use std::{
    collections::BTreeSet,
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use prometheus::HistogramTimer;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use trgw_gateway::ContextId;
use trgw_ix::{Handled, Output, Settings};

use crate::{
    control::{Control, Node, Request},
    latency::{self, FrontEnd},
};

/// Strangers are logged no more often than this.
const WARNING_INTERVAL: Duration = Duration::from_secs(60);
/// How many bytes of messages may wait for the control thread.
const ROOM: usize = 32 << 20;
/// The least that a message counts as, which makes it 4,096 of them.
const LEAST_CHARGE: usize = 8 << 10;

/// Messages wait in the control thread's queue, where they show as overload and have new calls
/// refused. In a socket, releases would be lost with the rest. Only a flood backs up that far.
/// A call that finds the gateway stopping does nothing.
#[derive(Clone)]
pub struct Inbox {
    control: Control,
    settings: Arc<Settings>,
    room: Arc<Semaphore>,
    last_warning: Arc<Mutex<Option<Instant>>>,
}

impl Inbox {
    pub fn new(control: Control, settings: Settings) -> Self {
        let room = Semaphore::new(ROOM).into();
        Self { control, settings: settings.into(), room, last_warning: Arc::default() }
    }

    /// Whether `peer` is at a controller's address. No other gets as far as the control thread.
    pub fn admits(&self, peer: SocketAddr) -> bool {
        if self.settings.controller_at(peer.ip()).is_some() {
            return true;
        }
        let mut last = self.last_warning.lock().unwrap_or_else(PoisonError::into_inner);
        if last.is_none_or(|last| last.elapsed() > WARNING_INTERVAL) {
            *last = Some(Instant::now());
            tracing::warn!(%peer, "ignoring H.248 from an address that is not among the controllers");
        }
        false
    }

    pub async fn deliver(&self, peer: SocketAddr, message: Vec<u8>) {
        let timer = latency::time_command(FrontEnd::H248);
        let charge = message.len().max(LEAST_CHARGE) as u32;
        let place = self.room.clone().acquire_many_owned(charge).await.ok();
        let (handled, outputs) = Default::default();
        let message =
            Message { peer, bytes: message, handled, outputs, _timer: timer, _place: place };
        self.control.submit(vec![Box::new(message)], 0).ok();
    }

    pub async fn disconnected(&self, peer: SocketAddr, cause: String) {
        let delivery = self.control.run(move |node| {
            if let Some((h248, core)) = node.h248() {
                h248.front_end.handle_disconnection(core.now, peer, &cause);
            }
        });
        delivery.await.ok();
    }
}

/// A message from a controller, and what came of it.
struct Message {
    peer: SocketAddr,
    bytes: Vec<u8>,
    handled: Handled,
    outputs: Vec<Output>,
    _timer: Option<HistogramTimer>,
    _place: Option<OwnedSemaphorePermit>,
}

impl Request for Message {
    fn run(&mut self, node: &mut Node) {
        if let Some((h248, core)) = node.h248() {
            self.handled = h248.handle_message(core, self.peer, &self.bytes);
            self.outputs.extend(h248.take_outputs());
        }
    }

    fn retract(&mut self, node: &mut Node, calls: &BTreeSet<ContextId>) {
        if let Some((h248, core)) = node.h248() {
            let calls = calls.iter().filter_map(|&call| core.gateway.context(call).ok());
            h248.front_end.retract(&self.handled, calls);
        }
    }

    /// A retracted message is not answered, and the controller's repeat is refused. Any other
    /// counts as a repeat itself, and gets the replies that are still remembered.
    fn run_again(&mut self, node: &mut Node, was_retracted: bool) {
        self.outputs.retain(|output| matches!(output, Output::Close(_)));
        if !was_retracted {
            self.run(node);
        }
    }

    fn answer(self: Box<Self>, node: &mut Node) {
        if let Some((h248, _)) = node.h248() {
            h248.send(self.outputs);
        }
    }
}
