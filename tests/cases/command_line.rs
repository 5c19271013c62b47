//! The command line, against a running gateway.

use std::process::Command;

use anyhow::Result;
use serde_json::{Value, json};
use trgw_tests::{
    Call, Gateway, Side,
    Version::{V4, V6},
    binary, wait_until,
};

use crate::stage::{Stage, converse};

const CREATE: &str = "call create peer=192.0.2.2:4000 ims=[2001:db8:b::2]:5000";

fn json(gateway: &Gateway, command: &str) -> Result<Value> {
    Ok(gateway.cli(&format!("--json {command}"))?.parse()?)
}

fn stream(call: &Value, termination: usize) -> &Value {
    &call["terminations"][termination]["streams"][0]
}

#[test]
fn a_call_is_made_shown_changed_and_ended() -> Result<()> {
    let stage = Stage::new("")?;
    let gateway = &stage.gateway;
    let made = json(gateway, CREATE)?;
    assert_eq!(made["context"], json!(1));
    let addresses =
        [0, 1].map(|index| [&stream(&made, index)["local"], &stream(&made, index)["remote"]]);
    assert_eq!(
        addresses,
        [["192.0.2.1:10000", "192.0.2.2:4000"], ["[2001:db8:b::1]:20000", "[2001:db8:b::2]:5000"]]
    );
    let call = Call {
        context: 1,
        terminations: [1, 2],
        a: "192.0.2.1:10000".parse()?,
        b: "[2001:db8:b::1]:20000".parse()?,
    };
    converse(stage.party(Side::A, V4), stage.party(Side::B, V6), call)?;

    assert_eq!(
        stream(&json(gateway, "call show 1")?, 0)["statistics"]["octets_received"],
        json!(172)
    );
    assert_eq!(json(gateway, "call list")?[0]["context"], json!(1));
    assert_eq!(json(gateway, "stats")?["packets"], json!(2));
    assert_eq!(json(gateway, "status")?["realms"][0]["xdp_mode"], "native");

    gateway.cli("call modify 1 1 --mode send-only --accept-ports 4000-4010 --dscp 46 --peak-rate 20000 --inactivity 30s")?;
    let shown = gateway.cli("call show 1")?;
    for expected in [
        "send-only",
        "remote address, ports 4000-4010",
        "DSCP 46",
        "peak rate 20000 B/s",
        "inactive after 30s",
    ] {
        assert!(shown.contains(expected), "{shown}");
    }
    assert_eq!(stream(&json(gateway, "call delete 1")?, 1)["statistics"]["packets_sent"], json!(1));
    assert_eq!(gateway.cli("call list")?, "There are no calls.\n");
    Ok(())
}

#[test]
fn a_bad_request_names_its_cause_and_changes_nothing() -> Result<()> {
    let stage = Stage::new("")?;
    let gateway = &stage.gateway;
    gateway.cli(CREATE)?;
    let state = || {
        anyhow::Ok((
            gateway.cli("call show 1")?,
            gateway.cli("call list")?,
            gateway.status()?.realms,
        ))
    };
    wait_until("the neighbours are known", || Ok(!state()?.0.contains("no_neighbour")))?;
    let before = state()?;
    for (command, cause) in [
        (
            "call create peer=192.0.2.2:4000 core=192.0.2.3:4000",
            "no realm \"core\"; the realms are peer, ims",
        ),
        ("call create peer=192.0.2.2:4000 ims=2001:db8::2:5000", "REALM=[ADDR]:PORT for IPv6"),
        ("call create peer=192.0.2.2:4000 ims=224.0.0.1:5000", "a multicast address"),
        (
            "call modify 1 1 --mode inactive --remote [2001:db8::2]:4000",
            "not of the same IP version",
        ),
        ("call modify 1 1 --mode inactive --accept 192.0.2.0/33", "is not ADDR or ADDR/LENGTH"),
        ("call modify 1 1 --mode inactive --dscp 64", "above 63"),
        ("call modify 1 1 --mode inactive --sustainable-rate 1000", "needs a maximum burst size"),
        ("call modify 1 1 --mode inactive --heartbeat 1ms", "under 100 ms"),
        ("call modify 1 3 --mode inactive", "context 1 has no termination 3"),
        ("call topology 1 1 1 isolate", "joins a termination to itself"),
        (&format!("call add 1 {}=192.0.2.2:4000", "x".repeat(20_000)), "the realms are peer, ims"),
        ("call delete 2", "there is no context 2"),
    ] {
        let message = gateway.cli(command).unwrap_err().to_string();
        assert!(message.contains(cause), "{command}: {message}");
    }
    assert_eq!(state()?, before);
    Ok(())
}

#[test]
fn a_stream_that_is_added_later_is_filtered_like_the_first() -> Result<()> {
    let stage = Stage::new("")?;
    stage.gateway.cli(CREATE)?;
    let call = json(&stage.gateway, "call modify 1 1 --stream 2 --remote 192.0.2.2:4002")?;
    assert_eq!(
        call["terminations"][0]["streams"][1]["source_filter"]["check_address"],
        json!(true)
    );
    Ok(())
}

#[test]
fn status_fails_while_there_is_no_gateway() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let endpoint = format!("unix:{}/trgw.sock", folder.path().display());
    let output = Command::new(binary()?).args(["status", "--endpoint", &endpoint]).output()?;
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr)?.contains(&endpoint));
    Ok(())
}
