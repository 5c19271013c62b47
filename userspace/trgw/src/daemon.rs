//! `trgw run`: starts the parts, and reloads or stops them on a signal.

use std::path::Path;

use anyhow::Context;
use nix::libc::SIGXFSZ;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::{
    alg,
    config::Config,
    control::{Control, Core},
    grpc, h248, logging, metrics, replication,
};

/// Runs the gateway that the file at `path` describes, until SIGTERM or SIGINT.
pub fn run(path: &Path) -> anyhow::Result<()> {
    let config = &Config::load(path)?;
    logging::start(config)?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    runtime.block_on(serve(config, path))
}

async fn serve(config: &Config, path: &Path) -> anyhow::Result<()> {
    let hangup = signal(SignalKind::hangup())?;
    // A limit on the size of files is to fail a write, and not to end the process.
    let _too_large = signal(SignalKind::from_raw(SIGXFSZ))?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let listener = grpc::Listener::bind(&config.grpc, config.grpc_tls.clone()).await;
    let listener = listener.with_context(|| format!("cannot listen on {}", config.grpc))?;
    let (control, core) = Control::start(config)?;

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
    if let Err(error) = alg::ng::start(config.ng.as_ref(), &control).await {
        core.stop();
        return Err(error);
    }
    let replication = replication::start(config.replication.as_ref(), &control).await?;
    control.run(Core::open).await?;
    for warning in config.warnings.iter().chain(&control.run(Core::warnings).await?) {
        tracing::warn!("{warning}");
    }
    tracing::info!(endpoint = %config.grpc, "ready");
    crate::readiness::announce();
    let outcome = tokio::select! {
        outcome = grpc::serve(listener, control.clone()) => outcome,
        () = control.stopped() => Err(anyhow::anyhow!("the control thread has failed")),
        _ = replication => Err(anyhow::anyhow!("the replication thread has failed")),
        outcome = reload(hangup, config, path, &control) => outcome,
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    tracing::info!("stopping; the program stays on the interfaces until `trgw detach`");
    h248::stop(&control).await;
    core.stop();
    outcome
}

/// At each `hangup`, reads the file again and puts its realms and limits in force, or nothing.
async fn reload(
    mut hangup: Signal,
    started: &Config,
    path: &Path,
    control: &Control,
) -> anyhow::Result<()> {
    while hangup.recv().await.is_some() {
        let config = Config::load(path);
        let fixed = config
            .as_ref()
            .map(|config| Vec::from_iter(started.fixed_differences(config)).join(", "));
        let fixed = fixed.ok().filter(|keys| !keys.is_empty());
        let apply = move |core: &mut Core| {
            let outcome = config.and_then(|config| core.reload(&config));
            core.unapplied = match &outcome {
                Ok(()) => fixed.map(|keys| format!("the change of {keys} takes a restart")),
                Err(error) => Some(format!("the configuration was not reloaded: {error:#}")),
            };
            core.unapplied.iter().for_each(|warning| tracing::warn!("{warning}"));
            outcome.map(|()| tracing::info!("reloaded the configuration")).ok();
        };
        control.run(apply).await?;
    }
    Ok(())
}
