//! What each front end keeps in the cache of answers. These are rows of the store.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use trgw_alg::ng::{Digest, Outcome};
use trgw_gateway::Moment;
use trgw_ix::Exchange;
use trgw_store::{Answer, Kind};

/// The response to a gRPC request with an ID, after that ID.
#[derive(Serialize, Deserialize)]
pub struct GrpcAnswer(pub String, pub GrpcResponse);

#[derive(Serialize, Deserialize)]
pub struct GrpcResponse {
    /// A checksum of the request, to notice an ID that is used for another.
    pub request: u32,
    #[serde(with = "serde_bytes")]
    pub response: Vec<u8>,
    pub until: Moment,
}

impl Answer for GrpcAnswer {
    const KIND: Kind = Kind::GrpcAnswer;
    const ROOM: usize = 256 << 20;
    const MOST: usize = 250_000;

    fn id(&self) -> Option<Vec<u8>> {
        Some(self.0.clone().into())
    }

    fn until(&self) -> Instant {
        self.1.until.0
    }
}

/// What came of an ng request.
#[derive(Serialize, Deserialize)]
pub struct NgAnswer {
    pub digest: Digest,
    pub outcome: Outcome,
    pub until: Moment,
}

impl NgAnswer {
    pub fn id_of(digest: Digest) -> Vec<u8> {
        [digest.0, digest.1].map(u64::to_le_bytes).concat()
    }
}

impl Answer for NgAnswer {
    const KIND: Kind = Kind::NgOutcome;
    const ROOM: usize = 64 << 20;

    fn id(&self) -> Option<Vec<u8>> {
        Some(Self::id_of(self.digest))
    }

    fn until(&self) -> Instant {
        self.until.0
    }

    /// An overloaded gateway is spared writing down whom it has turned away.
    fn is_saved(&self) -> bool {
        !self.outcome.is_overload()
    }
}

/// An H.248 message and its replies. The transaction layer matches repeats, since it goes by
/// transaction and not by message, and lets a reply go once that is acknowledged.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub struct H248Answer(pub Exchange);

impl Answer for H248Answer {
    const KIND: Kind = Kind::H248Exchange;
    const ROOM: usize = 0;

    fn id(&self) -> Option<Vec<u8>> {
        None
    }

    fn until(&self) -> Instant {
        self.0.until.0
    }
}
