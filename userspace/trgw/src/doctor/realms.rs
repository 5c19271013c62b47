//! A realm's interface, addresses, MTU and ports.

use std::net::IpAddr;

use trgw_datapath::inspection::{Inspector, Interface, PortConflict, port_conflicts};
use trgw_gateway::Realm;

use super::{Finding, quoted};

/// The least that IPv6 runs on (RFC 8200 clause 5), and the size that translation splits to.
const LEAST_MTU: u32 = 1280;

pub fn examine(
    realm: &Realm,
    found: Option<&Interface>,
    inspector: &mut Inspector,
) -> Vec<Finding> {
    let Realm { name, interface, .. } = realm;
    let device = quoted(interface);
    let unfit = |cause| {
        let message = format!("realm {name}: {interface} {cause}. Choose one of these");
        vec![Finding::fault("interface", message, "ip -brief link")]
    };
    let found = match found {
        None => return unfit("does not exist"),
        Some(found) if !found.is_ethernet => return unfit("is not Ethernet"),
        Some(found) => found,
    };

    let mut findings = Vec::new();
    if !found.up {
        let message = format!("realm {name}: {interface} is down, or has no carrier");
        findings.push(Finding::fault("interface", message, format!("ip link set {device} up")));
    }
    for &address in &realm.addresses {
        if let Err(subnet) = inspector.find_address(address) {
            let usual = if address.is_ipv4() { 24 } else { 64 };
            let length = subnet.map_or(usual, |subnet| subnet.prefix_len());
            let message =
                format!("realm {name}: the host lacks {address}, as only a standby should");
            let fix = format!("ip address add {address}/{length} dev {device}");
            findings.push(Finding::warning("address", message, fix));
        }
    }
    if findings.is_empty() {
        let message = format!("realm {name}: {interface} is up, and the host has the addresses");
        findings.push(Finding::ok("interface", message));
    }

    let (mtu, fix) = (found.mtu, format!("ip link set {device} mtu 1500"));
    findings.push(if mtu >= LEAST_MTU {
        Finding::ok("mtu", format!("{interface} has an MTU of {mtu}"))
    } else if realm.addresses.iter().any(IpAddr::is_ipv6) {
        Finding::fault("mtu", format!("{interface} has an MTU of {mtu}, and IPv6 needs 1280"), fix)
    } else {
        let message = format!("{interface} has an MTU of {mtu}, so video will be split or refused");
        Finding::warning("mtu", message, fix)
    });
    findings
}

pub fn ports(realms: &[Realm]) -> Vec<Finding> {
    let conflicts = port_conflicts(realms);
    if conflicts.is_empty() {
        return vec![Finding::ok("ports", "the host uses no port of any realm")];
    }
    let finding = |(Realm { name, ports, .. }, conflict): (&Realm, _)| match conflict {
        PortConflict::Ephemeral { range, mut reserved } => {
            // The setting is replaced whole, so one command names all that it must have.
            reserved.extend(realms.iter().map(|realm| realm.ports));
            reserved.sort_by_key(|range| (range.first(), range.last()));
            reserved.dedup();
            let list: Vec<_> = reserved.iter().map(ToString::to_string).collect();
            Finding::warning(
                "ports",
                format!("realm {name}: {ports} overlaps the host's ephemeral ports {range}"),
                format!("sysctl -w net.ipv4.ip_local_reserved_ports={}", list.join(",")),
            )
        }
        PortConflict::Socket(socket) => Finding::warning(
            "ports",
            format!("realm {name}: a socket on {socket} gets nothing from it. Move its owner"),
            format!("ss --udp --all --processes 'sport = :{}'", socket.port()),
        ),
    };
    conflicts.into_iter().map(finding).collect()
}
