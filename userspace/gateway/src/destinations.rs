//! Where media may be sent. Signalled, latched and negotiated remotes all meet this one rule.

use std::{
    collections::BTreeSet,
    net::{IpAddr, SocketAddr},
    str::FromStr,
};

use ipnet::IpNet;

use crate::{Error, PortRange, Realm, RealmId, unfit_for_media};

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

/// The addresses at which the host itself receives.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HostAddresses {
    /// Those of its interfaces.
    pub own: BTreeSet<IpAddr>,
    /// The broadcast addresses of its subnets.
    pub broadcast: BTreeSet<IpAddr>,
}

/// Where the media of one realm may go.
#[derive(Clone, Copy)]
pub struct Destinations<'a> {
    /// Every realm.
    pub realms: &'a [Realm],
    /// The one that the media is sent into.
    pub realm: RealmId,
    /// The host.
    pub host: &'a HostAddresses,
}

impl Destinations<'_> {
    /// Refuses a `remote` that media must not be sent to.
    pub fn check(&self, remote: SocketAddr) -> Result<(), Error> {
        let (address, remotes) = (remote.ip(), &self.realms[self.realm.0].remotes);
        let mut owners = self.realms.iter().filter(|it| it.addresses.contains(&address)).peekable();
        let is_own = owners.peek().is_some() || self.host.own.contains(&address);
        if remotes.is_local_server(remote) || owners.any(|it| it.ports.contains(remote.port())) {
            return Ok(());
        }
        let is_outside = !remotes.peers.iter().any(|prefix| prefix.contains(&address));
        let why = match unfit_for_media(address) {
            Some(why) => why,
            None if is_own => "this host's own address, and no media port or local server",
            None if self.host.broadcast.contains(&address) => "a subnet's broadcast address",
            None if is_outside && !remotes.peers.is_empty() => "outside the realm's peers",
            None => return Ok(()),
        };
        Err(Error::UnfitRemote { remote, why })
    }
}
