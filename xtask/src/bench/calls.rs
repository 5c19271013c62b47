//! The gateway's part in the benchmark: its host, and its calls.
//!
//! Every call has remotes of its own, behind one router on each side, as at a real border.

use std::{
    net::{IpAddr, SocketAddr},
    path::Path,
};

use anyhow::{Result, ensure};
use tokio::task::JoinSet;
use trgw_proto::v1;
use trgw_ring::{CALLS_PER_ADDRESS, FIRST_PORT, SENDER_PORT, flow};
use trgw_tests::{Gateway, Version, party, realm};

use super::{
    cores::Core,
    ring::{ROUTER, Ring, address},
    traffic::Traffic,
};
use crate::interrupt;

/// What turns an address of the sending side into its like on the receiving side.
const FAR_SIDE: u32 = 0x0001_0000;
const FAR_PARTIES: u32 = 0x0080_0000;
const REQUESTS_AT_ONCE: usize = 64;
/// The port pairs of each address beyond those of the reflector's calls.
const SPARE_PAIRS: u32 = 100;

/// The party that sends on `call`, and the one that receives.
pub fn parties(traffic: Traffic, call: u32) -> [SocketAddr; 2] {
    let ((from, to), sender) = (traffic.versions(), flow(call).0);
    [address(from, sender), address(to, sender + FAR_PARTIES)]
        .map(|it| SocketAddr::new(it, SENDER_PORT))
}

/// The addresses that the forwarder is to have on each side.
fn own_addresses(ring: &Ring) -> [Vec<IpAddr>; 2] {
    let ((from, to), first) = (ring.traffic.versions(), flow(ring.calls().start).1);
    let count = (ring.calls().len() as u32).div_ceil(CALLS_PER_ADDRESS);
    [(from, first), (to, first + FAR_SIDE)]
        .map(|(version, first)| (first..first + count).map(|it| address(version, it)).collect())
}

/// Gives the forwarder's host its routes.
pub fn route(ring: &Ring) -> Result<()> {
    let ((from, to), lane) = (ring.traffic.versions(), ring.lane);
    let (first_party, first_own, _) = flow(ring.calls().start);
    let side = |name: &str, version, own: u32, parties: u32| {
        let host_bits = if lane == 0 { 23 } else { 16 };
        let length = if version == Version::V4 { 32 } else { 128 } - host_bits;
        let network = address(version, (first_party + parties) >> host_bits << host_bits);
        let router = address(version, (first_own + own) & !0xffff | 1);
        ring.forwarder.shell(&format!(
            "ip neighbour add {router} lladdr {ROUTER} dev {name}{lane}
             ip route add {network}/{length} via {router} dev {name}{lane} onlink"
        ))
    };
    side("in", from, 0, 0)?;
    side("out", to, FAR_SIDE, FAR_PARTIES).map(drop)
}

/// The same, and gives it its addresses.
pub fn prepare_host(ring: &Ring) -> Result<[Vec<IpAddr>; 2]> {
    route(ring)?;
    let addresses = own_addresses(ring);
    for (name, addresses) in ["in", "out"].iter().zip(&addresses) {
        let add = |own| format!("ip address add {own} dev {name}{}\n", ring.lane);
        ring.forwarder.shell(&addresses.iter().map(add).collect::<String>())?;
    }
    Ok(addresses)
}

/// Starts `binary` on the measured core, as the forwarder of `rings`, with no call.
pub fn start(binary: &Path, rings: &[&Ring], settings: &str) -> Result<Gateway> {
    let ports = format!(
        "{FIRST_PORT}-{}",
        u32::from(FIRST_PORT) + 2 * (CALLS_PER_ADDRESS + SPARE_PAIRS) - 1
    );
    let mut configuration = format!("{settings}\n");
    for ring in rings {
        for (name, addresses) in ["in", "out"].iter().zip(prepare_host(ring)?) {
            let name = format!("{name}{}", ring.lane);
            configuration += &(realm(&name, &name, &addresses, &ports) + "emergency_reserve = 0\n");
        }
    }
    Core::Measured.run(|| Gateway::start_with(rings[0].forwarder.command(binary), &configuration))
}

