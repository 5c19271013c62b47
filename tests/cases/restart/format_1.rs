//! A store of format 1 opens whole. The fixture is never written again.
//!
//! It has a latched and policed H.248 call, an established bearer, a transcoded
//! emergency call, and an ng call. Beside it is what `trgw call list --json` said of them.

use std::fs;

use anyhow::Result;
use serde_json::Value;
use trgw_h248::Encoding;
use trgw_tests::{
    Call, Home, Peer, Side,
    Version::{V4, V6},
};

use super::{covers, store::start_in, warnings};
use crate::{
    h248::{
        controller::{Controller, PRIMARY},
        scene::table,
    },
    stage::converse,
};

const STORE: &[u8] = include_bytes!("../../fixtures/store-1/calls.db");
const CALLS: &str = include_str!("../../fixtures/store-1/calls.json");
const NG: &str = "127.0.0.1:2223";

#[test]
fn every_call_in_it_is_restored() -> Result<()> {
    expect_its_calls(STORE)
}

/// Fails unless a gateway that starts from `store` has the calls of the fixture.
pub fn expect_its_calls(store: &[u8]) -> Result<()> {
    let home = Home::new()?;
    fs::create_dir(home.path("state"))?;
    fs::write(home.path("state/calls.db"), store)?;
    let stage = start_in(home, &format!("[ng]\nlisten = {NG:?}\n{}", table("")))?;
    assert_eq!(warnings(&stage.gateway)?, "");
    let found: Value = serde_json::from_str(&stage.gateway.cli("call list --json")?)?;
    assert!(covers(&found, &serde_json::from_str(CALLS)?), "{found:#}");

    let latched = Peer::bind(&stage.network.a, "192.0.2.2:4444".parse()?)?;
    let (a, b) = ("192.0.2.1:10000".parse()?, "[2001:db8:b::1]:20000".parse()?);
    converse(&latched, stage.party(Side::B, V6), Call { context: 1, terminations: [1, 2], a, b })?;

    let mut controller = Controller::bind(&stage.network.gateway, PRIMARY)?;
    controller.expect("902 Warm Boot")?;
    let audit =
        controller.order("C=1{AV=ip/1/peer/1{AT{M,E}}},C=2{AV=*{AT{M,E}}},C=-{AV=ROOT{AT{E}}}")?;
    let reply =
        trgw_h248::Message::new(2, "<mg>".parse()?, vec![trgw_h248::Transaction::Reply(audit.0)]);
    let text = String::from_utf8(reply.encode(Encoding::Compact)?)?;
    for part in
        ["E=7{", "timerx=900", "tman/sdr=20000", "RTP/AVP 8", "BT/TunOpt=2", "E=3{ipra/arc}"]
    {
        assert!(text.contains(part), "there is no {part} in {text}");
    }

    let proxy = Peer::bind(&stage.network.gateway, "127.0.0.1:0".parse()?)?;
    proxy.send(b"9 d7:call-id7:fixture7:command6:delete8:from-tag1:ae", NG.parse()?)?;
    proxy.receive()?;
    assert_eq!(stage.gateway.status()?.calls, 3);
    assert!(stage.gateway.call(V4, V6)?.context > 4);
    Ok(())
}
