//! Where media may be sent. Signalled, latched and negotiated remotes all meet this one rule.

use std::{
    collections::BTreeSet,
    net::{IpAddr, SocketAddr},
};

use crate::{
    error::Error,
    ids::RealmId,
    realm::{Realm, unfit_for_media},
};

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
