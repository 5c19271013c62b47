//! SIGHUP.

use anyhow::Result;
use trgw_tests::{
    Namespace, Peer, Side,
    Version::{V4, V6},
    party, realm,
};

use super::{traffic, warnings};
use crate::{
    h248::scene::{Scene, table},
    stage::{Stage, converse},
};

fn realms() -> String {
    Side::A.configuration() + &Side::B.configuration()
}

#[test]
fn realms_come_grow_and_go_under_traffic() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    scene.controller.order("C=-{MF=ROOT{E=1{ipra/arc}}}")?;
    let (host, gateway) = (Namespace::new()?, &scene.stage.gateway);
    scene.stage.network.gateway.connect("third0", &host, "eth0")?;
    scene.stage.network.gateway.shell("ip address add 203.0.113.1/24 dev third0")?;
    host.shell("ip address add 203.0.113.2/24 dev eth0")?;
    let (remote, third) = ("203.0.113.2:6000".parse()?, "203.0.113.1".parse()?);
    let grown = table("")
        + &realm("third", "third0", &[third], "100-199")
        + &realms().replace("10000-", "9000-");

    let (a, b) = (scene.parties().0.try_clone()?, scene.parties().1.try_clone()?);
    let rounds = traffic::during((&a, &b), &[call], || {
        gateway.reload(&grown)?;
        scene.controller.expect("ipra/arc{nar=[\"third\"]}")?;
        let other = "192.0.2.2:4100".parse()?;
        let made = gateway.connect([party("peer", other), party("third", remote)])?;
        converse(&Peer::bind(&scene.stage.network.a, other)?, &Peer::bind(&host, remote)?, made)?;

        let error = gateway.reload(&(table("") + &realms())).unwrap_err().to_string();
        assert!(error.contains(&format!("call {} would lose its ports", made.context)), "{error}");
        gateway.cli(&format!("call delete {}", made.context))?;
        gateway.reload(&(table("") + &realms()))?;
        scene.controller.expect("ipra/arc{nur=[\"third\"]}").map(drop)
    })?;
    assert_eq!(gateway.flow(call, Side::B)?.packets_sent, rounds + 1);
    assert_eq!(gateway.statistics()?.packets, rounds + 4);
    assert_eq!(warnings(gateway)?, "");
    assert!(!scene.stage.network.gateway.shell("ip link show third0")?.contains("xdp"));
    Ok(())
}

#[test]
fn limits_change_and_a_faulty_file_changes_nothing() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, gateway) = (stage.call(V4, V6)?, &stage.gateway);
    gateway.reload(&format!("max_calls = 1\n{}", realms()))?;
    let absent = realm("absent", "absent0", &["203.0.113.1".parse()?], "100-199");
    for (faulty, cause) in
        [(realms() + "nonsense", "trgw.toml:"), (realms() + &absent, "no interface absent0")]
    {
        assert!(gateway.reload(&faulty).is_err());
        assert!(warnings(gateway)?.contains(cause), "{}", warnings(gateway)?);
        assert!(gateway.call(V4, V6).unwrap_err().to_string().contains("limit of 1 calls"));
        stage.converse(path)?;
    }
    gateway.reload(&format!("xdp_diagnostics = true\n{}", realms()))?;
    assert_eq!(warnings(gateway)?, "the change of xdp_diagnostics takes a restart");
    gateway.call(V4, V6).map(drop)
}
