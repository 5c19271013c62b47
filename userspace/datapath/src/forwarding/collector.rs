//! A walk over all ports, for the totals and for the calls that sound worst.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use parking_lot::{Mutex, MutexGuard};
use trgw_gateway::ContextId;
use trgw_xdp::layout::Slot;

use super::{Forwarding, meter::TrafficGroup};
use crate::report::{Reception, Totals};

/// How many ports are visited while the lock is held.
const BATCH: u32 = 128;

/// What makes one call worse than another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ranking {
    /// The share of its packets that a stream has lost, and among equals the jitter.
    Loss,
    /// The jitter of a stream.
    Jitter,
}

/// What a walk over all ports has found.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The traffic since the datapath started, of each group that has had a port.
    pub totals: HashMap<TrafficGroup, Totals>,
    /// Calls that have received RTP, the worst first.
    pub worst: Vec<ContextId>,
}

/// Walks the ports, on whatever thread can spare the time.
pub struct Collector(Arc<Mutex<Forwarding>>);

impl Collector {
    pub(crate) const fn new(forwarding: Arc<Mutex<Forwarding>>) -> Self {
        Self(forwarding)
    }

    /// Visits every port, and finds the `count` worst calls on the way.
    pub fn survey(self, ranking: Ranking, count: usize) -> Survey {
        let (slots, mut scores) = (self.0.lock().slots.count(), Vec::new());
        for first in (0..slots).step_by(BATCH as usize) {
            let mut guard = self.0.lock();
            let forwarding = &mut *guard;
            for slot in (first..slots.min(first + BATCH)).map(Slot) {
                let Some(port) = *forwarding.meter.port(slot) else { continue };
                if !forwarding.is_bound(slot) {
                    forwarding.meter.close(slot, &forwarding.transmit_counters);
                    continue;
                }
                forwarding.meter.collect(slot, &forwarding.transmit_counters);
                if count > 0
                    && let Some(score) = score(forwarding.reception(slot), port.clock_rate, ranking)
                {
                    scores.push((score, port.owner));
                }
            }
            MutexGuard::unlock_fair(guard);
        }
        Survey { totals: self.0.lock().meter.totals.clone(), worst: worst(scores, count) }
    }
}

/// The higher, the worse.
type Score = [u64; 2];

/// `None` for a port that has received no RTP, or does not measure it.
fn score(reception: Reception, clock_rate: u32, ranking: Ranking) -> Option<Score> {
    let lost = reception.lost.max(0).unsigned_abs().saturating_mul(1_000_000_000);
    let loss = lost.checked_div(reception.expected)?;
    let jitter = (u64::from(reception.jitter) * 1_000_000).checked_div(clock_rate.into())?;
    Some(if ranking == Ranking::Loss { [loss, jitter] } else { [jitter, loss] })
}

fn worst(mut scores: Vec<(Score, ContextId)>, count: usize) -> Vec<ContextId> {
    scores.sort_unstable_by_key(|&(score, context)| (Reverse(score), context));
    let mut seen = BTreeSet::new();
    let contexts = scores.into_iter().map(|(_, context)| context);
    contexts.filter(|&context| seen.insert(context)).take(count).collect()
}
