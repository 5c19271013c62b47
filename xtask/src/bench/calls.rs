//! The gateway's part in the benchmark: its host, and its calls.
//!
//! Every call has remotes of its own, behind one router on each side, as at a real border.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::Result;
use tokio::task::JoinSet;
use trgw_proto::v1;
use trgw_ring::{CALLS_PER_ADDRESS, FIRST_PORT, IPV6_PREFIX, SENDER_PORT, flow};
use trgw_tests::{Gateway, Namespace, Version, party, realm};

use super::Traffic;
use crate::interrupt;

/// What turns an address of the sending side into its like on the receiving side.
const FAR_SIDE: u32 = 0x0001_0000;
const FAR_PARTIES: u32 = 0x0080_0000;
const REQUESTS_AT_ONCE: usize = 64;

pub fn address(version: Version, host: u32) -> IpAddr {
    match version {
        Version::V4 => Ipv4Addr::from_bits(host).into(),
        Version::V6 => Ipv6Addr::from_bits(IPV6_PREFIX | u128::from(host)).into(),
    }
}

/// Gives the gateway's host its addresses and routes, and returns the gateway's configuration.
pub fn prepare_host(host: &Namespace, calls: u32) -> Result<String> {
    let (first_party, first_own, _) = flow(0);
    let ports = format!("{FIRST_PORT}-{}", u32::from(FIRST_PORT) + 2 * CALLS_PER_ADDRESS - 1);
    let mut configuration = String::new();
    for (name, side, parties) in [("in", 0, 0), ("out", FAR_SIDE, FAR_PARTIES)] {
        let mut addresses = Vec::new();
        for (version, host_bits) in [(Version::V4, 32), (Version::V6, 128)] {
            for index in 0..calls.div_ceil(CALLS_PER_ADDRESS) {
                let own = address(version, first_own + side + index);
                host.shell(&format!("ip address add {own}/{} dev {name}0", host_bits - 16))?;
                addresses.push(own);
            }
            let (router, network) =
                (address(version, first_own + side - 1), address(version, first_party + parties));
            host.shell(&format!(
                "ip neighbour add {router} lladdr 02:00:00:00:00:01 dev {name}0
                 ip route add {network}/{} via {router}",
                host_bits - 23
            ))?;
        }
        configuration += &realm(name, &format!("{name}0"), &addresses, &ports);
        configuration += "emergency_reserve = 0\n";
    }
    Ok(configuration)
}

/// Makes the default call for each of the reflector's flows.
pub fn create(gateway: &Gateway, traffic: Traffic, calls: u32) -> Result<()> {
    let (from, to) = traffic.versions();
    let request = |call| {
        let (sender, own, port) = flow(call);
        let mut first = party("in", SocketAddr::new(address(from, sender), SENDER_PORT));
        first.streams[0].local_address = address(from, own).to_string();
        first.streams[0].local_port = port.into();
        let second = party("out", SocketAddr::new(address(to, sender + FAR_PARTIES), SENDER_PORT));
        v1::CreateCallRequest { terminations: vec![first, second], ..Default::default() }
    };
    gateway.with_client(async |client| {
        let mut pending = JoinSet::new();
        for call in 0..calls {
            let (mut client, request) = (client.clone(), request(call));
            pending.spawn(async move { client.create_call(request).await });
            let allowed = if call + 1 == calls { 0 } else { REQUESTS_AT_ONCE };
            while pending.len() > allowed {
                pending.join_next().await.transpose()?.transpose()?;
            }
            interrupt::check()?;
        }
        Ok(())
    })
}
