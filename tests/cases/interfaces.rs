//! Attaching to the interfaces that hosts really have.

use anyhow::{Context, Result};
use trgw_proto::v1::event::Kind;
use trgw_tests::{
    Gateway, Network, Side,
    Version::{self, V4, V6},
    binary, wait_until,
};

use crate::stage::{Events, Stage, converse, pattern, until_through};

fn modes(gateway: &Gateway) -> Result<Vec<String>> {
    Ok(gateway.status()?.realms.into_iter().map(|realm| realm.xdp_mode).collect())
}

fn refusal(outcome: Result<Gateway>) -> Result<String> {
    Ok(outcome.err().context("the gateway started")?.to_string())
}

#[test]
fn media_reaches_a_device_that_discards_redirected_frames() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    stage.network.b.shell("ethtool -K eth0 gro off")?;
    let warned = || {
        anyhow::Ok(stage.gateway.status()?.warnings.concat().contains("ims0 may discard frames"))
    };
    wait_until("the status says so", warned)?;
    stage.converse(path)?;

    stage.network.b.shell("ethtool -K eth0 gro on")?;
    wait_until("the warning is gone", || Ok(!warned()?))?;
    let before = stage.slow_path_packets()?;
    stage.converse(path)?;
    assert_eq!(stage.slow_path_packets()?, before);
    Ok(())
}

#[test]
fn jumbo_frames_are_not_truncated() -> Result<()> {
    for mode in ["auto", "generic"] {
        let network = Network::new()?;
        network.gateway.shell("ip link set peer0 mtu 9000; ip link set ims0 mtu 9000")?;
        [&network.a, &network.b]
            .iter()
            .try_for_each(|host| host.shell("ip link set eth0 mtu 9000").map(drop))?;
        let (stage, data) = (Stage::on(network, &format!("xdp_mode = {mode:?}"))?, pattern(8952));
        for (from, to) in Version::PAIRS {
            let path = stage.call(from, to)?;
            assert_eq!(stage.relay(&path.sent(&data)?)?, path.relayed(&data)?);
            stage.party(Side::A, from).send(&data, path.call.a)?;
            assert_eq!(stage.receive()?.payload, path.relayed(&data)?.payload);
        }
    }
    Ok(())
}

#[test]
fn a_driver_without_xdp_gets_generic_mode() -> Result<()> {
    let network = Network::new()?;
    network.gateway.shell(&format!(
        "ip address flush dev ims0 scope global
         ip link add bridge0 up type bridge
         ip link set ims0 master bridge0
         {}",
        Side::B.assign(1, "bridge0")
    ))?;
    let realms = Side::A.configuration() + &Side::B.configuration().replace("ims0", "bridge0");
    let message =
        refusal(Gateway::start(&network.gateway, &format!("xdp_mode = \"native\"\n{realms}")))?;
    assert!(message.contains("cannot attach the XDP program to bridge0"), "{message}");

    let gateway = Gateway::start(&network.gateway, &realms)?;
    assert_eq!(modes(&gateway)?, ["native", "generic"]);
    assert!(gateway.cli("status")?.contains("generic"));
    for (from, to) in Version::PAIRS {
        converse(
            &network.party(Side::A, from)?,
            &network.party(Side::B, to)?,
            gateway.call(from, to)?,
        )?;
    }
    Ok(())
}

/// Leaves a program called `name` on `peer0`, with no process holding it.
pub fn leave_program(network: &Network, name: &str) -> Result<()> {
    let directory = tempfile::tempdir()?;
    let (source, object) = (directory.path().join("pass.s"), directory.path().join("pass.o"));
    let assembly = format!(
        ".section xdp,\"ax\",@progbits\n.globl {name}\n.type {name},@function\n\
         {name}:\nr0 = 2\nexit\n.size {name},16\n\
         .section license,\"aw\",@progbits\n.asciz \"MIT\"\n"
    );
    std::fs::write(&source, assembly)?;
    let (source, object) = (source.display(), object.display());
    network.gateway.shell(&format!(
        "$(ls /usr/lib/llvm-*/bin/llvm-mc | tail -1) -triple bpfel -filetype=obj -o {object} {source}
         ip link set peer0 xdp object {object} section xdp"
    ))?;
    Ok(())
}

