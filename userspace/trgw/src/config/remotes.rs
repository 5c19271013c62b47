//! Checking a realm's `peers` and `local_servers`.

use std::net::IpAddr;

use ipnet::IpNet;
use toml::Spanned;
use trgw_gateway::{Realm, Remotes};

use super::{Fault, file};

pub fn check(written: &file::Realm) -> Result<Remotes, Fault> {
    let peers = match &written.peers {
        None => Vec::new(),
        Some(peers) if peers.get_ref().is_empty() => {
            return Err(Fault::at(peers, "name a prefix, or leave peers out to allow any"));
        }
        Some(peers) => peers.get_ref().iter().map(prefix).collect::<Result<_, _>>()?,
    };
    let local_servers = written.local_servers.iter().map(|server| server.get_ref().0).collect();
    Ok(Remotes { peers, local_servers })
}

/// A prefix, or one address.
pub fn prefix(written: &Spanned<String>) -> Result<IpNet, Fault> {
    let text = written.get_ref().trim();
    let cause = match text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)) {
        Ok(prefix) if prefix == prefix.trunc() => return Ok(prefix),
        Ok(prefix) => format!("{prefix} has bits beyond its length: is {} meant?", prefix.trunc()),
        Err(_) => format!("{text:?} is not a prefix, such as \"192.0.2.0/24\""),
    };
    Err(Fault::at(written, cause))
}

/// Refuses a local server that media could not reach.
pub fn check_servers(written: &file::Realm, realms: &[Realm]) -> Result<(), Fault> {
    for place in &written.local_servers {
        let server = place.get_ref().0;
        let clashes = |realm: &&Realm| {
            realm.addresses.contains(&server.address) && realm.ports.overlaps(server.ports)
        };
        if let Some(Realm { name, ports, .. }) = realms.iter().find(clashes) {
            return Err(Fault::at(place, format!("realm \"{name}\" has the ports {ports} there")));
        }
        let mut addresses = written.addresses.get_ref().iter();
        if !addresses.any(|own| own.get_ref().0.is_ipv4() == server.address.is_ipv4()) {
            return Err(Fault::at(place, "the realm has no address of this IP version"));
        }
    }
    Ok(())
}
