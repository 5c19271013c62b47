//! The usual network: a gateway between two hosts, with both IP versions on both sides.
//!
//! ```text
//!  a                      gateway                        b
//!  eth0 ----------- peer0         ims0 ---------------- eth0
//!  192.0.2.2        192.0.2.1     198.51.100.1          198.51.100.2
//!  2001:db8:a::2    2001:db8:a::1 2001:db8:b::1         2001:db8:b::2
//! ```

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::Result;

use crate::{Gateway, Namespace, Peer, Tap, realm};

/// An IP version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    /// IPv4.
    V4,
    /// IPv6.
    V6,
}

impl Version {
    /// The four family pairs.
    pub const PAIRS: [(Self, Self); 4] =
        [(Self::V4, Self::V4), (Self::V4, Self::V6), (Self::V6, Self::V4), (Self::V6, Self::V6)];
}

/// One side of the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Realm `peer`.
    A,
    /// Realm `ims`.
    B,
}

impl Side {
    /// Host number `host` of its subnet. The gateway is 1, and the party 2.
    pub fn host(self, version: Version, host: u8) -> IpAddr {
        let ipv6 = |subnet| Ipv6Addr::new(0x2001, 0xdb8, subnet, 0, 0, 0, 0, host.into()).into();
        match (self, version) {
            (Self::A, Version::V4) => Ipv4Addr::new(192, 0, 2, host).into(),
            (Self::B, Version::V4) => Ipv4Addr::new(198, 51, 100, host).into(),
            (Self::A, Version::V6) => ipv6(0xa),
            (Self::B, Version::V6) => ipv6(0xb),
        }
    }

    /// Where its party sends from and receives.
    pub fn party(self, version: Version) -> SocketAddr {
        SocketAddr::new(self.host(version, 2), if self == Self::A { 4000 } else { 5000 })
    }

    /// Its realm.
    pub fn realm(self) -> &'static str {
        if self == Self::A { "peer" } else { "ims" }
    }

    /// The gateway's interface on it.
    pub fn interface(self) -> String {
        format!("{}0", self.realm())
    }

    /// A script that gives `interface` the two addresses of `host`.
    pub fn assign(self, host: u8, interface: &str) -> String {
        let [ipv4, ipv6] = [Version::V4, Version::V6].map(|version| self.host(version, host));
        format!(
            "ip address add {ipv4}/24 dev {interface}; ip address add {ipv6}/64 dev {interface} nodad"
        )
    }

    /// Its `[[realm]]` table.
    pub fn configuration(self) -> String {
        let addresses = [Version::V4, Version::V6].map(|version| self.host(version, 1));
        let ports = if self == Self::A { "10000-10999" } else { "20000-20999" };
        realm(self.realm(), &self.interface(), &addresses, ports)
    }
}

/// The three namespaces.
pub struct Network {
    /// The host on side A.
    pub a: Namespace,
    /// The gateway's host. It does not forward IP.
    pub gateway: Namespace,
    /// The host on side B.
    pub b: Namespace,
}

impl Network {
    /// Makes and wires them.
    pub fn new() -> Result<Self> {
        let network =
            Self { a: Namespace::new()?, gateway: Namespace::new()?, b: Namespace::new()? };
        network.gateway.shell(
            "echo 0 | tee /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding",
        )?;
        network.wire(Side::A)?;
        network.wire(Side::B)?;
        Ok(network)
    }

    /// Makes the link on `side`, with its addresses.
    pub fn wire(&self, side: Side) -> Result<()> {
        self.gateway.connect(&side.interface(), self.host(side), "eth0")?;
        self.gateway.shell(&side.assign(1, &side.interface()))?;
        self.host(side).shell(&side.assign(2, "eth0")).map(drop)
    }

    /// The host on `side`.
    pub fn host(&self, side: Side) -> &Namespace {
        if side == Side::A { &self.a } else { &self.b }
    }

    /// Starts the gateway with a realm on each side, and `settings` before them in its file.
    pub fn start(&self, settings: &str) -> Result<Gateway> {
        Gateway::start(
            &self.gateway,
            &format!("{settings}\n{}{}", Side::A.configuration(), Side::B.configuration()),
        )
    }

    /// An ordinary socket for the party on `side`.
    pub fn party(&self, side: Side, version: Version) -> Result<Peer> {
        Peer::bind(self.host(side), side.party(version))
    }

    /// A tap at the host on `side`, which sends to the gateway.
    pub fn tap(&self, side: Side) -> Result<Tap> {
        Tap::open(self.host(side), "eth0", Tap::link_address(&self.gateway, &side.interface())?)
    }
}