#[test]
fn another_program_is_named_and_left_alone() -> Result<()> {
    let network = Network::new()?;
    leave_program(&network, "firewall")?;
    let before = network.gateway.shell("ip link show | grep -i xdp")?;
    let message = refusal(network.start(""))?;
    assert!(message.contains("peer0 already has the XDP program \"firewall\""), "{message}");
    assert_eq!(network.gateway.shell("ip link show | grep -i xdp")?, before);
    Ok(())
}

#[test]
fn a_leftover_of_ours_is_taken_over_and_a_running_gateway_is_not() -> Result<()> {
    let network = Network::new()?;
    leave_program(&network, "trgw")?;
    let mut stage = Stage::on(network, "")?;
    let path = stage.call(V4, V6)?;
    let message = refusal(stage.network.start(""))?;
    assert!(message.contains("another trgw is running on peer0"), "{message}");
    stage.converse(path)?;

    stage.gateway.restart(&stage.network.gateway)?;
    stage.converse(path)?;
    Ok(())
}

#[test]
fn an_interface_that_is_made_again_gets_its_calls_back() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, mut events) = (stage.call(V4, V6)?, Events::watch(&stage.gateway)?);
    let mut next = || {
        events.find(|kind| {
            if let Kind::RealmChanged(event) = kind { Some((event.realm, event.up)) } else { None }
        })
    };
    stage.network.gateway.shell("ip link delete ims0")?;
    assert_eq!(next()?, ("ims".into(), false));
    wait_until("the status says why", || {
        Ok(stage.gateway.status()?.realms[1].fault == "there is no interface ims0")
    })?;

    stage.network.wire(Side::B)?;
    assert_eq!(next()?, ("ims".into(), true));
    until_through(stage.party(Side::A, V4), path.call.a, stage.party(Side::B, V6))?;
    until_through(stage.party(Side::B, V6), path.call.b, stage.party(Side::A, V4))
}

#[test]
fn a_missing_capability_is_named_and_bpffs_is_not_needed() -> Result<()> {
    let network = Network::new()?;
    let realms = Side::A.configuration() + &Side::B.configuration();
    let start_with = |capabilities: &[&str]| {
        let kept: String = capabilities.iter().map(|name| format!(",+{name}")).collect();
        let mut command = network.gateway.command("unshare");
        let script = "mount -t tmpfs none /sys/fs && exec \"$@\"";
        command
            .args([
                "--mount",
                "sh",
                "-c",
                script,
                "sh",
                "setpriv",
                &format!("--bounding-set=-all{kept}"),
            ])
            .arg(binary()?);
        Gateway::start_with(command, &realms)
    };
    let needed = ["bpf", "perfmon", "net_admin", "net_raw"];
    for missing in needed {
        let others: Vec<_> = needed.into_iter().filter(|&name| name != missing).collect();
        let message = refusal(start_with(&others))?;
        assert!(message.contains(&format!("lacks CAP_{}:", missing.to_uppercase())), "{message}");
    }
    let gateway = start_with(&needed)?;
    converse(&network.party(Side::A, V4)?, &network.party(Side::B, V6)?, gateway.call(V4, V6)?)
}

#[test]
fn a_missing_interface_stops_the_start_with_nothing_attached() -> Result<()> {
    let network = Network::new()?;
    network.gateway.shell("ip link delete ims0")?;
    let message = refusal(network.start(""))?;
    assert!(message.contains("realm \"ims\": there is no interface ims0"), "{message}");
    assert!(!network.gateway.shell("ip link show")?.contains("xdp"));
    Ok(())
}
