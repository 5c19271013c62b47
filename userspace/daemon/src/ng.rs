//! The ng protocol over UDP.

use std::{
    collections::VecDeque,
    mem,
    net::{SocketAddr, UdpSocket},
    os::fd::AsFd,
    sync::{Arc, mpsc},
    thread,
    time::{Duration, SystemTime},
};

use anyhow::Context;
use nix::poll::{PollFd, PollFlags, poll};
use parking_lot::Mutex;
use prometheus::HistogramTimer;
use trgw_alg::ng::{self, Server};
use trgw_gateway::Moment;

use crate::{
    control::{Control, Node, Request},
    front_ends::NgAnswer,
    latency::{self, FrontEnd},
    settings::NgSettings,
    udp,
};

/// The most requests that share one visit to the control thread, and one commit of the store.
const BATCH: usize = 64;
/// How many requests, and how many bytes of them, are read ahead.
const MOST_WAITING: usize = 4096;
const ROOM: usize = 32 << 20;

/// How long a repeat counts as one. Kamailio repeats a request for five seconds.
const LIFETIME: Duration = Duration::from_secs(30);

/// A request, or a reply.
struct Datagram {
    peer: SocketAddr,
    bytes: Vec<u8>,
}

/// The replies to a batch. They are handed over together, once its last request is done with, so
/// that the thread of the socket is woken only once.
struct Replies {
    datagrams: Mutex<Vec<Datagram>>,
    done: mpsc::SyncSender<Vec<Datagram>>,
}

impl Drop for Replies {
    fn drop(&mut self) {
        self.done.send(mem::take(self.datagrams.get_mut())).ok();
    }
}

/// A request on its way through the control thread.
struct Exchange {
    server: Server,
    request: Datagram,
    reply: Option<Vec<u8>>,
    replies: Arc<Replies>,
    _timer: Option<HistogramTimer>,
}

/// Opens the socket, if ng is on. Requests get no reply until the gateway is active.
pub fn start(settings: Option<&NgSettings>, control: &Control) -> anyhow::Result<()> {
    let Some(settings) = settings.cloned() else { return Ok(()) };
    let (listen, control) = (settings.listen, control.clone());
    let socket = udp::bind(listen).with_context(|| format!("cannot use {listen} for ng"))?;
    thread::Builder::new().name("ng".into()).spawn(move || serve(&socket, &settings, &control))?;
    tracing::info!(%listen, "ng is on");
    Ok(())
}

/// Requests are read ahead, so that a backlog shows as overload and has new calls refused. Only a
/// flood backs up in the socket, where releases are lost with the rest.
///
/// It has a thread of its own, which sleeps while a batch is run. A task would be woken for each
/// request that comes meanwhile.
fn serve(socket: &UdpSocket, settings: &NgSettings, control: &Control) {
    let server = Server::new(settings.delete_delay);
    let mut buffer = vec![0; usize::from(u16::MAX)];
    let (mut waiting, mut bytes) = (VecDeque::new(), 0);
    let (done, answered) = mpsc::sync_channel(1);
    loop {
        if waiting.is_empty() {
            wait_for(socket, PollFlags::POLLIN);
        }
        for _ in waiting.len()..MOST_WAITING {
            let received = (bytes < ROOM).then(|| socket.recv_from(&mut buffer));
            let Some(Ok((length, peer))) = received else { break };
            if settings.allow.iter().any(|network| network.contains(&peer.ip().to_canonical())) {
                let request = Datagram { peer, bytes: buffer[..length].to_vec() };
                waiting.push_back((request, latency::time_command(FrontEnd::Ng)));
                bytes += length;
            } else {
                tracing::warn!(%peer, "ignoring ng from an address that is not allowed");
            }
        }
        if waiting.is_empty() {
            continue;
        }
        let replies = Arc::new(Replies { datagrams: Mutex::default(), done: done.clone() });
        let mut batch = Vec::<Box<dyn Request>>::new();
        for (request, _timer) in waiting.drain(..waiting.len().min(BATCH)) {
            bytes -= request.bytes.len();
            let replies = replies.clone();
            batch.push(Box::new(Exchange { server, request, reply: None, replies, _timer }));
        }
        drop(replies);
        if control.submit(batch, waiting.len()).is_err() {
            return;
        }
        for reply in answered.recv().unwrap_or_default() {
            send(socket, &reply);
        }
    }
}

fn send(socket: &UdpSocket, Datagram { peer, bytes }: &Datagram) {
    let sent = socket.send_to(bytes, peer).or_else(|_| {
        wait_for(socket, PollFlags::POLLOUT);
        socket.send_to(bytes, peer)
    });
    // The proxy asks again.
    if let Err(error) = sent {
        tracing::debug!(%peer, "cannot send ng: {error}");
    }
}

/// Waits a second at most.
fn wait_for(socket: &UdpSocket, state: PollFlags) {
    poll(&mut [PollFd::new(socket.as_fd(), state)], 1000u16).ok();
}

impl Request for Exchange {
    fn run(&mut self, node: &mut Node) {
        if !node.is_active() {
            return;
        }
        let (core, alg, request) = (&mut node.core, &mut node.front_ends.alg, &self.request.bytes);
        let (digest, now) = (ng::digest(request), core.now);
        let earlier = core.backend.answers.recall::<NgAnswer>(&NgAnswer::id_of(digest), now);
        let (is_new, mut outcome) = (earlier.is_none(), earlier.map(|answer| answer.outcome));
        self.reply = self.server.handle(alg, core, (now, SystemTime::now()), request, &mut outcome);
        if is_new && let Some(outcome) = outcome {
            core.backend.remember(&NgAnswer { digest, outcome, until: Moment(now + LIFETIME) });
        }
    }

    fn run_again(&mut self, node: &mut Node, _: bool) {
        self.run(node);
    }

    fn answer(self: Box<Self>, _: &mut Node) {
        if let Some(bytes) = self.reply {
            self.replies.datagrams.lock().push(Datagram { peer: self.request.peer, bytes });
        }
    }
}
