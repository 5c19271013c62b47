//! The socket that gRPC is offered on.

use std::{
    fs::{self, Permissions},
    io,
    os::unix::fs::{FileTypeExt, PermissionsExt},
    path::{Path, PathBuf},
};

use tokio::net::{TcpListener, UnixListener, UnixSocket, UnixStream};
use tokio_stream::{StreamExt, wrappers::UnixListenerStream};
use tonic::transport::server::{Router, TcpIncoming};

use super::authority::Connection;
use crate::endpoint::Endpoint;

pub enum Listener {
    Unix(UnixListener, SocketFile),
    Tcp(TcpListener),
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
    pub async fn bind(endpoint: &Endpoint) -> io::Result<Self> {
        match endpoint {
            Endpoint::Tcp(address) => Ok(Self::Tcp(TcpListener::bind(address).await?)),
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
        match self {
            Self::Unix(listener, _file) => {
                let connections =
                    UnixListenerStream::new(listener).map(|stream| stream.map(Connection::new));
                router.serve_with_incoming(connections).await?;
            }
            Self::Tcp(listener) => {
                router
                    .serve_with_incoming(TcpIncoming::from(listener).with_nodelay(Some(true)))
                    .await?;
            }
        }
        Ok(())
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
