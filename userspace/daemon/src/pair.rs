//! The replication thread, and its way to the control thread.

use std::{future, thread};

use tokio::{runtime::Handle, sync::oneshot};
use trgw_store::{
    Batch, Store,
    replication::{self, Lineage, Member, Settings, Stopped},
};

use crate::control::{Control, Core};

struct Link {
    control: Control,
    runtime: Handle,
    /// Dropped once the gateway has its first role.
    undecided: Option<oneshot::Sender<()>>,
}

/// The replication thread, if there is one.
pub struct Replication(Option<oneshot::Receiver<()>>);

impl Replication {
    /// Starts replicating, and returns when it is known whether the gateway is the active one.
    pub async fn start(settings: Option<&Settings>, control: &Control) -> anyhow::Result<Self> {
        let Some(settings) = settings.cloned() else { return Ok(Self(None)) };
        let (undecided, decided) = oneshot::channel();
        let (pulse, end) = oneshot::channel::<()>();
        let feed = control.run(Core::start_replicating).await?;
        let link = Link {
            control: control.clone(),
            runtime: Handle::current(),
            undecided: Some(undecided),
        };
        thread::Builder::new().name("replication".into()).spawn(move || {
            let _pulse = pulse;
            replication::run(&settings, feed, link)
        })?;
        decided.await.ok();
        Ok(Self(Some(end)))
    }

    /// Ends if the thread does.
    pub async fn ended(self) {
        match self.0 {
            Some(end) => _ = end.await,
            None => future::pending().await,
        }
    }
}

impl Link {
    fn run<T: Send + 'static>(
        &self,
        command: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.runtime.block_on(self.control.run(command)).map_err(|_| Stopped)
    }
}

impl Member for Link {
    fn with_store<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Store) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.run(|core| work(core.store()))
    }

    fn mirror(
        &self,
        batch: Batch,
        lineage: Lineage,
        is_whole: bool,
    ) -> Result<Result<(), String>, Stopped> {
        self.run(move |core| core.mirror(batch, lineage, is_whole))
    }

    fn stand_by(&self) -> Result<(), Stopped> {
        self.run(Core::stand_by)
    }

    fn take_over(&self, before: Lineage) -> Result<(), Stopped> {
        self.run(move |core| core.take_over(before))
    }

    fn has_role(&mut self) {
        self.undecided = None;
    }
}
