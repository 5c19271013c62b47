//! The way from a transport to the front end.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::sync::Semaphore;
use trgw_ix::Settings;

use super::Session;
use crate::{
    control::Control,
    metrics::{self, FrontEnd},
};

/// Strangers are logged no more often than this.
const COMPLAINT_INTERVAL: Duration = Duration::from_secs(60);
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
    last_complaint: Arc<Mutex<Option<Instant>>>,
}

impl Inbox {
    pub fn new(control: Control, settings: Settings) -> Self {
        let room = Semaphore::new(ROOM).into();
        Self { control, settings: settings.into(), room, last_complaint: Arc::default() }
    }

    /// Whether `peer` is at a controller's address. No other gets as far as the control thread.
    pub fn admits(&self, peer: SocketAddr) -> bool {
        if self.settings.controller_at(peer.ip()).is_some() {
            return true;
        }
        let mut last = self.last_complaint.lock().unwrap_or_else(PoisonError::into_inner);
        if last.is_none_or(|last| last.elapsed() > COMPLAINT_INTERVAL) {
            *last = Some(Instant::now());
            tracing::warn!(%peer, "ignoring H.248 from an address that is not among the controllers");
        }
        false
    }

    pub async fn deliver(&self, peer: SocketAddr, message: Vec<u8>) {
        let timer = metrics::time_command(FrontEnd::H248);
        let charge = message.len().max(LEAST_CHARGE) as u32;
        let place = self.room.clone().acquire_many_owned(charge).await;
        let delivery = self.control.post(move |core| {
            Session::with(core, |session, core| {
                session.front_end.handle_message(core, Instant::now(), peer, &message);
            });
            // A call that cannot be recorded is not answered, and the controller's repeat is refused.
            core.record().ok();
            drop((timer, place));
        });
        delivery.ok();
    }

    pub async fn disconnected(&self, peer: SocketAddr, cause: String) {
        let delivery = self.control.run(move |core| {
            Session::with(core, |session, _| {
                session.front_end.handle_disconnection(Instant::now(), peer, &cause);
            })
        });
        delivery.await.ok();
    }
}
