//! What stays in the kernel while no daemon runs.

use std::{fs, path::PathBuf};

use anyhow::{Result, ensure};
use nix::sys::signal::Signal;
use trgw_tests::{
    Gateway, Home, Network, Process, Side,
    Version::{V4, V6},
    binary, rtp, wait_until,
};

use super::warnings;
use crate::stage::{Path, Stage};

fn folders(parent: PathBuf) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(parent)?.flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| path.is_dir()).collect())
}

fn detach(stage: &Stage) -> Result<String> {
    let (binary, file) = (binary()?, stage.gateway.home.path("trgw.toml"));
    stage.network.gateway.shell(&format!("{binary:?} detach --config {file:?}"))
}

fn is_attached(network: &Network) -> Result<bool> {
    Ok(network.gateway.shell("ip link show")?.contains("xdp"))
}

#[test]
fn detach_removes_a_stopped_gateway_and_no_running_one() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    assert!(detach(&stage).unwrap_err().to_string().contains("Stop the daemon first"));
    stage.gateway.process.end(Signal::SIGTERM)?;
    stage.converse(path)?;

    assert_eq!(detach(&stage)?, "Detached from ims0, peer0.\n");
    assert!(!is_attached(&stage.network)?);
    assert_eq!(folders(stage.gateway.home.path("bpf"))?, [""; 0].map(PathBuf::from));
    assert_eq!(detach(&stage)?, "No gateway is attached.\n");

    // As after a reboot, the calls come back from the store alone.
    stage.gateway.restart(&stage.network.gateway)?;
    stage.converse(path)
}

#[test]
fn a_binding_that_no_call_owns_is_removed() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    stage.gateway.kill()?;
    fs::remove_dir_all(stage.gateway.home.path("state"))?;
    stage.gateway.restart(&stage.network.gateway)?;
    stage.party(Side::A, V4).send(&rtp(0), path.call.a)?;
    stage.gateway.expect_dropped("unbound", 1)?;
    assert_eq!(folders(folders(stage.gateway.home.path("bpf"))?.remove(0))?.len(), 1);
    Ok(())
}

#[test]
fn maps_of_a_newer_layout_are_refused_and_go_on_forwarding() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    stage.gateway.kill()?;
    let maps = folders(folders(stage.gateway.home.path("bpf"))?.remove(0))?.remove(0);
    fs::rename(&maps, maps.with_file_name("maps-v99-1"))?;
    let error = stage.gateway.restart(&stage.network.gateway).unwrap_err().to_string();
    assert!(error.contains("layout 99, from a newer release"), "{error}");
    stage.converse(path)?;
    detach(&stage)?;
    stage.gateway.restart(&stage.network.gateway)?;
    stage.converse(path)
}

#[test]
fn a_start_that_fails_leaves_the_old_program_at_work() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let realms = Side::A.configuration() + &Side::B.configuration();
    let absent = trgw_tests::realm("absent", "absent0", &["203.0.113.1".parse()?], "100-199");
    stage.gateway.home.configure(&(realms.clone() + &absent))?;
    assert!(stage.gateway.restart(&stage.network.gateway).is_err());
    stage.converse(path)?;

    stage.gateway.home.configure(&format!("xdp_mode = \"generic\"\n{realms}"))?;
    stage.gateway.restart(&stage.network.gateway)?;
    assert_eq!(stage.gateway.status()?.realms[0].xdp_mode, "generic");
    stage.converse(path)?;
    assert_eq!(stage.gateway.flow(path.call, Side::A)?.packets_received, 2);
    Ok(())
}

#[test]
fn the_maps_of_a_gateway_whose_interfaces_are_gone_are_cleared_away() -> Result<()> {
    let mut stage = Stage::new("")?;
    stage.gateway.kill()?;
    let before = folders(stage.gateway.home.path("bpf"))?;
    for side in [Side::A, Side::B] {
        stage.network.gateway.shell(&format!("ip link delete {}", side.interface()))?;
        stage.network.wire(side)?;
    }
    stage.gateway.restart(&stage.network.gateway)?;
    let after = folders(stage.gateway.home.path("bpf"))?;
    assert!(after.len() == 1 && after != before, "{after:?}");
    Ok(())
}

#[test]
fn without_a_bpf_file_system_it_mounts_one() -> Result<()> {
    let (network, home) = (Network::new()?, Home::new()?);
    home.configure(&(Side::A.configuration() + &Side::B.configuration()))?;
    let text = fs::read_to_string(home.path("trgw.toml"))?;
    fs::write(home.path("trgw.toml"), text.replace("pin_dir", "# pin_dir"))?;

    // A host of its own, as far as mounts go.
    let ready = home.path("mounted");
    let script = format!(
        "mount -t tmpfs none /run; mount -t tmpfs none /sys/fs; touch {ready:?}; exec sleep 900"
    );
    let host = Process(
        network.gateway.command("unshare").args(["--mount", "sh", "-ec", &script]).spawn()?,
    );
    wait_until("the mounts are made", || Ok(ready.exists()))?;
    let trgw = |network: &Network| -> Result<_> {
        let mut command = network.gateway.command("nsenter");
        command.arg(format!("--mount=/proc/{}/ns/mnt", host.0.id())).arg(binary()?);
        Ok(command)
    };

    let mut stage = Stage::with(network, |network| Gateway::start_in(home, trgw(network)?))?;
    // It cannot know that another process keeps these mounts.
    assert!(warnings(&stage.gateway)?.contains("is mounted for this process alone"));
    let path: Path = stage.call(V4, V6)?;
    stage.gateway.kill()?;
    stage.converse(path)?;
    stage.gateway.restart_with(trgw(&stage.network)?)?;
    assert_eq!(stage.gateway.flow(path.call, Side::A)?.packets_received, 1);
    stage.gateway.kill()?;
    ensure!(trgw(&stage.network)?.arg("detach").output()?.status.success(), "detach failed");
    assert!(!is_attached(&stage.network)?);
    Ok(())
}
