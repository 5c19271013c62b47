//! What only the slow path needs to know of a binding, and so has no place in the maps.

use std::net::SocketAddr;

use trgw_gateway::{ContextId, Senders};
use trgw_xdp::layout::{Rule, Slot};

/// Whom a port latches to.
#[derive(Clone, Copy)]
pub(crate) struct Learning {
    pub(crate) context: ContextId,
    pub(crate) senders: Senders,
    /// The sender that the model has last been told of.
    reported: Option<SocketAddr>,
    /// When the count of `reports` starts again.
    period_end: u64,
    reports: u8,
}

impl Learning {
    /// Senders who take turns must not fill the control thread's queue.
    const REPORTS_A_SECOND: u8 = 4;

    pub(crate) const fn new(context: ContextId, senders: Senders) -> Self {
        Self { context, senders, reported: None, period_end: 0, reports: 0 }
    }

    /// Whether to tell the model of `source`, `now` being in nanoseconds. Once it has latched the
    /// port is bound anew, so a report that has had no effect for a second is made again.
    pub(crate) fn reports(&mut self, source: SocketAddr, now: u64) -> bool {
        if now >= self.period_end {
            (self.reported, self.period_end, self.reports) = (None, now + 1_000_000_000, 0);
        }
        let is_due = self.reports < Self::REPORTS_A_SECOND && self.reported != Some(source);
        if is_due {
            (self.reported, self.reports) = (Some(source), self.reports + 1);
        }
        is_due
    }
}

/// Few ports have one. A rule is written with the lock on them held, so the slow path, which holds
/// it to read the two, never sees half a change.
#[derive(Clone, Copy, Default)]
pub(crate) struct Annex {
    pub(crate) learning: Option<Learning>,
    /// The rule for the second copy of each packet.
    pub(crate) copy: Option<Rule>,
    /// The rule for the packets that are made for the port.
    pub(crate) own: Option<Rule>,
    /// With a copy, the ports that the original and the copy count as sent from.
    pub(crate) outlets: [Slot; 2],
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn senders_who_take_turns_are_reported_four_times_a_second() {
        let mut learning = Learning::new(ContextId(1), Senders::Nobody);
        let mut reports = |senders: u16, now| {
            let source = |packet: u16| SocketAddr::from(([192, 0, 2, 9], packet % senders));
            (0..1000).filter(|&packet| learning.reports(source(packet), now)).count()
        };
        assert_eq!([reports(2, 0), reports(2, 1), reports(1, 1_000_000_000)], [4, 0, 1]);
    }
}
