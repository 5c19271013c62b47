//! `trgw doctor`, and whether its commands mend what it finds.

use std::{fs, process::Command};

use anyhow::Result;
use serde_json::Value;
use tempfile::NamedTempFile;
use trgw_tests::{Network, Peer, Side, binary, wait_until};

pub struct Site {
    pub network: Network,
    file: NamedTempFile,
}

impl Site {
    pub fn new(edit: impl FnOnce(String) -> String) -> Result<Self> {
        let file = NamedTempFile::new()?;
        fs::write(&file, edit(Side::A.configuration() + &Side::B.configuration()))?;
        Ok(Self { network: Network::new()?, file })
    }

    pub fn findings(&self) -> Result<Vec<[String; 3]>> {
        self.findings_by(self.network.gateway.command(binary()?))
    }

    /// The level, message and command of each finding that is not ok.
    fn findings_by(&self, mut trgw: Command) -> Result<Vec<[String; 3]>> {
        let output = trgw.args(["--json", "doctor", "--config"]).arg(self.file.path()).output()?;
        let report: Value = serde_json::from_slice(&output.stdout)?;
        let findings = report["findings"].as_array().unwrap();
        assert_eq!(output.status.success(), findings.iter().all(|it| it["level"] != "fault"));
        let texts =
            |it: &Value| ["level", "message", "fix"].map(|key| it[key].as_str().unwrap().into());
        Ok(findings.iter().filter(|it| it["level"] != "ok").map(texts).collect())
    }
}

#[test]
fn a_sound_host_has_no_findings_with_or_without_its_gateway() -> Result<()> {
    let site = Site::new(|text| text)?;
    assert_eq!(site.findings()?, [[""; 3]; 0]);
    let _gateway = site.network.start("")?;
    assert_eq!(site.findings()?, [[""; 3]; 0]);
    Ok(())
}

#[test]
fn the_command_that_is_printed_mends_the_finding() -> Result<()> {
    for (harm, level, message) in [
        (
            "echo 1 | tee /proc/sys/net/ipv6/conf/*/keep_addr_on_down; ip link set ims0 down",
            "fault",
            "ims0 is down",
        ),
        ("ip address delete 192.0.2.1/24 dev peer0", "warning", "the host lacks 192.0.2.1"),
        ("ip link set ims0 mtu 1000", "fault", "an MTU of 1000, and IPv6 needs 1280"),
        ("echo 15000 60000 > /proc/sys/net/ipv4/ip_local_port_range", "warning", "ephemeral"),
    ] {
        let site = Site::new(|text| text)?;
        let host = &site.network.gateway;
        host.shell(&format!("echo 5060 > /proc/sys/net/ipv4/ip_local_reserved_ports; {harm}"))?;
        let found = site.findings()?;
        assert!(found.iter().any(|it| it[0] == level && it[1].contains(message)), "{found:?}");
        // What one finding hides is found next.
        wait_until("all is mended", || {
            let found = site.findings()?;
            let last = found.iter().rev().find(|[.., fix]| !fix.contains("PEER"));
            last.map(|[.., fix]| host.shell(fix)).transpose()?;
            Ok(found.is_empty())
        })?;
        assert!(host.shell("cat /proc/sys/net/ipv4/ip_local_reserved_ports")?.starts_with("5060"));
    }
    Ok(())
}

#[test]
fn drivers_offloads_and_sockets_are_judged() -> Result<()> {
    let site =
        Site::new(|text| format!("xdp_mode = \"native\"\n{}", text.replace("peer0", "br0")))?;
    let host = &site.network.gateway;
    host.shell("ip link add br0 up type bridge; ip link set peer0 master br0")?;
    site.network.b.shell("ethtool -K eth0 gro off")?;
    let _socket = Peer::bind(host, "0.0.0.0:20010".parse()?)?;
    wait_until("the bridge is up", || Ok(site.findings()?.len() == 3))?;
    let found = site.findings()?;
    assert_eq!(found[0][..2], ["fault", "br0 has no native XDP, and xdp_mode insists on it"]);
    assert_eq!(found[1][2], "ethtool -K PEER gro on");
    assert_eq!(found[2][2], "ss --udp --all --processes 'sport = :20010'");
    host.shell(&found[0][2])?;
    assert!(site.findings()?[0][1].ends_with("so it uses generic mode, which is slower"));
    Ok(())
}

#[test]
fn another_xdp_program_is_a_fault_until_it_is_removed() -> Result<()> {
    let site = Site::new(|text| text)?;
    crate::interfaces::leave_program(&site.network, "firewall")?;
    let [level, message, fix] = site.findings()?.remove(0);
    assert!(level == "fault" && message.contains("the XDP program \"firewall\""), "{message}");
    site.network.gateway.shell(&fix)?;
    assert_eq!(site.findings()?, [[""; 3]; 0]);
    Ok(())
}

#[test]
fn a_missing_interface_or_capability_is_a_fault() -> Result<()> {
    let site = Site::new(|text| text.replace("ims0", "ims1"))?;
    let mut weak = site.network.gateway.command("setpriv");
    weak.args(["--bounding-set=-net_raw", "--inh-caps=-net_raw"]).arg(binary()?);
    let found = site.findings_by(weak)?;
    assert!(found[0][1].contains("this process lacks CAP_NET_RAW,"), "{found:?}");
    assert!(found[1][1].contains("ims1 does not exist"), "{found:?}");
    Ok(())
}

#[test]
fn a_place_for_pins_is_looked_for_and_can_be_made() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let place = folder.path().join("the pins");
    let site = Site::new(|text| format!("pin_dir = {place:?}\n{text}"))?;
    let [level, message, fix] = site.findings()?.remove(0);
    assert!(level == "fault" && message.ends_with("is not in a BPF file system"), "{message}");
    assert!(!place.exists());
    let after = |script: &str| {
        let mut trgw = site.network.gateway.command("unshare");
        trgw.args(["--mount", "sh", "-ec", &format!("{script} \"$0\" \"$@\"")]).arg(binary()?);
        site.findings_by(trgw)
    };
    assert_eq!(after(&format!("{fix};"))?, [[""; 3]; 0]);

    // Without pin_dir it is only a warning, and only for a process that cannot mount.
    fs::write(&site.file, Side::A.configuration())?;
    let bare = "mount -t tmpfs none /run; mount -t tmpfs none /sys/fs;";
    assert_eq!(after(bare)?, [[""; 3]; 0]);
    let found = after(&format!("{bare} setpriv --bounding-set=-sys_admin --inh-caps=-sys_admin"))?;
    assert!(
        found[0][0] == "warning" && found[0][1].starts_with("/run/trgw/bpf is not"),
        "{found:?}"
    );
    Ok(())
}
