//! `trgw run`: starts the parts, and stops them on a signal.

use anyhow::Context;
use tokio::signal::unix::{SignalKind, signal};

use crate::{config::Config, control::Control, grpc, h248, logging, metrics};

/// Runs the gateway until SIGTERM or SIGINT.
pub fn run(config: &Config) -> anyhow::Result<()> {
    logging::start(config)?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    runtime.block_on(serve(config))
}

async fn serve(config: &Config) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let listener = grpc::Listener::bind(&config.grpc, config.grpc_tls.clone()).await;
    let listener = listener.with_context(|| format!("cannot listen on {}", config.grpc))?;
    let (control, core) = Control::start(config)?;

    let warnings = control.run(|core| core.datapath().warnings()).await?;
    for warning in config.warnings.iter().chain(&warnings) {
        tracing::warn!("{warning}");
    }
    if let Err(error) = metrics::start(config.metrics, &control).await {
        core.stop();
        return Err(error);
    }
    if let Some(h248) = &config.h248
        && let Err(error) = h248::start(h248, &control).await
    {
        core.stop();
        return Err(error);
    }
    tracing::info!(endpoint = %config.grpc, "ready");
    let outcome = tokio::select! {
        outcome = grpc::serve(listener, control.clone()) => outcome,
        () = control.stopped() => Err(anyhow::anyhow!("the control thread has failed")),
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    tracing::info!("stopping");
    h248::stop(&control).await;
    core.stop();
    outcome
}
