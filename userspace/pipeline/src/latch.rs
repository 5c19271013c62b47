//! Latching: telling the model whom a port's packets really come from.

use std::{net::SocketAddr, time::Duration};

use trgw_gateway::{ContextId, Destinations, LocalPort, Senders};
use trgw_xdp::{admission::Claim, layout::Arrival, packet::Packet};

use crate::{env::Env, frame::endpoints, maps::Maps, output::Event, shared::LOOPBACK, time::Time};

/// Whom a port latches to.
pub(crate) struct Latch {
    context: ContextId,
    senders: Senders,
    /// The sender that the model has last been told of.
    reported: Option<SocketAddr>,
    /// When the count of `reports` starts again.
    period_end: Time,
    reports: u8,
}

impl Latch {
    /// Senders who take turns must not fill the control thread's queue.
    const REPORTS_A_SECOND: u8 = 4;

    pub(crate) const fn new(context: ContextId, senders: Senders) -> Self {
        Self { context, senders, reported: None, period_end: Time(0), reports: 0 }
    }

    /// Whether the sender of `packet` is one to latch to. The model is told so once.
    pub(crate) fn learns<M: Maps>(
        &mut self,
        env: &mut Env<M>,
        packet: &Packet,
        claim: &Claim,
        arrival: Arrival,
    ) -> bool {
        if !packet.ip.fragmentation.is_first() {
            return claim.datagram.verdict().is_ok();
        }
        let (source, address) = endpoints(packet);
        let Some(realm) = env.shared.slots.realm_of(claim.slot) else { return false };
        let (realms, host) = (env.shared.slots.realms(), &env.host);
        // From the network, a local server's address is forged.
        let is_forged = arrival.device != LOOPBACK
            && realms[realm.0].remotes.is_local_server(source)
            && (source.ip().is_loopback() || host.own.contains(&source.ip()));
        let learns = self.senders.admits(source)
            && source.port() != 0
            && !is_forged
            && Destinations { realms, realm, host }.check(source).is_ok();
        if learns && self.is_due(source, env.now()) {
            let port = LocalPort { realm, address };
            env.output.events.push(Event::Source { context: self.context, port, source });
        }
        learns
    }

    /// Whether to tell the model of `source`. Once it has latched the port is bound anew, so a
    /// report that has had no effect for a second is made again.
    fn is_due(&mut self, source: SocketAddr, now: Time) -> bool {
        if now >= self.period_end {
            (self.reported, self.period_end, self.reports) =
                (None, now + Duration::from_secs(1), 0);
        }
        let is_due = self.reports < Self::REPORTS_A_SECOND && self.reported != Some(source);
        if is_due {
            (self.reported, self.reports) = (Some(source), self.reports + 1);
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn senders_who_take_turns_are_reported_four_times_a_second() {
        let mut latch = Latch::new(ContextId(1), Senders::Nobody);
        let mut reports = |senders: u16, now| {
            let source = |packet: u16| SocketAddr::from(([192, 0, 2, 9], packet % senders));
            (0..1000).filter(|&packet| latch.is_due(source(packet), Time(now))).count()
        };
        assert_eq!([reports(2, 0), reports(2, 1), reports(1, 1_000_000_000)], [4, 0, 1]);
    }
}
