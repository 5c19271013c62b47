//! IP realms (TS 29.162 10.2.4): the networks that the gateway joins.

use std::{
    fmt,
    net::{IpAddr, SocketAddr},
    str::FromStr,
};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

/// An IP version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum IpVersion {
    /// IPv4.
    V4,
    /// IPv6.
    V6,
}

impl IpVersion {
    /// The version of `address`.
    pub const fn of(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(_) => Self::V4,
            IpAddr::V6(_) => Self::V6,
        }
    }
}

impl fmt::Display for IpVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::V4 => "IPv4",
            Self::V6 => "IPv6",
        })
    }
}

/// Ports from one to another, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortRange {
    first: u16,
    last: u16,
}

impl PortRange {
    /// Every port, and zero.
    pub const ANY: Self = Self { first: 0, last: u16::MAX };

    /// The range, unless it runs backwards.
    pub const fn new(first: u16, last: u16) -> Option<Self> {
        if first <= last { Some(Self { first, last }) } else { None }
    }

    /// The range of one port.
    pub const fn only(port: u16) -> Self {
        Self { first: port, last: port }
    }

    /// The lowest port.
    pub const fn first(self) -> u16 {
        self.first
    }

    /// The highest port.
    pub const fn last(self) -> u16 {
        self.last
    }

    /// Whether `port` is in it.
    pub const fn contains(self, port: u16) -> bool {
        self.first <= port && port <= self.last
    }

    /// Whether the two have a port in common.
    pub const fn overlaps(self, other: Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }

    /// The even ports whose odd successor is in the range too (TS 29.414 6.2.2).
    pub fn blocks(self) -> impl Iterator<Item = u16> {
        (self.first..self.last).filter(|port| port % 2 == 0)
    }
}

impl fmt::Display for PortRange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}", self.first, self.last)
    }
}

impl FromStr for PortRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, last) = text
            .split_once('-')
            .ok_or_else(|| format!("\"{text}\" is not a port range such as \"10000-29999\""))?;
        let port = |text: &str| match text.trim().parse() {
            Ok(port @ 1..) => Ok(port),
            _ => Err(format!("\"{}\" is not a port from 1 to 65535", text.trim())),
        };
        Self::new(port(first)?, port(last)?)
            .ok_or_else(|| format!("the port range \"{text}\" runs backwards"))
    }
}

/// A network that the gateway has addresses in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Realm {
    /// What controllers call it.
    pub name: String,
    /// The interface that its media arrives on.
    pub interface: String,
    /// The gateway's addresses in it.
    pub addresses: Vec<IpAddr>,
    /// The media ports, on each address.
    pub ports: PortRange,
    /// Whether packets sent into it get traffic class zero (TS 29.162 Tables 1 to 4).
    pub zero_traffic_class: bool,
    /// How many of its port number blocks in each IP version only emergency calls may take.
    pub emergency_reserve: usize,
    /// Where its media may be sent.
    pub remotes: Remotes,
}

impl Realm {
    /// How many port number blocks it has on all its addresses.
    pub fn blocks(&self) -> usize {
        self.blocks_per_address() * self.addresses.len()
    }

    /// How many it has in the IP version with the fewest addresses.
    pub fn fewest_blocks(&self) -> usize {
        let ipv4 = self.addresses.iter().filter(|address| address.is_ipv4()).count();
        let counts = [ipv4, self.addresses.len() - ipv4].into_iter().filter(|&count| count > 0);
        self.blocks_per_address() * counts.min().unwrap_or(0)
    }

    fn blocks_per_address(&self) -> usize {
        let (first, end) = (usize::from(self.ports.first), usize::from(self.ports.last) + 1);
        (end / 2).saturating_sub(first.div_ceil(2))
    }
}

/// Why `address` cannot be one end of a media stream, if it cannot.
pub fn unfit_for_media(address: IpAddr) -> Option<&'static str> {
    match address {
        _ if address.is_unspecified() => Some("unspecified"),
        _ if address.is_loopback() => Some("a loopback address"),
        _ if address.is_multicast() => Some("a multicast address"),
        IpAddr::V4(address) if address.is_broadcast() => Some("the broadcast address"),
        IpAddr::V6(address) if address.to_ipv4_mapped().is_some() => {
            Some("an IPv4-mapped address; give the IPv4 address itself")
        }
        _ => None,
    }
}

/// What a realm says of its remotes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Remotes {
    /// The prefixes that its peers are in. If there are none, they may be anywhere.
    pub peers: Vec<IpNet>,
    /// The media servers on this host that are peers too.
    pub local_servers: Vec<LocalServer>,
}

impl Remotes {
    /// Whether `remote` is a port of a local server.
    pub fn is_local_server(&self, remote: SocketAddr) -> bool {
        let has_it =
            |it: &LocalServer| it.address == remote.ip() && it.ports.contains(remote.port());
        self.local_servers.iter().any(has_it)
    }
}

/// A media server on the gateway's own host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalServer {
    /// Its address, which may be one of loopback.
    pub address: IpAddr,
    /// Its media ports.
    pub ports: PortRange,
}

impl FromStr for LocalServer {
    type Err = String;

    /// Reads `ADDRESS:FIRST-LAST`, with an IPv6 address in brackets.
    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.rsplit_once(':').and_then(|(address, ports)| {
            Some((format!("{address}:0").parse::<SocketAddr>().ok()?.ip(), ports))
        });
        let (address, ports) = parts.ok_or_else(|| {
            format!("{text:?} is not an address with ports, such as \"127.0.0.1:40000-40999\"")
        })?;
        match unfit_for_media(address) {
            Some(why) if !address.is_loopback() => Err(format!("{address} is {why}")),
            _ => Ok(Self { address, ports: ports.parse()? }),
        }
    }
}
