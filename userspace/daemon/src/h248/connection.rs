//! One TCP connection, with a TPKT frame for each message (Annex D.2), or one SCTP association.

use std::{io, net::SocketAddr, time::Duration};

use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpStream, tcp::ReadHalf},
    sync::mpsc,
    time::timeout,
};
use trgw_h248::tpkt;

use super::{inbox::Inbox, sctp};
use crate::settings::Protocol;

/// Finds out within half a minute that an idle controller is gone.
const KEEP_ALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(10))
    .with_interval(Duration::from_secs(5))
    .with_retries(3);

pub struct Connection {
    pub peer: SocketAddr,
    pub protocol: Protocol,
    /// How long it may take to open, or to take a message.
    pub timeout: Duration,
    pub inbox: Inbox,
}

impl Connection {
    /// Serves until `messages` ends. If it fails before that, it tells the front end.
    pub async fn serve(
        self,
        stream: impl Future<Output = io::Result<TcpStream>>,
        mut messages: mpsc::Receiver<Vec<u8>>,
    ) {
        if let Err(error) = self.converse(stream, &mut messages).await
            && !messages.is_closed()
        {
            messages.close();
            self.inbox.disconnected(self.peer, error.to_string()).await;
        }
    }

    async fn converse(
        &self,
        stream: impl Future<Output = io::Result<TcpStream>>,
        messages: &mut mpsc::Receiver<Vec<u8>>,
    ) -> io::Result<()> {
        let mut stream = timeout(self.timeout, stream).await??;
        if self.protocol == Protocol::Tcp {
            stream.set_nodelay(true)?;
            SockRef::from(&stream).set_tcp_keepalive(&KEEP_ALIVE)?;
        }
        let (reader, mut writer) = stream.split();
        let write = async {
            while let Some(message) = messages.recv().await {
                // SCTP takes a message whole or not at all, and keeps its bounds.
                let frame = match self.protocol {
                    Protocol::Sctp => message,
                    _ => tpkt::encode(&message).map_err(io::Error::other)?,
                };
                timeout(self.timeout, writer.write_all(&frame)).await??;
            }
            Ok(())
        };
        tokio::select! {
            ended = self.read(reader) => ended.and(Err(io::Error::other("it closed the connection"))),
            ended = write => ended,
        }
    }

    async fn read(&self, mut reader: ReadHalf<'_>) -> io::Result<()> {
        let mut buffer = vec![0; usize::from(u16::MAX)];
        if self.protocol == Protocol::Sctp {
            while let Some(message) = sctp::receive(reader.as_ref(), &mut buffer).await? {
                self.inbox.deliver(self.peer, message).await;
            }
            return Ok(());
        }
        let mut frames = tpkt::Decoder::default();
        while let length @ 1.. = reader.read(&mut buffer).await? {
            frames.push(&buffer[..length]);
            while let Some(message) = frames.next_message().map_err(io::Error::other)? {
                self.inbox.deliver(self.peer, message.into()).await;
            }
        }
        Ok(())
    }
}
