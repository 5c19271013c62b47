//! The ng protocol over UDP.

use std::{
    collections::VecDeque,
    net::{SocketAddr, UdpSocket},
    os::fd::AsFd,
    thread,
    time::{Instant, SystemTime},
};

use anyhow::Context;
use ipnet::IpNet;
use nix::poll::{PollFd, PollFlags, poll};
use tokio::runtime::Handle;
use trgw_alg::ng::Server;

use super::Desk;
use crate::{
    control::{Control, Core},
    h248,
    metrics::{self, FrontEnd},
    settings::NgSettings,
};

/// The most requests that share one visit to the control thread, and one commit of the store.
const BATCH: usize = 64;
/// How many requests, and how many bytes of them, are read ahead.
const MOST_WAITING: usize = 4096;
const ROOM: usize = 32 << 20;

/// A request, or a reply.
type Datagram = (SocketAddr, Vec<u8>);

/// Opens the socket, if ng is on. Requests get no reply until the core is active.
pub async fn start(settings: Option<&NgSettings>, control: &Control) -> anyhow::Result<()> {
    let Some(NgSettings { listen, allow, delete_delay }) = settings.cloned() else { return Ok(()) };
    let socket = h248::bind_udp(listen).with_context(|| format!("cannot use {listen} for ng"))?;
    control.run(move |core| core.desk.ng = Server::new(delete_delay)).await?;
    let (socket, control, runtime) = (socket.into_std()?, control.clone(), Handle::current());
    thread::Builder::new()
        .name("ng".into())
        .spawn(move || serve(&socket, &allow, &control, &runtime))?;
    tracing::info!(%listen, "ng is on");
    Ok(())
}

/// Requests are read ahead, so that a backlog shows as overload and has new calls refused. Only a
/// flood backs up in the socket, where releases are lost with the rest.
///
/// It has a thread of its own, which sleeps while a batch is run. A task would be woken for each
/// request that comes meanwhile.
fn serve(socket: &UdpSocket, allow: &[IpNet], control: &Control, runtime: &Handle) {
    let mut buffer = vec![0; usize::from(u16::MAX)];
    let (mut waiting, mut bytes) = (VecDeque::new(), 0);
    loop {
        if waiting.is_empty() {
            wait_for(socket, PollFlags::POLLIN);
        }
        for _ in waiting.len()..MOST_WAITING {
            let received = (bytes < ROOM).then(|| socket.recv_from(&mut buffer));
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
        let Ok(replies) = runtime.block_on(replies) else { return };
        drop(timers);
        for (peer, reply) in replies {
            let sent = socket.send_to(&reply, peer).or_else(|_| {
                wait_for(socket, PollFlags::POLLOUT);
                socket.send_to(&reply, peer)
            });
            // The proxy asks again.
            if let Err(error) = sent {
                tracing::debug!(%peer, "cannot send ng: {error}");
            }
        }
    }
}

/// Waits a second at most.
fn wait_for(socket: &UdpSocket, state: PollFlags) {
    poll(&mut [PollFd::new(socket.as_fd(), state)], 1000u16).ok();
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
