//! `trgw run`: starts the daemon, and reloads or stops it on a signal.

use std::path::Path;

use nix::libc::SIGXFSZ;
use tokio::signal::unix::{Signal, SignalKind, signal};
use trgw_daemon::{Daemon, Reloader};

use crate::{config::Config, logging, readiness};

/// Runs the gateway that the file at `path` describes, until SIGTERM or SIGINT.
pub fn run(path: &Path) -> anyhow::Result<()> {
    let config = &Config::load(path)?;
    logging::start(config.log_format, config.settings.datapath.diagnostics)?;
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

    let daemon = Daemon::start(&config.settings).await?;
    for warning in config.warnings.iter().chain(&daemon.warnings().await?) {
        tracing::warn!("{warning}");
    }
    tracing::info!(endpoint = %config.settings.grpc, "ready");
    readiness::announce();
    let reloads = reload(hangup, config, path, daemon.reloader());
    let stop = async {
        tokio::select! {
            outcome = reloads => outcome,
            _ = terminate.recv() => Ok(()),
            _ = interrupt.recv() => Ok(()),
        }
    };
    daemon.serve(stop).await
}

/// At each `hangup`, reads the file again and puts its realms and limits in force, or nothing.
async fn reload(
    mut hangup: Signal,
    started: &Config,
    path: &Path,
    reloader: Reloader,
) -> anyhow::Result<()> {
    while hangup.recv().await.is_some() {
        let config = Config::load(path);
        let fixed = Vec::from_iter(config.iter().flat_map(|it| started.fixed_differences(it)));
        let unapplied = (!fixed.is_empty())
            .then(|| format!("the change of {} takes a restart", fixed.join(", ")));
        reloader.reload(config.map(|config| config.settings), unapplied).await?;
    }
    Ok(())
}
