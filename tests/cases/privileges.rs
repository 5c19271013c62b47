//! The daemon as an ordinary user.

use std::{
    fs,
    os::unix::fs::{MetadataExt, chown},
};

use anyhow::Result;
use trgw_tests::{
    Gateway, Home, Network, Side,
    Version::{V4, V6},
    binary,
};

use crate::{
    h248::{
        controller::{Controller, PRIMARY},
        scene::table,
    },
    stage::{converse, pattern},
};

const USER: u32 = 54_321;
const CAPABILITIES: &str = "-all,+bpf,+perfmon,+net_admin,+net_raw";

#[test]
fn four_capabilities_are_enough_to_relay_reload_and_restart() -> Result<()> {
    let (network, home) = (Network::new()?, Home::new()?);
    // The user may be unable to reach the folder of the build.
    let program = home.path("trgw");
    network.gateway.shell(&format!("cp {:?} {program:?}", binary()?))?;
    chown(home.path(""), Some(USER), Some(USER))?;
    let command = || {
        let mut command = network.gateway.command("setpriv");
        command.args([format!("--reuid={USER}"), format!("--regid={USER}")]);
        command.args(
            ["inh-caps", "ambient-caps", "bounding-set"].map(|it| format!("--{it}={CAPABILITIES}")),
        );
        command.args(["--clear-groups", "--no-new-privs", "--pdeathsig=keep"]).arg(&program);
        command
    };
    let settings = table("") + &Side::A.configuration() + &Side::B.configuration();
    home.configure(&settings)?;
    let mut controller = Controller::bind(&network.gateway, PRIMARY)?;
    let mut gateway = Gateway::start_in(home, command())?;
    let status = fs::read_to_string(format!("/proc/{}/status", gateway.process.0.id()))?;
    assert!(status.contains("Uid:\t54321\t54321") && status.contains("CapEff:\t000000c000003000"));
    let socket = fs::metadata(gateway.home.path("trgw.sock"))?;
    assert_eq!((socket.uid(), socket.mode() & 0o777), (USER, 0o660));
    assert_eq!(gateway.status()?.warnings, [""; 0]);
    controller.expect("SC=ROOT")?;

    let (a, b) = (network.party(Side::A, V4)?, network.party(Side::B, V6)?);
    let call = gateway.call(V4, V6)?;
    converse(&a, &b, call)?;
    // The slow path splits this.
    a.send(&pattern(3000), call.a)?;
    b.expect(&pattern(3000), call.b)?;
    gateway.reload(&(settings + "local_servers = [\"[::1]:40000-40001\"]"))?;
    gateway.kill()?;
    converse(&a, &b, call)?;
    gateway.restart_with(command())?;
    converse(&a, &b, call)?;
    assert_eq!(gateway.flow(call, Side::B)?.packets_received, 3);
    Ok(())
}
