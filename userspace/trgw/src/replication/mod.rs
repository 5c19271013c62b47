//! Keeping a standby's store in step through Redis, and changing roles as the addresses move.
//!
//! Whichever gateway has a realm's address is the active one. Each takeover starts an epoch, and
//! [`Lineage::outranks`] says whose state stands. A thread of its own does all this, so no call
//! waits for Redis.

mod feed;
mod follower;
mod leader;
mod lineage;
mod server;

use std::{sync::Arc, thread};

use tokio::{runtime::Handle, sync::oneshot};

use self::server::Server;
pub use self::{
    feed::{Feed, Health},
    lineage::{Lineage, Position},
};
use crate::control::{Control, Core, Stopped};

#[derive(Clone, Debug)]
pub struct Config {
    pub client: redis::Client,
    /// What the two gateways of a pair call their state.
    pub name: String,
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

struct Replicator {
    server: Server,
    control: Control,
    runtime: Handle,
    feed: Arc<Feed>,
    /// Dropped once the gateway has its first role.
    undecided: Option<oneshot::Sender<()>>,
}

/// Starts replicating, and returns when it is known whether the gateway is the active one. What it
/// returns ends if replication does.
pub async fn start(
    config: Option<&Config>,
    control: &Control,
) -> anyhow::Result<impl Future + use<>> {
    let mut ended = None;
    if let Some(config) = config {
        let ((undecided, decided), (pulse, end)) = (oneshot::channel(), oneshot::channel::<()>());
        let mut replicator = Replicator {
            server: Server::new(config),
            control: control.clone(),
            runtime: Handle::current(),
            feed: control.run(Core::start_replicating).await?,
            undecided: Some(undecided),
        };
        thread::Builder::new().name("replication".into()).spawn(move || {
            let _pulse = pulse;
            replicator.run()
        })?;
        decided.await.ok();
        ended = Some(end);
    }
    Ok(async {
        match ended {
            Some(end) => end.await,
            None => std::future::pending().await,
        }
    })
}

impl Replicator {
    /// Takes the two roles in turn, until the gateway stops.
    fn run(&mut self) -> Result<(), Stopped> {
        let mut superior = if self.feed.lineage().is_own { self.lead(None)? } else { None };
        loop {
            self.ask(Core::stand_by)?;
            self.follow(superior)?;
            let before = self.feed.lineage();
            let shared = (!before.is_own).then_some(before.position);
            self.feed.collect(shared.map(|_| Default::default()));
            self.ask(move |core| core.take_over(before))?;
            superior = self.lead(shared)?;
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
