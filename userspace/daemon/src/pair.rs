//! The replication thread, and its way to the control thread.

use std::{future, thread};

use tokio::{runtime::Handle, sync::oneshot};
use trgw_store::{
    Store,
    replication::{self, Member, Settings, Stopped},
};

use crate::control::{Control, Node};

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
        let Some(replica) = control.run(|node| node.replica().cloned()).await? else {
            return Ok(Self(None));
        };
        let link = Link {
            control: control.clone(),
            runtime: Handle::current(),
            undecided: Some(undecided),
        };
        thread::Builder::new().name("replication".into()).spawn(move || {
            let _pulse = pulse;
            replication::run(&settings, replica, link)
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
        command: impl FnOnce(&mut Node) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.runtime.block_on(self.control.run(command))
    }
}

impl Member for Link {
    fn with_store<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Store) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.run(|node| work(&mut node.core.backend.store))
    }

    fn stand_by(&self) -> Result<(), Stopped> {
        self.run(Node::stand_by)
    }

    fn take_over(&self) -> Result<(), Stopped> {
        self.run(Node::take_over)
    }

    fn has_role(&mut self) {
        self.undecided = None;
    }
}
