//! `trgw call show` explains a silent call.

use anyhow::Result;
use trgw_tests::{
    Side,
    Version::{V4, V6},
    rtp, wait_until,
};

use crate::stage::Stage;

/// Waits until call 2 is shown with `finding`.
fn expect(stage: &Stage, finding: &str) -> Result<()> {
    let mut shown = String::new();
    let waited = wait_until(finding, || {
        shown = stage.gateway.cli("call show 2")?.replace("\n  ", " ");
        Ok(shown.contains(finding))
    });
    waited.map_err(|error| error.context(shown))
}

#[test]
fn each_gate_filter_and_policer_is_named() -> Result<()> {
    for (order, reason, cause) in [
        ("modify 2 3 --mode send-only", "gate_closed", "closed: termination 3 is send-only."),
        ("modify 2 4 --mode receive-only", "gate_closed", "closed: termination 4 is receive-only."),
        ("topology 2 4 3 one-way", "gate_closed", "the topology lets nothing flow from 3 to 4."),
        ("modify 2 4 --remote [::]:5000", "no_destination", "termination 4 is on hold"),
        ("delete 2 4", "no_destination", "No other termination has a stream 1."),
        ("modify 2 3 --remote 192.0.2.9:4000", "source_address", "admits only 192.0.2.9. "),
        ("modify 2 3 --accept-ports 6000-6010", "source_port", "only 192.0.2.2, ports 6000-6010."),
        ("modify 2 3 --sustainable-rate 10 --max-burst 100", "policed", "10 B/s in bursts of 100"),
    ] {
        let stage = Stage::new("")?;
        let call = stage.call(V4, V6)?.call;
        stage.gateway.cli(&format!("call {order}"))?;
        stage.party(Side::A, V4).send(&rtp(0), call.a)?;
        expect(&stage, &format!("Media from termination 3, stream 1: 1 dropped as {reason}."))?;
        expect(&stage, cause)?;
    }
    Ok(())
}

#[test]
fn the_way_out_is_explained_before_any_packet_comes() -> Result<()> {
    let stage = Stage::new("")?;
    stage.call(V4, V4)?;
    expect(&stage, "no packets. Nothing has been relayed from 192.0.2.1:10002")?;
    stage.gateway.cli("call modify 2 4 --remote 198.51.100.9:5000")?;
    expect(&stage, "would be dropped as no_neighbour. 198.51.100.9 on ims0 has not answered ARP.")?;
    stage.gateway.cli("call modify 2 4 --remote 203.0.113.9:5000")?;
    expect(&stage, "would be dropped as no_route. The host has no route to 203.0.113.9.")?;
    stage.network.gateway.shell("ip route add 203.0.113.0/24 via 198.51.100.7")?;
    expect(&stage, "198.51.100.7 on ims0 has not answered ARP.")?;
    stage.network.b.shell("ip link set eth0 down")?;
    expect(&stage, "The way out is ims0, which is down.")
}

#[test]
fn a_sound_call_has_no_finding_and_a_mended_one_says_so() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    stage.converse(path)?;
    let shown: serde_json::Value = stage.gateway.cli("--json call show 2")?.parse()?;
    assert_eq!(shown["findings"], serde_json::json!([]));
    stage.gateway.cli("call modify 2 3 --mode inactive")?;
    stage.party(Side::A, V4).send(&rtp(0), path.call.a)?;
    stage.gateway.expect_dropped("gate_closed", 1)?;
    stage.gateway.cli("call modify 2 3 --mode send-receive")?;
    expect(&stage, "1 dropped as gate_closed. The gate was closed earlier.")
}