/// The request for the default call between the parties of `call`.
pub fn request(ring: &Ring, call: u32) -> v1::CreateCallRequest {
    let sides = ["in", "out"].into_iter().zip(parties(ring.traffic, call));
    let terminations = sides.map(|(name, remote)| party(&format!("{name}{}", ring.lane), remote));
    v1::CreateCallRequest { terminations: terminations.collect(), ..Default::default() }
}

/// Makes a call for each of the reflector's flows, with `properties` on both sides, and checks them.
pub fn create(
    gateway: &Gateway,
    ring: &Ring,
    properties: Option<v1::TerminationProperties>,
) -> Result<()> {
    let fitted = |call| {
        let (mut request, (_, own, port)) = (request(ring, call), flow(call));
        let first = &mut request.terminations[0].streams[0];
        first.local_address = address(ring.traffic.versions().0, own).to_string();
        first.local_port = port.into();
        for termination in &mut request.terminations {
            termination.properties = properties;
            if let Some(code_point) = ring.traffic.code_point() {
                police(&mut termination.streams[0], code_point);
            }
        }
        request
    };
    gateway.with_client(async |client| {
        let mut pending = JoinSet::new();
        for call in ring.calls() {
            let (mut client, request) = (client.clone(), fitted(call));
            pending.spawn(async move { client.create_call(request).await });
            let allowed = if call + 1 == ring.calls().end { 0 } else { REQUESTS_AT_ONCE };
            while pending.len() > allowed {
                pending.join_next().await.transpose()?.transpose()?;
            }
            interrupt::check()?;
        }
        anyhow::Ok(())
    })?;
    ring.check(&own_addresses(ring)[1], |call| parties(ring.traffic, call)[1])
}

/// Both limits, so high that the loop stays within them, and a code point.
fn police(stream: &mut v1::StreamSettings, code_point: u8) {
    let rate = 1 << 30;
    stream.policing = Some(v1::Policing {
        peak_rate: rate,
        sustainable_rate: rate,
        max_burst: rate,
        ..Default::default()
    });
    stream.tagging =
        Some(v1::Tagging { behaviour: Some(v1::tagging::Behaviour::Dscp(code_point.into())) });
}

/// A ring, with the gateway in it unless it has another forwarder.
pub struct Contender {
    pub gateway: Option<Gateway>,
    pub ring: Ring,
}

impl Contender {
    pub fn gateway(binary: &Path, ring: Ring) -> Result<Self> {
        let gateway = start(binary, &[&ring], "")?;
        create(&gateway, &ring, None)?;
        Ok(Self { gateway: Some(gateway), ring })
    }

    pub fn other(ring: Ring) -> Self {
        Self { gateway: None, ring }
    }

    /// Runs the loop once. It fails unless the gateway has counted just what the reflector saw, and
    /// on the path that was meant.
    pub fn measure(&mut self) -> Result<f64> {
        let counts = |it: &Self| -> Result<_> {
            let counted = it.gateway.as_ref().map(Gateway::statistics).transpose()?;
            Ok(counted
                .map(|counted| (counted.packets, counted.slow_path_packets))
                .zip(Some(it.ring.frames_seen()?)))
        };
        let (before, rate) = (counts(self)?, self.ring.measure()?);
        if let Some((((all, slow), seen), ((all_now, slow_now), seen_now))) =
            before.zip(counts(self)?)
        {
            let (all, slow, seen) = (all_now - all, slow_now - slow, seen_now - seen);
            let is_on_its_path =
                if self.ring.traffic == Traffic::SlowPath { slow > seen / 2 } else { slow == 0 };
            ensure!(
                all == seen && is_on_its_path,
                "{seen} frames came, and the gateway counted {all}, {slow} of them slow"
            );
        }
        Ok(rate)
    }
}
