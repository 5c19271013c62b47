//! Keeping a standby's store in step through Redis, and changing roles as the addresses move.
//!
//! Whichever gateway has a realm's address is the active one. Each takeover starts an epoch, and
//! `Lineage::outranks` says whose state stands. A thread of its own does all this, so no call
//! waits for Redis.

mod feed;
mod follower;
mod leader;
mod lineage;
mod replica;
mod server;

use std::sync::Arc;

use self::{feed::Feed, lineage::Lineage, server::Server};
pub use self::{feed::Health, lineage::Position, replica::Replica};
use crate::store::Store;

/// Where a pair keeps its state.
#[derive(Clone, Debug)]
pub struct Settings {
    client: redis::Client,
    /// What the two gateways of a pair call their state.
    pub name: String,
}

impl Settings {
    /// Those for the Redis at `url`, under the usual name.
    pub fn new(url: &str) -> Result<Self, redis::RedisError> {
        Ok(Self { client: redis::Client::open(url)?, name: "trgw".into() })
    }
}

/// The gateway is shutting down.
#[derive(Debug, thiserror::Error)]
#[error("the gateway is stopping")]
pub struct Stopped;

/// One gateway of a pair, as the replication thread reaches it. Each call waits for its turn on the
/// thread that owns the store.
pub trait Member {
    /// Runs `work` on the store.
    fn with_store<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Store) -> T + Send + 'static,
    ) -> Result<T, Stopped>;

    /// Stops forwarding and forgets its calls, which stay in the store.
    fn stand_by(&self) -> Result<(), Stopped>;

    /// Puts the calls in the store in force.
    fn take_over(&self) -> Result<(), Stopped>;

    /// Takes in that the gateway has its first role, and need wait no longer to start.
    fn has_role(&mut self);
}

/// Why a turn has come to nothing.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Stopped(#[from] Stopped),
    #[error("cannot use Redis: {0}")]
    Redis(#[from] redis::RedisError),
    #[error("another gateway's state is newer")]
    Outranked(Position),
    #[error("{0}")]
    Other(String),
}

struct Replicator<M> {
    server: Server,
    member: M,
    feed: Arc<Feed>,
}

/// Replicates on the calling thread, until the gateway stops.
pub fn run(settings: &Settings, replica: Replica, member: impl Member) -> Result<(), Stopped> {
    let feed = replica.feed.clone();
    member.with_store(move |store| replica.join_pair(store))?;
    Replicator { server: Server::new(settings), member, feed }.run()
}

impl<M: Member> Replicator<M> {
    /// Takes the two roles in turn, until the gateway stops.
    fn run(&mut self) -> Result<(), Stopped> {
        let mut superior = if self.feed.lineage().is_own { self.lead(None)? } else { None };
        loop {
            self.member.stand_by()?;
            self.follow(superior)?;
            let before = self.feed.lineage();
            let shared = (!before.is_own).then_some(before.position);
            self.feed.collect(shared.map(|_| Default::default()));
            self.member.take_over()?;
            superior = self.lead(shared)?;
        }
    }

    /// Takes note of how a turn went.
    fn report<T>(&mut self, outcome: Result<T, Fault>) -> Result<Option<T>, Stopped> {
        let (value, health) = match outcome {
            Ok(value) => (Some(value), Health::InStep),
            Err(Fault::Stopped(stopped)) => return Err(stopped),
            Err(fault) => {
                self.server.disconnect();
                (None, Health::Behind(fault.to_string()))
            }
        };
        self.feed.set_health(health);
        Ok(value)
    }
}
