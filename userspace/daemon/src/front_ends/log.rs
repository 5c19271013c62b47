//! The events that the log gets, among them a record of each call that ends.

use std::time::Instant;

use trgw_alg::{Alg, SipSession};
use trgw_gateway::{ContextId, Event, History, Leaver};

/// The target of the records of ended calls, which no rate limit applies to.
pub const CALLS: &str = "trgw::calls";

pub(super) fn handle_events(alg: &Alg, events: &[Event]) {
    for event in events {
        match event {
            // If another front end has ended the call, only its session has the Call-ID.
            Event::Ended(context, history) => {
                log_call(*context, history, alg.session(*context).map(SipSession::call_id));
            }
            Event::Service(service) => tracing::info!(?service, "service changed"),
            Event::Realm { name, fault: None, .. } => tracing::info!(realm = name, "realm up"),
            Event::Realm { name, fault: Some(fault), .. } => {
                tracing::warn!(realm = name, fault, "realm down");
            }
            Event::Bearer(event) => {
                if let Some(cause) = event.kind.cause() {
                    tracing::debug!(termination = %event.termination, cause, "IPBCP");
                }
            }
            Event::ZeroChecksumFragment { realm, source, destination } => {
                tracing::warn!(realm, %source, %destination, "dropped a fragmented datagram with UDP checksum 0");
            }
            _ => {}
        }
    }
}

fn log_call(context: ContextId, history: &History, call_id: Option<&str>) {
    let milliseconds = |microseconds| microseconds as f64 / 1000.0;
    let party = |Leaver { realm, remote, usage, .. }: &Leaver| {
        let remote = remote.map_or("-".into(), |remote| remote.to_string());
        let (received, sent, lost) = (usage.received, usage.sent, usage.lost);
        let jitter = milliseconds(usage.jitter_microseconds);
        format!("{realm} {remote} in {received} out {sent} lost {lost} jitter {jitter:.1}")
    };
    let total = &history.total;
    let hundredths = total.lost.saturating_mul(10_000).checked_div(total.expected).unwrap_or(0);
    tracing::info!(
        target: CALLS,
        context = context.0,
        duration_ms = history.duration(Instant::now()).as_millis() as u64,
        packets = total.received,
        octets = total.octets,
        dropped = total.dropped,
        lost = total.lost,
        loss_percent = hundredths as f64 / 100.0,
        jitter_ms = milliseconds(total.jitter_microseconds),
        parties = history.leavers.iter().map(party).collect::<Vec<_>>().join("; "),
        call_id = call_id.or(history.call_id.as_deref()),
        "call ended"
    );
}
