//! The identity of a message's sender (clause 8.3).

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use super::Name;
use crate::hex;

/// An mId. It prints and parses as in the text encoding, such as `[192.0.2.1]:2944`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum MessageId {
    /// `[192.0.2.1]:2944`, with or without the port.
    Address(IpAddr, Option<u16>),
    /// `<mg.example.net>:2944`, with or without the port.
    Domain(Name, Option<u16>),
    /// A device name.
    Device(Name),
    /// `MTP{050801}`: two to four octets of point code and network indicator.
    Mtp(Vec<u8>),
}

impl From<SocketAddr> for MessageId {
    fn from(address: SocketAddr) -> Self {
        Self::Address(address.ip(), Some(address.port()))
    }
}

impl fmt::Display for MessageId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let port = match self {
            Self::Address(address, port) => write!(formatter, "[{address}]").map(|()| port)?,
            Self::Domain(name, port) => write!(formatter, "<{name}>").map(|()| port)?,
            Self::Device(name) => return write!(formatter, "{name}"),
            Self::Mtp(octets) => return write!(formatter, "MTP{{{}}}", hex::encode(octets)),
        };
        port.map_or(Ok(()), |port| write!(formatter, ":{port}"))
    }
}
