//! What came of a request that changes something, so that a repeat of it is not run again.
//!
//! A request is known by a hash of all of it. Cookies alone would not do: a proxy that restarts
//! under the same process ID uses the same ones anew. And a reply is not kept, but made again from
//! the repeated request, so that no SDP and none of its keys stays in memory or goes to disk.

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;
use trgw_gateway::ContextId;

use super::report::Summary;
use crate::{Deletion, Error, ErrorKind, description::Rewrite};

/// What a request is known by.
pub type Digest = (u64, u64);

/// What came of a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Outcome(pub(super) Verdict);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Verdict {
    Rewritten(ContextId, Rewrite),
    Deleted(Deletion, Box<Summary>),
    Refused(Error),
}

/// The digest of `request`, which is the same in every process and release.
pub fn digest(request: &[u8]) -> Digest {
    SipHasher13::new().hash(request).as_u64()
}

impl Outcome {
    /// Whether the gateway had no room for the call.
    pub fn is_overload(&self) -> bool {
        use ErrorKind::{Full, NoPorts, OutOfService};
        matches!(self.0, Verdict::Refused(Error { kind: NoPorts | Full | OutOfService, .. }))
    }
}

/// What came of a request before, if `outcome` has that. Else what comes of `run`, which it keeps.
pub(super) fn once(
    outcome: &mut Option<Outcome>,
    run: impl FnOnce() -> Result<Verdict, Error>,
) -> Result<&Verdict, Error> {
    match &outcome.get_or_insert_with(|| Outcome(run().unwrap_or_else(Verdict::Refused))).0 {
        Verdict::Refused(error) => Err(error.clone()),
        verdict => Ok(verdict),
    }
}
