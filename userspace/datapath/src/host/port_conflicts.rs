//! Ports that both a realm and the host might use. The program takes their packets.

use std::{
    collections::BTreeSet,
    fs,
    net::{IpAddr, SocketAddr},
};

use trgw_gateway::{PortRange, Realm};

/// A use that the host has for ports of a realm.
#[derive(Debug)]
pub enum PortConflict {
    /// It gives them to sockets that ask for any port.
    Ephemeral {
        /// The ports that it chooses from.
        range: PortRange,
        /// Those that it has been told to leave out.
        reserved: Vec<PortRange>,
    },
    /// A UDP socket is bound to one.
    Socket(SocketAddr),
}

/// A warning for each overlap with the host's ephemeral ports, and for each bound UDP socket.
pub(crate) fn find(realms: &[Realm]) -> Vec<String> {
    let warning = |(Realm { name, ports, .. }, conflict): (&Realm, _)| match conflict {
        PortConflict::Ephemeral { range, .. } => format!(
            "realm \"{name}\": ports {ports} overlap the host's ephemeral ports {range}, so \
             replies to the host's own UDP can be dropped. Add them to the sysctl \
             net.ipv4.ip_local_reserved_ports"
        ),
        PortConflict::Socket(socket) => format!(
            "realm \"{name}\": a UDP socket is bound to {socket}, within ports {ports}, and \
             will get nothing from this realm"
        ),
    };
    of(realms).into_iter().map(warning).collect()
}

/// The conflicts of `realms` with the host, each with its realm.
pub fn of(realms: &[Realm]) -> Vec<(&Realm, PortConflict)> {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let ephemeral = range(&read("/proc/sys/net/ipv4/ip_local_port_range"));
    let reserved = read("/proc/sys/net/ipv4/ip_local_reserved_ports");
    let reserved: Vec<_> = reserved.split(',').filter_map(range).collect();
    let tables = ["/proc/self/net/udp", "/proc/self/net/udp6"].map(read);
    let lines = tables.iter().flat_map(|table| table.lines());
    let sockets: BTreeSet<_> = lines.filter_map(bound_address).collect();

    let mut conflicts = Vec::new();
    for realm @ Realm { ports, addresses, .. } in realms {
        let is_reserved = |port| reserved.iter().any(|range| range.contains(port));
        if let Some(range) = ephemeral
            && (ports.first()..=ports.last()).any(|port| range.contains(port) && !is_reserved(port))
        {
            conflicts.push((realm, PortConflict::Ephemeral { range, reserved: reserved.clone() }));
        }
        for socket in &sockets {
            if ports.contains(socket.port()) && addresses.iter().any(|&own| hears(socket.ip(), own))
            {
                conflicts.push((realm, PortConflict::Socket(*socket)));
            }
        }
    }
    conflicts
}

/// Whether a socket bound to `bound` would get packets for `address`.
fn hears(bound: IpAddr, address: IpAddr) -> bool {
    bound.to_canonical() == address
        || bound.is_unspecified() && (bound.is_ipv6() || address.is_ipv4())
}

/// One port, or two with a dash or blanks between them.
fn range(text: &str) -> Option<PortRange> {
    let mut ports = text.split(|c: char| !c.is_ascii_digit()).filter_map(|port| port.parse().ok());
    let first = ports.next()?;
    PortRange::new(first, ports.next().unwrap_or(first))
}

/// The local address in a line of `/proc/net/udp`: 32-bit words in host order, in hexadecimal.
fn bound_address(line: &str) -> Option<SocketAddr> {
    let (address, port) = line.split_whitespace().nth(1)?.split_once(':')?;
    let mut bytes = Vec::new();
    for start in (0..address.len()).step_by(8) {
        bytes.extend(u32::from_str_radix(address.get(start..start + 8)?, 16).ok()?.to_ne_bytes());
    }
    let address = match <[u8; 4]>::try_from(bytes) {
        Ok(octets) => IpAddr::from(octets),
        Err(bytes) => IpAddr::from(<[u8; 16]>::try_from(bytes).ok()?),
    };
    Some(SocketAddr::new(address, u16::from_str_radix(port, 16).ok()?))
}
