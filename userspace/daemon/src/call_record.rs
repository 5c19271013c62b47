//! The record that the log gets of each call that ends.

use std::time::Instant;

use trgw_gateway::{ContextId, Flow, Gateway, History, Leaver, Moment, Usage};

use crate::control::Snapshot;

/// The target of the records of ended calls, which no rate limit applies to.
pub const CALLS: &str = "trgw::calls";

/// Follows a command that took terminations out of `context`, which had `history` before it. Those
/// that were `released` join that, and if the context has ended, all of it is logged.
pub fn follow(
    gateway: &mut Gateway,
    context: ContextId,
    mut history: Option<Box<History>>,
    released: &[Snapshot],
    call_id: Option<String>,
) {
    released.iter().for_each(|gone| History::add(&mut history, leaver(gone)));
    if let Some(history) = &mut history {
        history.call_id = call_id.or(history.call_id.take());
    }
    match history {
        Some(history) if gateway.context(context).is_ok() => gateway.remember(context, history),
        Some(history) => log(context, &history),
        // Its terminations have all moved to other calls, and taken their counters along.
        None => {}
    }
}

/// What is kept of a termination that was released with the counters of `snapshot`.
fn leaver(snapshot: &Snapshot) -> Leaver {
    let streams = &snapshot.termination.streams;
    let mut leaver = Leaver {
        realm: snapshot.realm.clone(),
        remote: streams.iter().find_map(|stream| stream.destination(Flow::Media)),
        created: Moment(snapshot.termination.created),
        usage: Usage::default(),
    };
    let usage = &mut leaver.usage;
    for (stream, counters) in streams.iter().zip(&snapshot.counters) {
        let (media, reception) = (&counters.media, counters.media.reception);
        usage.received += media.received.packets;
        usage.octets += media.received.octets;
        usage.sent += media.sent.packets;
        usage.dropped += media.dropped.iter().chain(&counters.rtcp.dropped).sum::<u64>();
        usage.expected += reception.expected;
        // One stream's duplicates do not make up for another's loss.
        usage.lost += reception.lost.max(0).unsigned_abs();
        let jitter = u64::from(reception.jitter) * 1_000_000 / u64::from(stream.clock_rate.max(1));
        usage.jitter_microseconds = usage.jitter_microseconds.max(jitter);
    }
    leaver
}

fn log(context: ContextId, history: &History) {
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
        call_id = history.call_id.as_deref(),
        "call ended"
    );
}
