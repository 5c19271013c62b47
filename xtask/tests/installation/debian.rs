//! The Debian package, made from the binary under test.

use std::{
    path::{Path, PathBuf},
    process::Command,
    thread,
    time::Duration,
};

use anyhow::{Context, Result};
use trgw_tests::{Network, binary, wait_until};

use crate::{CREATE, Parties, machine::Machine, run};

fn package(folder: &Path) -> Result<PathBuf> {
    let mut xtask = Command::new(env!("CARGO_BIN_EXE_xtask"));
    let said = run(xtask.args(["package", "--binary"]).arg(binary()?).arg("--output").arg(folder))?;
    Ok(said.lines().last().context("it named no package")?.into())
}

#[test]
fn lintian_finds_no_error_and_the_package_is_complete() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let package = package(folder.path())?;
    run(Command::new("lintian").args(["--allow-root", "--fail-on", "error"]).arg(&package))?;
    let contents = run(Command::new("dpkg-deb").arg("--contents").arg(&package))?;
    for file in [
        "/usr/include/trgw/v1/gateway.proto",
        "/usr/share/man/man1/trgw.1.gz",
        "/usr/share/man/man1/trgw-call-create.1.gz",
        "/usr/share/bash-completion/completions/trgw",
        "/usr/share/zsh/vendor-completions/_trgw",
        "/usr/share/fish/vendor_completions.d/trgw.fish",
        "/usr/share/trgw/alerts.yml",
    ] {
        assert!(contents.lines().any(|line| line.ends_with(file)), "{file}: {contents}");
    }
    let needs = run(Command::new("dpkg-deb").arg("--field").arg(&package).arg("Depends"))?;
    assert!(
        needs.contains("libc6") && !needs.contains("rust") && !needs.contains("llvm"),
        "{needs}"
    );
    Ok(())
}

#[test]
fn the_service_relays_a_call_through_reload_restart_and_upgrade_until_it_is_removed() -> Result<()>
{
    let (folder, network) = (tempfile::tempdir()?, Network::new()?);
    let machine = Machine::boot(&network.gateway, &package(folder.path())?)?;
    machine.shell("dpkg --install /trgw.deb; trgw check")?;
    // It fails for want of eth0, and says so to whoever starts it.
    assert!(machine.shell("systemctl is-active trgw").is_err());
    assert!(machine.shell("systemctl start trgw").is_err());
    wait_until("the journal says why", || {
        Ok(machine.shell("journalctl")?.contains("there is no interface eth0"))
    })?;
    // By default, systemd gives up after five attempts.
    wait_until("it has kept trying", || {
        let restarts = machine.shell("systemctl show --property=NRestarts --value trgw")?;
        Ok(restarts.trim().parse::<u32>()? > 5)
    })?;
    // Every key that the file shows is turned on.
    machine.shell(
        r"sed -i -E 's/eth0/peer0/; s/eth1/ims0/; s/db8::1/db8:b::1/; s/^#([a-z[])/\1/' /etc/trgw/trgw.toml
          systemctl stop trgw
          systemctl enable --now trgw
          trgw doctor",
    )?;
    let status = machine.shell("trgw status")?;
    assert!(status.contains("native") && !status.contains("Warning"), "{status}");
    let process = || machine.shell("systemctl show --property=MainPID --value trgw");
    let rights = machine.shell(&format!("cat /proc/{}/status", process()?))?;
    assert!(
        !rights.contains("Uid:\t0\t") && rights.contains("CapEff:\t000000c000003000"),
        "{rights}"
    );
    // This is what the journal goes by.
    let burst = machine.shell("readlink /run/systemd/units/log-rate-limit-burst:trgw.service")?;
    assert_eq!(burst.trim(), "1000000");
    machine.shell("systemd-analyze security --threshold=25 trgw")?;

    let parties = Parties::of(&network, &machine.shell(&format!("set -f; trgw {CREATE}"))?)?;
    parties.converse(0)?;
    let changes = || {
        machine.shell("sed -i 's/^max_calls.*/max_calls = 4/' /etc/trgw/trgw.toml")?;
        machine.shell("systemctl reload trgw")?;
        wait_until("it has reloaded", || Ok(machine.shell("trgw status")?.contains("load 25%")))?;
        for change in ["systemctl stop trgw; systemctl start trgw", "dpkg --install /trgw.deb"] {
            let before = process()?;
            machine.shell(change)?;
            assert_ne!(process()?, before);
            machine.shell("trgw call show 1")?;
        }
        anyhow::Ok(())
    };
    // Each packet must arrive before the next is sent, so none can be lost unseen.
    thread::scope(|scope| {
        let changes = scope.spawn(changes);
        for sequence in (1..=u16::MAX).take_while(|_| !changes.is_finished()) {
            parties.converse(sequence)?;
            thread::sleep(Duration::from_millis(2));
        }
        changes.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    })?;

    machine.shell("dpkg --remove trgw")?;
    wait_until("the program is gone", || Ok(!network.gateway.shell("ip link")?.contains("xdp")))?;
    machine.shell("dpkg --purge trgw; test ! -e /etc/trgw; test ! -e /var/lib/trgw").map(drop)
}
