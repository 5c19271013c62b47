//! Which local address and port a front end asks for.

use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Serialize};

use crate::{
    error::Error,
    realm::{IpVersion, Realm},
};

/// The Local Connection Address Request. The gateway chooses whatever is left open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LocalRequest {
    /// The IP version. If nothing settles it, it is the remote's, else the realm's first.
    pub version: Option<IpVersion>,
    /// One of the realm's addresses.
    pub address: Option<IpAddr>,
    /// An even port of the realm.
    pub port: Option<u16>,
}

impl LocalRequest {
    pub(crate) fn fits(&self, local: SocketAddr) -> bool {
        self.fits_address(local.ip()) && self.port.is_none_or(|port| port == local.port())
    }

    pub(crate) fn fits_address(&self, address: IpAddr) -> bool {
        self.version.is_none_or(|version| version == IpVersion::of(address))
            && self.address.is_none_or(|wanted| wanted == address)
    }

    /// Whether `realm` has such a block at all.
    pub(crate) fn check(&self, realm: &Realm) -> Result<(), Error> {
        if !realm.addresses.iter().any(|&address| self.fits_address(address)) {
            let wanted = match (self.address, self.version) {
                (Some(address), Some(version)) => format!("{version} address {address}"),
                (Some(address), None) => format!("address {address}"),
                (None, Some(version)) => format!("{version} address"),
                (None, None) => "address".into(),
            };
            let realm = realm.name.clone();
            return Err(Error::NoSuchAddress { realm, wanted });
        }
        let is_block = |port: u16| {
            port.is_multiple_of(2) && realm.ports.contains(port) && realm.ports.contains(port + 1)
        };
        match self.port {
            Some(port) if !is_block(port) => Err(Error::NotABlock { port, range: realm.ports }),
            _ => Ok(()),
        }
    }
}
