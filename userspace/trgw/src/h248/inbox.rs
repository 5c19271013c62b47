//! The way from a transport to the front end.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use trgw_ix::Settings;

use super::Session;
use crate::{
    control::Control,
    metrics::{self, FrontEnd},
};

/// Strangers are logged no more often than this.
const COMPLAINT_INTERVAL: Duration = Duration::from_secs(60);

/// Each call waits for the control thread, so a flood backs up in its socket and not in memory.
/// One that finds the gateway stopping does nothing.
#[derive(Clone)]
pub struct Inbox {
    control: Control,
    settings: Arc<Settings>,
    last_complaint: Arc<Mutex<Option<Instant>>>,
}

impl Inbox {
    pub fn new(control: Control, settings: Settings) -> Self {
        Self { control, settings: settings.into(), last_complaint: Arc::default() }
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
        let _timer = metrics::time_command(FrontEnd::H248);
        let delivery = self.control.run(move |core| {
            Session::with(core, |session, core| {
                session.front_end.handle_message(core, Instant::now(), peer, &message);
            });
            // A call that cannot be recorded is not answered, and the controller's repeat is refused.
            core.record().ok();
        });
        delivery.await.ok();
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
