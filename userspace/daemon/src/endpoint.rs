//! Where the daemon offers gRPC.

use std::{fmt, net::SocketAddr, path::PathBuf, str::FromStr};

/// What `sockaddr_un` holds.
const LONGEST_PATH: usize = 107;

/// A Unix socket or a TCP address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    /// The path of a socket.
    Unix(PathBuf),
    /// An address and a port.
    Tcp(SocketAddr),
}

impl Endpoint {
    /// The endpoint as a gRPC client names it.
    pub fn uri(&self) -> String {
        match self {
            Self::Unix(_) => self.to_string(),
            Self::Tcp(address) => format!("http://{address}"),
        }
    }
}

impl Default for Endpoint {
    fn default() -> Self {
        Self::Unix("/run/trgw/trgw.sock".into())
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unix(path) => write!(formatter, "unix:{}", path.display()),
            Self::Tcp(address) => address.fmt(formatter),
        }
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix("unix://").or_else(|| text.strip_prefix("unix:")) {
            Some(path) if path.len() > LONGEST_PATH => Err(format!("a socket's path is at most {LONGEST_PATH} bytes")),
            Some(path) if !path.is_empty() => Ok(Self::Unix(path.into())),
            _ => text.parse().map(Self::Tcp).map_err(|_| {
                format!("\"{text}\" is neither unix:PATH nor an IP address with a port, such as 127.0.0.1:50051")
            }),
        }
    }
}
