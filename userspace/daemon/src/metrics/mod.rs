//! Metrics for Prometheus. None has a label for a call.

mod listener;
mod page;
mod readings;

use std::net::SocketAddr;

use anyhow::Context;
use tokio::{net::TcpListener, sync::Mutex};
use trgw_datapath::Ranking;

use self::page::Page;
use crate::{control::Control, grpc::status, latency, survey};

/// Anyone may scrape, so scrapes take one place in the control thread's queue between them.
static TURN: Mutex<()> = Mutex::const_new(());

/// Opens the listener, if `listen` asks for one.
pub async fn start(listen: Option<SocketAddr>, control: &Control) -> anyhow::Result<()> {
    let Some(address) = listen else { return Ok(()) };
    let socket = TcpListener::bind(address).await;
    let socket = socket.with_context(|| format!("cannot listen on {address} for metrics"))?;
    tracing::info!(address = %socket.local_addr()?, "metrics are on");
    tokio::spawn(listener::serve(socket, control.clone()));
    Ok(())
}

/// All metrics as they are now, in Prometheus's text format.
async fn scrape(control: &Control) -> anyhow::Result<String> {
    let turn = TURN.lock().await;
    let reading = control.run(move |node| {
        // The command stays queued if its client leaves, and keeps the turn.
        let _turn = turn;
        (status(node), node.core.backend.datapath.statistics())
    });
    let (status, statistics) = reading.await?;
    let traffic = survey::make(control, Ranking::Loss, 0).await?.traffic;
    let page = Page::default();
    readings::gateway(&page, &status)?;
    readings::realms(&page, &status.realms)?;
    readings::traffic(&page, &traffic)?;
    readings::datapath(&page, &statistics?)?;
    if let Some(durations) = latency::durations() {
        page.add(durations)?;
    }
    Ok(page.text()?)
}
