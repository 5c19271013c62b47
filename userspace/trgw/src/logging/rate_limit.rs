//! A rate limit for each statement that logs, so that a flood of one message hides no other.

use std::{
    collections::HashMap,
    mem,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tracing::{Event, Level, Metadata, Subscriber, callsite::Identifier};
use tracing_subscriber::{Layer, layer::Context};
use trgw_daemon::CALLS;

/// A statement may log at once what it may in this time.
const BURST: Duration = Duration::from_secs(10);
const INTERVAL: Duration = Duration::from_millis(100);
/// Whoever turns debugging on wants to see every call.
const DEBUG_INTERVAL: Duration = Duration::from_millis(1);

struct Bucket {
    statement: &'static Metadata<'static>,
    full_at: Instant,
    suppressed: u64,
}

#[derive(Clone, Default)]
pub(super) struct RateLimit(Arc<Mutex<HashMap<Identifier, Bucket>>>);

impl RateLimit {
    fn allows(&self, statement: &'static Metadata<'static>, now: Instant) -> bool {
        if [CALLS, module_path!()].contains(&statement.target()) {
            return true;
        }
        let mut buckets = self.buckets();
        let fresh = Bucket { statement, full_at: now, suppressed: 0 };
        let bucket = buckets.entry(statement.callsite()).or_insert(fresh);
        let interval = if *statement.level() <= Level::INFO { INTERVAL } else { DEBUG_INTERVAL };
        let full_at = bucket.full_at.max(now) + interval;
        let allowed = full_at <= now + BURST;
        if allowed {
            bucket.full_at = full_at;
        } else {
            bucket.suppressed += 1;
        }
        allowed
    }

    /// Logs how many records of each statement were left out since the last call.
    pub(super) fn summarise(&self) {
        let take = |bucket: &mut Bucket| (bucket.statement, mem::take(&mut bucket.suppressed));
        let counts: Vec<_> = self.buckets().values_mut().map(take).collect();
        for (statement, count) in counts.into_iter().filter(|&(_, count)| count > 0) {
            let (source, line) = (statement.target(), statement.line());
            tracing::warn!(count, source, line, "records were suppressed");
        }
    }

    fn buckets(&self) -> MutexGuard<'_, HashMap<Identifier, Bucket>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: Subscriber> Layer<S> for RateLimit {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        self.allows(event.metadata(), Instant::now())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A statement of its own, of which only the metadata is used.
    macro_rules! statement {
        ($target:expr) => {
            tracing::subscriber::with_default(tracing_subscriber::registry(), || {
                tracing::warn_span!(target: $target, "").metadata().unwrap()
            })
        };
    }

    #[test]
    fn a_statement_gets_its_burst_then_its_rate_and_calls_are_never_left_out() {
        let (limit, start) = (RateLimit::default(), Instant::now());
        let allowed = |statement, seconds| {
            let now = start + Duration::from_secs(seconds);
            (0..5000).filter(|_| limit.allows(statement, now)).count()
        };
        let flooded = statement!("trgw");
        assert_eq!(allowed(flooded, 0), 100);
        assert_eq!(allowed(statement!("trgw"), 0), 100);
        assert_eq!(allowed(statement!(CALLS), 0), 5000);
        assert_eq!(allowed(flooded, 1), 10);
        assert_eq!(limit.buckets()[&flooded.callsite()].suppressed, 9890);
    }
}
