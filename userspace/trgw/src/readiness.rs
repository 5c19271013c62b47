//! Telling systemd that the daemon has started, as sd_notify(3) does.

use std::{
    env, io,
    os::{
        linux::net::SocketAddrExt,
        unix::{
            ffi::OsStrExt,
            net::{SocketAddr, UnixDatagram},
        },
    },
};

/// It does nothing unless a service manager has asked to be told.
pub fn announce() {
    let Some(socket) = env::var_os("NOTIFY_SOCKET") else { return };
    let tell = || -> io::Result<usize> {
        let address = match socket.as_bytes().strip_prefix(b"@") {
            Some(name) => SocketAddr::from_abstract_name(name)?,
            None => SocketAddr::from_pathname(&socket)?,
        };
        UnixDatagram::unbound()?.send_to_addr(b"READY=1", &address)
    };
    if let Err(error) = tell() {
        tracing::warn!(%error, "cannot tell the service manager that the gateway is ready");
    }
}
