//! What the gateway chooses in a bearer's Local descriptor: its address (5.7.5), and the BNC-ID
//! (5.7.4).

use std::net::{IpAddr, SocketAddr};

use trgw_gateway::TerminationId;
use trgw_h248::Value;
use trgw_sdp::Connection;

pub(super) const NSAP_LENGTH: usize = 20;
/// The authority and format identifier of an IP address in an NSAP, which the Internet code point
/// follows: 0 for IPv6, and 1 for IPv4.
const IANA_BINARY: u8 = 0x35;

/// The `signalled` descriptor, with a value for each `$`. The BNC-ID is the number of `owner`.
pub(super) fn fill_in(signalled: &str, owner: TerminationId, local: SocketAddr) -> String {
    let fill = |line: &str| {
        let (kind, value) = line.split_once('=').filter(|_| line.contains('$'))?;
        let mut fields: Vec<_> = value.split_whitespace().map(String::from).collect();
        let value = match (kind, &mut fields[..]) {
            ("c", [_, family, ..]) if family.to_uppercase().starts_with("IP") => {
                Connection::from(local.ip()).to_string()
            }
            ("c", _) => format!("IN NSAP {}", nsap(local.ip())),
            ("m", [_, port, ..]) => {
                *port = local.port().to_string();
                fields.join(" ")
            }
            ("o", _) => format!("- {owner} 0 {}", Connection::from(local.ip())),
            ("a", _) => format!("eecid:{:08X}", owner.0),
            ("v", _) => "0".into(),
            ("t", _) => "0 0".into(),
            _ => "-".into(),
        };
        Some(format!("{kind}={value}"))
    };
    signalled.lines().map(|line| fill(line).unwrap_or_else(|| line.into()) + "\r\n").collect()
}

fn nsap(address: IpAddr) -> String {
    let mut octets = match address {
        IpAddr::V4(address) => [&[IANA_BINARY, 0, 1], &address.octets()[..]].concat(),
        IpAddr::V6(address) => [&[IANA_BINARY, 0, 0], &address.octets()[..]].concat(),
    };
    octets.resize(NSAP_LENGTH, 0);
    let groups: Vec<_> = octets.chunks(2).map(|group| Value::octets(group).to_string()).collect();
    groups.join(".")
}

/// The octets of hexadecimal digits, which 5.7 lets dots and blanks divide.
pub(super) fn octets(digits: &str) -> Option<Vec<u8>> {
    Value::token(&digits.replace(['.', ' '], "")).to_octets().filter(|octets| !octets.is_empty())
}
