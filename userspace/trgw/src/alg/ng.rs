//! The ng protocol over UDP.

use std::{
    collections::VecDeque,
    net::SocketAddr,
    time::{Duration, Instant, SystemTime},
};

use anyhow::Context;
use ipnet::IpNet;
use tokio::net::UdpSocket;
use trgw_alg::ng::Server;

use super::Desk;
use crate::{
    control::{Control, Core},
    h248,
    metrics::{self, FrontEnd},
};

/// The most requests that share one visit to the control thread, and one commit of the store.
const BATCH: usize = 64;
/// How many requests, and how many bytes of them, are read ahead.
const MOST_WAITING: usize = 4096;
const ROOM: usize = 32 << 20;

#[derive(Clone, Debug)]
pub struct Config {
    pub listen: SocketAddr,
    /// Who is obeyed.
    pub allow: Vec<IpNet>,
    pub delete_delay: Duration,
}

/// A request, or a reply.
type Datagram = (SocketAddr, Vec<u8>);

/// Opens the socket, if ng is on. Requests get no reply until the core is active.
pub async fn start(config: Option<&Config>, control: &Control) -> anyhow::Result<()> {
    let Some(Config { listen, allow, delete_delay }) = config.cloned() else { return Ok(()) };
    let socket = h248::bind_udp(listen).with_context(|| format!("cannot use {listen} for ng"))?;
    control.run(move |core| core.desk.ng = Server::new(delete_delay)).await?;
    tokio::spawn(serve(socket, allow, control.clone()));
    tracing::info!(%listen, "ng is on");
    Ok(())
}

/// Requests are read ahead, so that a backlog shows as overload and has new calls refused. Only a
/// flood backs up in the socket, where releases are lost with the rest.
async fn serve(socket: UdpSocket, allow: Vec<IpNet>, control: Control) {
    let mut buffer = vec![0; usize::from(u16::MAX)];
    let (mut waiting, mut bytes) = (VecDeque::new(), 0);
    while !waiting.is_empty() || socket.readable().await.is_ok() {
        for _ in waiting.len()..MOST_WAITING {
            let received = (bytes < ROOM).then(|| socket.try_recv_from(&mut buffer));
            let Some(Ok((length, peer))) = received else { break };
            if allow.iter().any(|network| network.contains(&peer.ip().to_canonical())) {
                let timer = metrics::time_command(FrontEnd::Ng);
                waiting.push_back(((peer, buffer[..length].to_vec()), timer));
                bytes += length;
            } else {
                tracing::warn!(%peer, "ignoring ng from an address that is not allowed");
            }
        }
        if waiting.is_empty() {
            // Strangers alone must not keep this task on its thread.
            tokio::task::yield_now().await;
            continue;
        }
        let (requests, timers): (Vec<Datagram>, Vec<_>) =
            waiting.drain(..waiting.len().min(BATCH)).unzip();
        bytes -= requests.iter().map(|(_, request)| request.len()).sum::<usize>();
        let behind = waiting.len();
        let replies = control.run(move |core| {
            core.count_waiting(behind);
            obey(core, &requests)
        });
        let Ok(replies) = replies.await else { return };
        drop(timers);
        for (peer, reply) in replies {
            // The proxy asks again.
            if let Err(error) = socket.send_to(&reply, peer).await {
                tracing::debug!(%peer, "cannot send ng: {error}");
            }
        }
    }
}

fn obey(core: &mut Core, requests: &[Datagram]) -> Vec<Datagram> {
    // If new calls cannot be recorded, they are taken back. In the second round they are refused,
    // and the other requests get the replies that they had.
    for _ in 0..2 {
        if !core.is_active() {
            break;
        }
        let clock = (Instant::now(), SystemTime::now());
        let replies = Desk::with(core, |Desk { alg, ng, .. }, core| {
            let reply =
                |(peer, request): &Datagram| Some((*peer, ng.handle(alg, core, clock, request)?));
            requests.iter().filter_map(reply).collect()
        });
        if core.record().is_ok() {
            return replies;
        }
        Desk::catch_up(core);
        let Desk { alg, ng, .. } = &mut core.desk;
        requests.iter().for_each(|(_, request)| ng.retract(alg, clock.0, request));
    }
    Vec::new()
}
