//! Checking the realms, each in itself and against the others.

use trgw_datapath::{MAX_REALMS_PER_ADDRESS, check_size};
use trgw_gateway::{Realm, unfit_for_media};

use super::{
    Fault,
    file::{self, TrafficClass},
    remotes,
};

/// What the `<interface>` part of an H.248 termination name can hold.
const LONGEST_NAME: usize = 51;
/// The kernel's limit for an interface's name or alternative name.
const LONGEST_INTERFACE: usize = 127;

pub fn check(written: &[file::Realm]) -> Result<Vec<Realm>, Fault> {
    if written.is_empty() {
        let cause = "there is no realm: add a [[realm]] with name, interface, addresses and ports";
        return Err(Fault { span: None, cause: cause.into() });
    }
    let mut realms = Vec::new();
    for realm in written {
        realms.push(check_one(realm, &realms)?);
        check_size(&realms).map_err(|error| Fault::at(&realm.ports, error.to_string()))?;
    }
    written.iter().try_for_each(|realm| remotes::check_servers(realm, &realms))?;
    Ok(realms)
}

fn check_one(written: &file::Realm, earlier: &[Realm]) -> Result<Realm, Fault> {
    let (name, interface) = (written.name.get_ref(), written.interface.get_ref());
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    if !(1..=LONGEST_NAME).contains(&name.len()) || !name.chars().all(is_plain) {
        let cause =
            format!("a realm's name is 1 to {LONGEST_NAME} letters, digits, '_', '-' or '.'");
        return Err(Fault::at(&written.name, cause));
    }
    if earlier.iter().any(|realm| realm.name.eq_ignore_ascii_case(name)) {
        return Err(Fault::at(&written.name, format!("there is already a realm \"{name}\"")));
    }
    let is_banned = |c: char| c.is_whitespace() || c.is_control() || c == '/' || c == ':';
    if !(1..=LONGEST_INTERFACE).contains(&interface.len()) || interface.contains(is_banned) {
        return Err(Fault::at(
            &written.interface,
            format!("{interface:?} is not an interface name"),
        ));
    }
    let ports = written.ports.get_ref().0;
    if ports.blocks().next().is_none() {
        let cause = format!("the range {ports} has no even port with the odd one after it");
        return Err(Fault::at(&written.ports, cause));
    }
    if written.addresses.get_ref().is_empty() {
        return Err(Fault::at(&written.addresses, "a realm needs at least one address"));
    }

    let mut addresses = Vec::new();
    for place in written.addresses.get_ref() {
        let address = place.get_ref().0;
        let shares_it = |realm: &&Realm| {
            realm.interface == *interface
                && realm.addresses.contains(&address)
                && realm.ports.overlaps(ports)
        };
        if let Some(why) = unfit_for_media(address) {
            return Err(Fault::at(place, format!("{address} cannot carry media: it is {why}")));
        } else if addresses.contains(&address) {
            return Err(Fault::at(place, format!("{address} is listed twice")));
        } else if let Some(other) = earlier.iter().find(shares_it) {
            let cause = format!(
                "realm \"{}\" already has ports {} of {address} on {interface}",
                other.name, other.ports
            );
            return Err(Fault::at(&written.ports, cause));
        }
        let is_beside =
            |realm: &&Realm| realm.interface == *interface && realm.addresses.contains(&address);
        if earlier.iter().filter(is_beside).count() == MAX_REALMS_PER_ADDRESS {
            let cause =
                format!("{MAX_REALMS_PER_ADDRESS} realms already share {address} on {interface}");
            return Err(Fault::at(place, cause));
        }
        addresses.push(address);
    }
    let realm = Realm {
        name: name.clone(),
        interface: interface.clone(),
        addresses,
        ports,
        zero_traffic_class: written.traffic_class == TrafficClass::Zero,
        emergency_reserve: 0,
        remotes: remotes::check(written)?,
    };
    let emergency_reserve = match &written.emergency_reserve {
        None => realm.fewest_blocks() / 100,
        Some(reserve) if *reserve.get_ref() > realm.fewest_blocks() => {
            return Err(Fault::at(
                reserve,
                format!("the realm has only {} port pairs in an IP version", realm.fewest_blocks()),
            ));
        }
        Some(reserve) => *reserve.get_ref(),
    };
    Ok(Realm { emergency_reserve, ..realm })
}
