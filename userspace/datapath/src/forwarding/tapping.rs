//! Marking the rules of the calls that are being captured.

use trgw_gateway::{ContextId, LocalPort};
use trgw_xdp::layout::{Flags, Rule, Slot};

use super::Forwarding;
use crate::taps::Taps;

impl Forwarding {
    pub(crate) fn taps(&self) -> &Taps {
        &self.maps.taps
    }

    /// Has the frames that come to `ports`, which are those of `context`, copied.
    pub(crate) fn tap(&mut self, context: ContextId, ports: &[LocalPort]) {
        for slot in ports.iter().filter_map(|&port| self.slots.of(port)) {
            self.mark(slot, self.taps().follow(slot, context));
        }
    }

    pub(crate) fn untap(&mut self, context: ContextId) {
        for slot in self.taps().release(|owner| owner == context) {
            self.mark(slot, false);
        }
    }

    fn mark(&self, slot: Slot, is_tapped: bool) {
        if let Some(rule) = self.maps.binding(slot).rule.read(|| None) {
            let flags = rule.flags.without(Flags::TAPPED).with(Flags::TAPPED, is_tapped);
            self.maps.set_rule(slot, Rule { flags, ..rule });
        }
    }
}

/// The program may outlive the daemon, and a capture must not.
impl Drop for Forwarding {
    fn drop(&mut self) {
        for slot in self.taps().release(|_| true) {
            self.mark(slot, false);
        }
    }
}
