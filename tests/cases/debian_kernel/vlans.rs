//! Realms on VLANs of one port.

use anyhow::Result;
use trgw_tests::{
    Gateway, Namespace, Peer, Side, Tap,
    Version::{self, V4, V6},
    packet::Packet,
    party, rtp,
};

use crate::stage::{converse, pattern};

/// A trunk between the gateway and a switch, whose VLANs 100 and 200 lead to A and B.
struct Trunk {
    host: Namespace,
    switch: Namespace,
    parties: [Namespace; 2],
}

impl Trunk {
    /// `subnets` are those of the two VLANs.
    fn new(subnets: [Side; 2], offload: &str) -> Result<Self> {
        let trunk = Self {
            host: Namespace::new()?,
            switch: Namespace::new()?,
            parties: [Namespace::new()?, Namespace::new()?],
        };
        trunk.host.connect("trunk0", &trunk.switch, "eth0")?;
        trunk.host.shell(&format!("ethtool -K trunk0 rxvlan {offload}"))?;
        trunk.switch.shell(&format!("ethtool -K eth0 txvlan {offload}"))?;
        for (index, (name, vlan)) in [("peer0", 100), ("ims0", 200)].into_iter().enumerate() {
            let (far, subnet) = (&trunk.parties[index], subnets[index]);
            trunk.host.shell(&format!(
                "ip link add {name} link trunk0 up type vlan id {vlan}; {}",
                subnet.assign(1, name)
            ))?;
            trunk.switch.shell(&format!(
                "ip link add vlan0 link eth0 netns {} type vlan id {vlan}",
                far.path()
            ))?;
            far.shell(&format!("ip link set vlan0 up; {}", subnet.assign(2, "vlan0")))?;
            // As on a wire, its checksums arrive finished.
            far.shell("ethtool -K vlan0 tx off")?;
        }
        Ok(trunk)
    }
}

fn relay_between_vlans(subnets: [Side; 2], offload: &str) -> Result<()> {
    let trunk = Trunk::new(subnets, offload)?;
    let second = subnets[1].configuration().replace("peer", "ims");
    let gateway = Gateway::start(
        &trunk.host,
        &format!("xdp_mode = \"native\"\n{}{second}", Side::A.configuration()),
    )?;
    assert_eq!(gateway.log().contains("ethtool -K trunk0 rxvlan off"), offload == "on");
    for (from, to) in Version::PAIRS {
        let remotes = [subnets[0].party(from), subnets[1].party(to)];
        let (a, b) = (
            Peer::bind(&trunk.parties[0], remotes[0])?,
            Peer::bind(&trunk.parties[1], remotes[1])?,
        );
        let call = gateway.connect([party("peer", remotes[0]), party("ims", remotes[1])])?;
        converse(&a, &b, call)?;

        let before = gateway.statistics()?;
        let tap = Tap::open(&trunk.switch, "eth0", Tap::link_address(&trunk.host, "trunk0")?)?;
        let untagged = tap.frame(&Packet::udp(remotes[0], call.a, &rtp(300))?.bytes()?);
        tap.send_frame(&[&untagged[..12], &[0x81, 0, 0x01, 0x2c], &untagged[12..]].concat())?;
        tap.send_frame(&untagged)?;
        converse(&a, &b, call)?;
        let after = gateway.statistics()?;
        assert_eq!(
            (after.packets, after.slow_path_packets),
            (before.packets + 2, before.slow_path_packets)
        );

        if (from, to) == (V4, V6) {
            a.send(&pattern(3000), call.a)?;
            b.expect(&pattern(3000), call.b)?;
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs VLAN devices"]
fn vlans_work_with_tags_in_the_frame() -> Result<()> {
    relay_between_vlans([Side::A, Side::B], "off")
}

#[test]
#[ignore = "needs VLAN devices"]
fn vlans_work_with_tags_that_an_offload_hides() -> Result<()> {
    relay_between_vlans([Side::A, Side::B], "on")
}

#[test]
#[ignore = "needs VLAN devices"]
fn two_vlans_may_have_the_same_subnet() -> Result<()> {
    relay_between_vlans([Side::A, Side::A], "off")
}
