//! Remote source address and port filtering (TS 29.162 10.2.2).

use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::realm::PortRange;

/// Which addresses a stream accepts packets from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum AddressFilter {
    /// Any.
    #[default]
    Off,
    /// That of the remote. While there is none, nothing is accepted.
    Remote,
    /// Those in a network.
    Network(IpNet),
    /// That of the remote, and for a stream that latches this one too.
    RemoteOr(IpAddr),
}

/// Which ports a stream accepts packets from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PortFilter {
    /// Any.
    #[default]
    Off,
    /// That of the remote. While there is none, nothing is accepted.
    Remote,
    /// Those in a range. For RTCP on a port of its own, the range reaches one port higher.
    Range(PortRange),
}

/// Whom a port accepts packets from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Senders {
    /// No one.
    Nobody,
    /// Those who fit both conditions.
    Within {
        /// The network that they are in, or any.
        network: Option<IpNet>,
        /// The ports that they send from.
        ports: PortRange,
    },
    /// Those at one of two addresses. Only the slow path can tell them from the addresses between,
    /// so a port may learn from them, and cannot accept them as they are.
    Either {
        /// The remote's address, and the other.
        addresses: [IpAddr; 2],
        /// The ports that they send from.
        ports: PortRange,
    },
}

impl Senders {
    pub(crate) fn only(source: SocketAddr) -> Self {
        Self::Within { network: Some(source.ip().into()), ports: PortRange::only(source.port()) }
    }

    /// Those of them who have `address`.
    pub(crate) fn at(self, address: IpAddr) -> Self {
        match self {
            Self::Within { network, ports }
                if network.is_none_or(|network| network.contains(&address)) =>
            {
                Self::Within { network: Some(address.into()), ports }
            }
            Self::Either { addresses, ports } if addresses.contains(&address) => {
                Self::Within { network: Some(address.into()), ports }
            }
            _ => Self::Nobody,
        }
    }

    /// Those of them that a port can accept without learning.
    pub(crate) fn narrowed(self) -> Self {
        if let Self::Either { addresses: [remote, _], .. } = self { self.at(remote) } else { self }
    }

    /// The smallest network that holds them all: `Some(None)` is any, and `None` is none.
    pub fn network(self) -> Option<Option<IpNet>> {
        match self {
            Self::Nobody => None,
            Self::Within { network, .. } => Some(network),
            Self::Either { addresses: [one, other], .. } => {
                let mut wider = std::iter::successors(Some(IpNet::from(one)), IpNet::supernet);
                Some(wider.find(|network| network.contains(&other)))
            }
        }
    }

    /// Whether `source` is one of them.
    pub fn admits(self, source: SocketAddr) -> bool {
        matches!(self.at(source.ip()), Self::Within { ports, .. } if ports.contains(source.port()))
    }

    /// Whom the filters admit on a port whose packets go back to `remote`.
    pub(crate) fn admitted(
        addresses: AddressFilter,
        ports: PortFilter,
        remote: Option<SocketAddr>,
        is_rtcp_port: bool,
    ) -> Self {
        let network = match (addresses, remote) {
            (AddressFilter::Off, _) => None,
            (AddressFilter::Network(network), _) => Some(network),
            (AddressFilter::Remote, Some(remote)) => Some(remote.ip().into()),
            (AddressFilter::Remote, None) => return Self::Nobody,
            (AddressFilter::RemoteOr(other), _) => Some(other.into()),
        };
        let ports = match (ports, remote) {
            (PortFilter::Off, _) => PortRange::ANY,
            (PortFilter::Range(range), _) => {
                let last = range.last().saturating_add(is_rtcp_port.into());
                PortRange::new(range.first(), last).unwrap_or(range)
            }
            (PortFilter::Remote, Some(remote)) => PortRange::only(remote.port()),
            (PortFilter::Remote, None) => return Self::Nobody,
        };
        match (addresses, remote) {
            (AddressFilter::RemoteOr(other), Some(remote)) => {
                Self::Either { addresses: [remote.ip(), other], ports }
            }
            _ => Self::Within { network, ports },
        }
    }
}
