//! The socket that gRPC is offered on.

use std::{
    fs::{self, Permissions},
    io,
    os::unix::fs::{FileTypeExt, PermissionsExt},
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, UnixListener, UnixSocket, UnixStream};
use tokio_rustls::rustls::ServerConfig;
use tokio_stream::{StreamExt, wrappers::UnboundedReceiverStream};
use tonic::transport::server::Router;

use super::{
    acceptor::{Acceptor, Stream},
    authority::Connection,
};
use crate::endpoint::Endpoint;

/// Frees the place of a client whose host has gone, within two minutes.
const KEEP_ALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(60))
    .with_interval(Duration::from_secs(15))
    .with_retries(4);
/// The pause after `accept` has failed, as it does while there is no descriptor to be had.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub enum Listener {
    Unix(UnixListener, SocketFile),
    Tcp(TcpListener, Option<Arc<ServerConfig>>),
}

/// Removes the socket's file when it is dropped.
pub struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        // The next start copes with a file that stays.
        fs::remove_file(&self.0).ok();
    }
}

impl Listener {
    pub async fn bind(endpoint: &Endpoint, tls: Option<Arc<ServerConfig>>) -> io::Result<Self> {
        match endpoint {
            Endpoint::Tcp(address) => Ok(Self::Tcp(TcpListener::bind(address).await?, tls)),
            Endpoint::Unix(path) => {
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                remove_stale(path).await?;
                let socket = UnixSocket::new_stream()?;
                socket.bind(path)?;
                let file = SocketFile(path.clone());
                fs::set_permissions(path, Permissions::from_mode(0o660))?;
                Ok(Self::Unix(socket.listen(1024)?, file))
            }
        }
    }

    pub async fn serve(self, router: Router) -> anyhow::Result<()> {
        let tls = if let Self::Tcp(_, tls) = &self { tls.clone().map(Into::into) } else { None };
        let (mut acceptor, admitted) = Acceptor::new(tls);
        let admitted = UnboundedReceiverStream::new(admitted).map(io::Result::Ok);
        let accept = async {
            loop {
                match self.accept().await {
                    Ok((stream, peer)) => acceptor.receive(stream, peer),
                    Err(error) => {
                        tracing::warn!(%error, "cannot accept a gRPC connection");
                        tokio::time::sleep(ACCEPT_PAUSE).await;
                    }
                }
            }
        };
        tokio::select! {
            outcome = router.serve_with_incoming(admitted) => Ok(outcome?),
            never = accept => never,
        }
    }

    /// The next connection, and who made it.
    async fn accept(&self) -> io::Result<(Box<dyn Stream>, String)> {
        match self {
            Self::Unix(listener, SocketFile(path)) => {
                let (stream, _) = listener.accept().await?;
                Ok((Box::new(Connection::new(stream)), path.display().to_string()))
            }
            Self::Tcp(listener, _) => {
                let (stream, peer) = listener.accept().await?;
                stream.set_nodelay(true)?;
                SockRef::from(&stream).set_tcp_keepalive(&KEEP_ALIVE)?;
                Ok((Box::new(stream), peer.to_string()))
            }
        }
    }
}

/// Removes the socket that a killed daemon left, and nothing else.
async fn remove_stale(path: &Path) -> io::Result<()> {
    let Ok(metadata) = fs::symlink_metadata(path) else { return Ok(()) };
    if !metadata.file_type().is_socket() {
        return Err(io::Error::other("a file that is not a socket is in the way"));
    }
    match UnixStream::connect(path).await {
        Ok(_) => Err(io::Error::other("another process is listening there")),
        Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) => Err(error),
    }
}
