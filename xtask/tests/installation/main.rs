//! The two ways to install trgw. Each must relay a call from outside the checkout.

mod cargo;
mod debian;
mod machine;

use std::{net::SocketAddr, process::Command};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use trgw_tests::{Network, Peer, Side, Version, rtp};

const CREATE: &str = "--json call create peer=192.0.2.2:4000 ims=[2001:db8:b::2]:5000";

/// What `command` prints, if it succeeds.
fn run(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    let [said, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    ensure!(output.status.success(), "{command:?} failed: {said}{errors}");
    Ok(said.into())
}

/// The two parties of the call that [`CREATE`] makes, each with its port of the gateway.
struct Parties([(Peer, SocketAddr); 2]);

impl Parties {
    fn of(network: &Network, call: &str) -> Result<Self> {
        let call: Value = call.parse()?;
        let party = |side: Side, version| {
            let local = call["terminations"][side as usize]["streams"][0]["local"].as_str();
            anyhow::Ok((network.party(side, version)?, local.context("no local port")?.parse()?))
        };
        Ok(Self([party(Side::A, Version::V4)?, party(Side::B, Version::V6)?]))
    }

    /// Sends a packet each way, and fails unless both arrive.
    fn converse(&self, sequence: u16) -> Result<()> {
        let ([(a, for_a), (b, for_b)], packet) = (&self.0, rtp(sequence));
        a.send(&packet, *for_a).and_then(|()| b.expect(&packet, *for_b))?;
        b.send(&packet, *for_b).and_then(|()| a.expect(&packet, *for_a))
    }
}
