//! The TCP connections or SCTP associations to the controllers.
//!
//! The gateway opens one when it has something to send. Over TCP a controller may open one too.

use std::{collections::HashMap, future, io, net::SocketAddr, time::Duration};

use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::mpsc,
};
use trgw_ix::Output;

use super::{BACKLOG, connection::Connection, inbox::Inbox, sctp};
use crate::settings::{H248Settings, Protocol};

/// How many connections there may be before a controller's next is turned away.
const MOST_CONNECTIONS: usize = 64;
/// The pause after `accept` has failed, as it does while there is no descriptor to be had.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub struct Connections {
    config: H248Settings,
    inbox: Inbox,
    listener: Option<TcpListener>,
    /// A connection closes when its sender is dropped.
    open: HashMap<SocketAddr, mpsc::Sender<Vec<u8>>>,
}

impl Connections {
    pub async fn open(config: &H248Settings, inbox: Inbox) -> io::Result<Self> {
        let listener = match config.protocol {
            // It shows at once whether the kernel has SCTP, and the host this address.
            Protocol::Sctp => sctp::socket(config.listen).map(|_| None)?,
            _ => Some(TcpListener::bind(config.listen).await?),
        };
        Ok(Self { config: config.clone(), inbox, listener, open: HashMap::new() })
    }

    /// Serves until the front end is gone.
    pub async fn serve(mut self, mut outbox: mpsc::Receiver<Output>) {
        loop {
            tokio::select! {
                output = outbox.recv() => match output {
                    Some(Output::Send(peer, message)) => self.send(peer, message),
                    Some(Output::Close(peer)) => _ = self.open.remove(&peer),
                    None => return,
                },
                (stream, peer) = accept(self.listener.as_ref()) => {
                    self.open.retain(|_, connection| !connection.is_closed());
                    match (self.inbox.admits(peer), self.open.len()) {
                        (false, _) => {}
                        (true, ..MOST_CONNECTIONS) => self.start(peer, future::ready(Ok(stream))),
                        (true, open) => tracing::warn!(%peer, open, "too many H.248 connections"),
                    }
                }
            }
        }
    }

    fn send(&mut self, peer: SocketAddr, message: Vec<u8>) {
        self.open.retain(|_, connection| !connection.is_closed());
        if !self.open.contains_key(&peer) {
            self.start(peer, connect(self.config.protocol, self.config.listen, peer));
        }
        self.open.get(&peer).and_then(|connection| connection.try_send(message).ok());
    }

    fn start(
        &mut self,
        peer: SocketAddr,
        stream: impl Future<Output = io::Result<TcpStream>> + Send + 'static,
    ) {
        let (sender, messages) = mpsc::channel(BACKLOG);
        let connection = Connection {
            peer,
            protocol: self.config.protocol,
            timeout: self.config.settings.give_up_after,
            inbox: self.inbox.clone(),
        };
        tokio::spawn(connection.serve(stream, messages));
        self.open.insert(peer, sender);
    }
}

async fn accept(listener: Option<&TcpListener>) -> (TcpStream, SocketAddr) {
    let Some(listener) = listener else { return future::pending().await };
    loop {
        match listener.accept().await {
            Ok(accepted) => return accepted,
            Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
        }
    }
}

async fn connect(protocol: Protocol, local: SocketAddr, peer: SocketAddr) -> io::Result<TcpStream> {
    if protocol == Protocol::Sctp {
        return sctp::socket(local)?.connect(peer).await;
    }
    let socket = if local.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.bind(SocketAddr::new(local.ip(), 0))?;
    socket.connect(peer).await
}
