//! The transports of H.248, which run on the runtime.

mod connection;
mod connections;
mod inbox;
mod sctp;
mod udp;

use std::{
    io,
    net::{SocketAddr, UdpSocket},
    time::Duration,
};

use anyhow::Context;
use tokio::sync::mpsc;

use self::{connections::Connections, inbox::Inbox};
use crate::{
    control::{Control, Node},
    front_ends::H248,
    settings::{H248Settings, Protocol},
};

/// How many messages may wait for the transport. One that is dropped beyond it is asked for again.
const BACKLOG: usize = 4096;
/// How long a gateway that is stopping waits for its controller to take note.
const FAREWELL: Duration = Duration::from_millis(700);

/// Opens the transport, and starts to register.
pub async fn start(config: &H248Settings, control: &Control) -> anyhow::Result<()> {
    let (outputs, outbox) = mpsc::channel(BACKLOG);
    let inbox = Inbox::new(control.clone(), config.settings.clone());
    let failure = || format!("cannot use {} for H.248", config.listen);
    let local = match config.protocol {
        Protocol::Udp => {
            let socket = crate::udp::bind(config.listen).with_context(failure)?;
            let socket = tokio::net::UdpSocket::from_std(socket)?;
            let local = socket.local_addr()?;
            tokio::spawn(udp::serve(socket, inbox, outbox));
            local
        }
        Protocol::Tcp | Protocol::Sctp => {
            let connections = Connections::open(config, inbox).await.with_context(failure)?;
            tokio::spawn(connections.serve(outbox));
            config.listen
        }
    };
    let mid = match &config.mid {
        Some(mid) => mid.clone(),
        None => seen_from(local, &config.settings.controllers)
            .context("there is no route to a controller: give [h248] an address to listen on")?
            .into(),
    };
    tracing::info!(%mid, "H.248 is on");
    let h248 = H248::new(mid, config.settings.clone(), outputs);
    let h248 = h248.context("[h248] has no controller")?;
    Ok(control.run(|node| node.front_ends.h248 = Some(h248)).await?)
}

/// Tells the controller that the gateway stops, and gives it a moment to answer. With calls up it
/// says nothing: they go on, and the controller would release them.
pub async fn stop(control: &Control) {
    let leave = |node: &mut Node| {
        let (h248, core) = node.h248()?;
        (core.gateway.context_count() == 0).then(|| h248.take_leave())
    };
    if let Ok(Some(answered)) = control.run(leave).await {
        // It stops all the same.
        tokio::time::timeout(FAREWELL, answered).await.ok();
    }
}

/// `local`, with the address that the host would send from if it has none of its own.
fn seen_from(local: SocketAddr, controllers: &[SocketAddr]) -> io::Result<SocketAddr> {
    if !local.ip().is_unspecified() {
        return Ok(local);
    }
    let probe = UdpSocket::bind((local.ip(), 0))?;
    probe.connect(controllers)?;
    Ok(SocketAddr::new(probe.local_addr()?.ip(), local.port()))
}
