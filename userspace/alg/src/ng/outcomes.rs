//! What came of the requests that change something, so that a repeated one is not run again.
//!
//! A request is known by a hash of all of it. Cookies alone would not do: a proxy that restarts
//! under the same process ID uses the same ones anew. And a reply is not kept, but made again from
//! the repeated request, so that no SDP and none of its keys stays in memory or goes to disk.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;
use trgw_gateway::{ContextId, Moment};

use super::report::Summary;
use crate::{Deletion, Error, ErrorKind, description::Rewrite};

/// Kamailio repeats a request for five seconds.
const LIFETIME: Duration = Duration::from_secs(30);
/// Beyond about this many bytes, the oldest go early.
const BUDGET: usize = 32 << 20;

pub(super) type Digest = (u64, u64);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Outcome {
    Rewritten(ContextId, Rewrite),
    Deleted(Deletion, Box<Summary>),
    Refused(Error),
}

/// What came of one request, to be saved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedOutcome {
    digest: Digest,
    outcome: Outcome,
    /// When a repeat no longer counts as one.
    pub until: Moment,
}

#[derive(Debug, Default)]
pub(super) struct Outcomes {
    by_digest: BTreeMap<Digest, Outcome>,
    expiries: VecDeque<(Instant, Digest)>,
    size: usize,
    unsaved: Vec<SavedOutcome>,
}

/// The same in every process and release.
pub(super) fn digest(request: &[u8]) -> Digest {
    SipHasher13::new().hash(request).as_u64()
}

impl Outcome {
    fn size(&self) -> usize {
        let own = match self {
            Self::Rewritten(_, rewrite) => size_of_val(&*rewrite.lines),
            Self::Deleted(..) => size_of::<Summary>(),
            Self::Refused(error) => error.reason().len(),
        };
        own + size_of::<(Digest, Self, Instant, Digest)>()
    }
}

impl Outcomes {
    pub(super) fn get(&mut self, digest: Digest, now: Instant) -> Option<&Outcome> {
        while let Some((_, old)) =
            self.expiries.pop_front_if(|(until, _)| *until <= now || self.size > BUDGET)
        {
            self.forget(old);
        }
        self.by_digest.get(&digest)
    }

    pub(super) fn insert(&mut self, digest: Digest, outcome: Outcome, now: Instant) {
        let saved = SavedOutcome { digest, outcome, until: Moment(now + LIFETIME) };
        // An overloaded gateway is spared writing down whom it has turned away.
        let lacks_room =
            |kind| matches!(kind, ErrorKind::NoPorts | ErrorKind::Full | ErrorKind::OutOfService);
        if !matches!(&saved.outcome, Outcome::Refused(error) if lacks_room(error.kind)) {
            self.unsaved.push(saved.clone());
        }
        self.restore(saved);
    }

    pub(super) fn restore(&mut self, SavedOutcome { digest, outcome, until }: SavedOutcome) {
        self.forget(digest);
        self.size += outcome.size();
        self.expiries.push_back((until.0, digest));
        self.by_digest.insert(digest, outcome);
    }

    pub(super) fn forget(&mut self, digest: Digest) {
        self.size -= self.by_digest.remove(&digest).map_or(0, |outcome| outcome.size());
    }

    pub(super) fn take_unsaved(&mut self) -> Vec<SavedOutcome> {
        mem::take(&mut self.unsaved)
    }
}
