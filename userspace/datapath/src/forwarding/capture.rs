//! A capture of one call, which has the rules of its ports tapped for as long as it lasts.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use trgw_gateway::{ContextId, LocalPort};
use trgw_xdp::layout::{Flags, Rule, Slot};

use super::Forwarding;
use crate::taps::CaptureSink;

/// A capture in progress. Dropping it ends it, once its sink has been given what was under way.
pub struct Capture {
    forwarding: Weak<Mutex<Forwarding>>,
    context: ContextId,
    number: u64,
}

impl Capture {
    /// Has the frames that come to `ports`, which are those of `context`, copied to `sink`.
    pub(crate) fn start(
        shared: &Arc<Mutex<Forwarding>>,
        context: ContextId,
        ports: &[LocalPort],
        sink: CaptureSink,
    ) -> Self {
        let forwarding = shared.lock();
        let taps = &forwarding.maps.taps;
        let number = taps.listen(context, sink);
        for slot in ports.iter().filter_map(|&port| forwarding.slots.of(port)) {
            set_tapped(&forwarding, slot, taps.follow(slot, context));
        }
        Self { forwarding: Arc::downgrade(shared), context, number }
    }

    /// How many frames it has missed for want of room. Those that XDP had no room for may have
    /// been another capture's.
    pub fn missed(&self) -> u64 {
        let forwarding = self.forwarding.upgrade();
        forwarding.map_or(0, |forwarding| forwarding.lock().maps.taps.missed(self.number))
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if let Some(forwarding) = self.forwarding.upgrade() {
            let forwarding = forwarding.lock();
            if !forwarding.maps.taps.dismiss(self.number, self.context) {
                untap(&forwarding, |context| context == self.context);
            }
        }
    }
}

/// Stops the copying for each context that `is_over`.
pub(super) fn untap(forwarding: &Forwarding, is_over: impl Fn(ContextId) -> bool) {
    for slot in forwarding.maps.taps.release(is_over) {
        set_tapped(forwarding, slot, false);
    }
}

fn set_tapped(forwarding: &Forwarding, slot: Slot, is_tapped: bool) {
    if let Some(rule) = forwarding.maps.binding(slot).rule.read_if_still() {
        let flags = rule.flags.without(Flags::TAPPED).with(Flags::TAPPED, is_tapped);
        forwarding.maps.set_rule(slot, Rule { flags, ..rule });
    }
}
