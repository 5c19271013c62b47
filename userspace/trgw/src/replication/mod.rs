//! Keeping a standby's store in step through Redis, and changing roles as the addresses move.
//!
//! Whichever gateway has a realm's address is the active one. Each takeover starts an epoch, and
//! Redis takes no write from an earlier epoch than it has seen. A thread of its own does all this,
//! so no call waits for Redis.

mod feed;
mod follower;
mod leader;
mod server;

use std::{sync::Arc, thread, time::SystemTime};

use serde::{Deserialize, Serialize};
use tokio::{runtime::Handle, sync::oneshot};

pub use self::feed::{Feed, Health};
use self::server::Server;
use crate::control::{Control, Core, Stopped};

#[derive(Clone, Debug)]
pub struct Config {
    pub client: redis::Client,
    /// What the two gateways of a pair call their state.
    pub name: String,
}

/// How far a state has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    /// When the takeover was that it stems from, in milliseconds since 1970.
    pub epoch: u64,
    pub sequence: u64,
}

/// Where the rows of a store come from.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Lineage {
    /// Of its own rows, only the epoch is kept.
    pub position: Position,
    /// Whether this gateway wrote them, and did not copy them.
    pub is_own: bool,
}

impl Lineage {
    pub fn own(epoch: u64) -> Self {
        Self { position: Position { epoch, sequence: 0 }, is_own: true }
    }
}

/// Why a turn has come to nothing.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Stopped(#[from] Stopped),
    #[error("cannot use Redis: {0}")]
    Redis(#[from] redis::RedisError),
    #[error("another gateway has taken over")]
    Fenced,
    #[error("{0}")]
    Other(String),
}

struct Replicator {
    server: Server,
    control: Control,
    runtime: Handle,
    feed: Arc<Feed>,
    lineage: Lineage,
    /// Dropped once the gateway has its first role.
    undecided: Option<oneshot::Sender<()>>,
}

/// Starts replicating, and returns when it is known whether the gateway is the active one.
pub async fn start(config: &Config, control: &Control) -> anyhow::Result<()> {
    let (feed, lineage) = control.run(Core::start_replicating).await?;
    let (undecided, decided) = oneshot::channel();
    let mut replicator = Replicator {
        server: Server::new(config),
        control: control.clone(),
        runtime: Handle::current(),
        feed,
        lineage,
        undecided: Some(undecided),
    };
    thread::Builder::new().name("replication".into()).spawn(move || replicator.run())?;
    decided.await.ok();
    Ok(())
}

impl Replicator {
    /// Takes the two roles in turn, until the gateway stops.
    fn run(&mut self) -> Result<(), Stopped> {
        let mut was_fenced = self.lineage.is_own && self.lead(None)?;
        loop {
            self.ask(Core::stand_by)?;
            self.follow(was_fenced)?;
            // A state of its own keeps its epoch. If it is stale, Redis will then say so.
            let Lineage { position, is_own } = self.lineage;
            let next = (microseconds() / 1000).max(position.epoch + 1);
            let lineage = Lineage::own(if is_own { position.epoch } else { next });
            self.lineage = lineage;
            self.feed.collect((!is_own).then(Default::default));
            self.ask(move |core| core.take_over(lineage))?;
            was_fenced = self.lead((!is_own).then_some(position))?;
        }
    }

    fn ask<T: Send + 'static>(
        &self,
        command: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.runtime.block_on(self.control.run(command))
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

fn microseconds() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}
