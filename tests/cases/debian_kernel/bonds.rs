//! A realm on a bond.

use anyhow::Result;
use trgw_tests::{
    Network, Side,
    Version::{V4, V6},
    wait_until,
};

use crate::stage::until_through;

#[test]
#[ignore = "needs bonding"]
fn media_goes_on_when_the_active_member_goes_down() -> Result<()> {
    let network = Network::new()?;
    let (host, switch) = (&network.gateway, &network.b);
    host.shell("ip link delete ims0; ip link add ims0 type bond mode active-backup miimon 100")?;
    switch.shell("ip link add eth0 up type bridge")?;
    for member in ["member0", "member1"] {
        host.connect(member, switch, member)?;
        host.shell(&format!("ip link set {member} down; ip link set {member} master ims0"))?;
        switch.shell(&format!("ip link set {member} master eth0"))?;
    }
    host.shell(&format!("ip link set ims0 up; {}", Side::B.assign(1, "ims0")))?;
    switch.shell(&Side::B.assign(2, "eth0"))?;

    let gateway = network.start("xdp_mode = \"native\"")?;
    let (a, b, call) =
        (network.party(Side::A, V4)?, network.party(Side::B, V6)?, gateway.call(V4, V6)?);
    for (active, standby) in [("member0", "member1"), ("member1", "member0")] {
        wait_until("the member is active", || {
            Ok(host
                .shell("ip -details link show ims0")?
                .contains(&format!("active_slave {active}")))
        })?;
        until_through(&a, call.a, &b)?;
        until_through(&b, call.b, &a)?;
        let before = gateway.statistics()?.slow_path_packets;
        until_through(&a, call.a, &b)?;
        assert_eq!(gateway.statistics()?.slow_path_packets, before);
        switch.shell(&format!("ip link set {standby} up; ip link set {active} down"))?;
    }
    Ok(())
}
