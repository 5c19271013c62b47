//! Starting the parts, reloading and stopping them.

use anyhow::{Context, anyhow};

use crate::{
    control::{Control, ControlThread, Node},
    grpc, h248, metrics, ng,
    pair::Replication,
    settings::Settings,
};

/// A gateway that has restored its calls and opened its sockets.
pub struct Daemon {
    control: Control,
    thread: ControlThread,
    listener: grpc::Listener,
    replication: Replication,
}

/// A way to give a running daemon new settings.
pub struct Reloader(Control);

impl Daemon {
    /// Starts all parts. It needs a Tokio runtime with several threads.
    pub async fn start(settings: &Settings) -> anyhow::Result<Self> {
        let listener = grpc::Listener::bind(&settings.grpc, settings.grpc_tls.clone()).await;
        let listener = listener.with_context(|| format!("cannot listen on {}", settings.grpc))?;
        let (control, thread) = Control::start(settings)?;
        match open(settings, &control).await {
            Ok(replication) => Ok(Self { control, thread, listener, replication }),
            Err(error) => {
                thread.stop();
                Err(error)
            }
        }
    }

    /// What an operator should mend.
    pub async fn warnings(&self) -> anyhow::Result<Vec<String>> {
        Ok(self.control.run(Node::warnings).await?)
    }

    /// A way to reload it while it serves.
    pub fn reloader(&self) -> Reloader {
        Reloader(self.control.clone())
    }

    /// Serves until `stop` ends or a part fails. The program goes on forwarding.
    pub async fn serve(self, stop: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
        let Self { control, thread, listener, replication } = self;
        let outcome = tokio::select! {
            outcome = grpc::serve(listener, control.clone()) => outcome,
            () = control.stopped() => Err(anyhow!("the control thread has failed")),
            () = replication.ended() => Err(anyhow!("the replication thread has failed")),
            outcome = stop => outcome,
        };
        tracing::info!("stopping; the program stays on the interfaces until `trgw detach`");
        h248::stop(&control).await;
        thread.stop();
        outcome
    }
}

async fn open(settings: &Settings, control: &Control) -> anyhow::Result<Replication> {
    metrics::start(settings.metrics, control).await?;
    if let Some(h248) = &settings.h248 {
        h248::start(h248, control).await?;
    }
    ng::start(settings.ng.as_ref(), control)?;
    let replication = Replication::start(settings.replication.as_ref(), control).await?;
    control.run(Node::open).await?;
    Ok(replication)
}

impl Reloader {
    /// Puts the realms and limits of `settings` in force, or nothing. The status then warns of the
    /// failure, or else of what the caller says is `unapplied`.
    pub async fn reload(
        &self,
        settings: anyhow::Result<Settings>,
        unapplied: Option<String>,
    ) -> anyhow::Result<()> {
        let reload = move |node: &mut Node| {
            let outcome = settings.and_then(|settings| node.reload(&settings));
            node.unapplied = match &outcome {
                Ok(()) => unapplied,
                Err(error) => Some(format!("the configuration was not reloaded: {error:#}")),
            };
            if let Some(warning) = &node.unapplied {
                tracing::warn!("{warning}");
            }
            if outcome.is_ok() {
                tracing::info!("reloaded the configuration");
            }
        };
        Ok(self.0.run(reload).await?)
    }
}
