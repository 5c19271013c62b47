//! `trgw load`, from a second host that has a link to each side of the gateway.

use std::process::{Command, Stdio};

use anyhow::Result;
use nix::sys::signal::Signal;
use serde_json::Value;
use trgw_tests::{Gateway, Namespace, Process, Side, binary, wait_until};

const SIDES: &str = "peer=192.0.2.2 ims=2001:db8:b::2";

struct Rig {
    gateway: Gateway,
    generator: Namespace,
    _host: Namespace,
}

impl Rig {
    fn new(settings: &str) -> Result<Self> {
        let (host, generator) = (Namespace::new()?, Namespace::new()?);
        for side in [Side::A, Side::B] {
            host.connect(&side.interface(), &generator, side.realm())?;
            host.shell(&side.assign(1, &side.interface()))?;
            generator.shell(&side.assign(2, side.realm()))?;
        }
        trgw_tests::Peer::bind(&generator, Side::B.party(trgw_tests::Version::V6))?;
        let gateway = Gateway::start(
            &host,
            &format!("{settings}\n{}{}", Side::A.configuration(), Side::B.configuration()),
        )?;
        Ok(Self { gateway, generator, _host: host })
    }

    fn command(&self, arguments: &str) -> Result<Command> {
        let mut command = self.generator.command(binary()?);
        command
            .arg("load")
            .args(arguments.split(' '))
            .env("TRGW_ENDPOINT", self.gateway.endpoint());
        Ok(command)
    }

    /// What it prints, and its error output.
    fn run(&self, arguments: &str) -> Result<(String, String)> {
        let output = self.command(arguments)?.output()?;
        assert_eq!(output.status.success(), output.stderr.is_empty());
        assert_eq!(self.gateway.status()?.calls, 0);
        Ok((String::from_utf8(output.stdout)?, String::from_utf8(output.stderr)?))
    }
}

#[test]
fn it_counts_what_the_gateway_counts_and_leaves_no_call() -> Result<()> {
    let rig = Rig::new("")?;
    let (printed, error) =
        rig.run(&format!("{SIDES} --calls 21 --threads 2 --duration 1100ms --json"))?;
    let report: Value = serde_json::from_str(&printed)?;
    let count = |name: &str| report[name].as_u64().unwrap();
    assert_eq!((&*error, count("planned"), count("lost")), ("", 2310, 0));
    assert_eq!(count("received") + count("out_of_order"), count("sent"));
    assert_eq!(rig.gateway.statistics()?.packets, count("sent"));
    assert!(report["latency_us"]["median"].as_f64() > Some(0.0));
    Ok(())
}

#[test]
fn loss_is_reported_and_an_interrupt_ends_the_run() -> Result<()> {
    let rig = Rig::new("")?;
    let mut command = rig.command(&format!("{SIDES} --calls 2 --duration 5m --max-loss 0"))?;
    let mut load = Process(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?);
    wait_until("packets flow", || Ok(rig.gateway.statistics()?.packets > 10))?;
    rig.gateway.cli("call delete 1")?;
    wait_until("some are dropped", || Ok(rig.gateway.dropped("unbound")? > 0))?;
    assert!(!load.end(Signal::SIGINT)?.success());
    let printed = std::io::read_to_string(load.0.stdout.take().unwrap())?;
    assert!(
        printed.contains(&format!("Lost      {} (", rig.gateway.dropped("unbound")?)),
        "{printed}"
    );
    assert_eq!(rig.gateway.status()?.calls, 0);
    Ok(())
}

#[test]
fn a_run_that_is_hung_up_on_leaves_no_call_and_qualifies_nothing() -> Result<()> {
    let rig = Rig::new("")?;
    let mut command = rig.command(&format!("{SIDES} --calls 2 --duration 5m --max-loss 100"))?;
    let mut load = Process(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?);
    wait_until("packets flow", || Ok(rig.gateway.statistics()?.packets > 10))?;
    assert_eq!(load.end(Signal::SIGHUP)?.code(), Some(1));
    let printed = std::io::read_to_string(load.0.stdout.take().unwrap())?;
    let error = std::io::read_to_string(load.0.stderr.take().unwrap())?;
    assert!(printed.contains("Lost      0") && !printed.contains("Raise"), "{printed}");
    assert!(error.contains("interrupted"), "{error}");
    assert_eq!(rig.gateway.status()?.calls, 0);
    Ok(())
}

#[test]
fn a_load_that_is_not_sent_qualifies_nothing() -> Result<()> {
    let rig = Rig::new("")?;
    // Eight million packets a second, from one thread.
    let load = "--calls 400 --rate 10000 --duration 500ms --max-loss 100";
    let (_, error) = rig.run(&format!("{SIDES} {load}"))?;
    assert!(error.contains("did not send the whole load"), "{error}");
    Ok(())
}

#[test]
fn it_sends_nothing_unless_all_is_as_it_was_told() -> Result<()> {
    let rig = Rig::new("max_calls = 5")?;
    for (arguments, cause) in [
        ("peer=192.0.2.77 ims=2001:db8:b::2".into(), "this host does not have 192.0.2.77"),
        ("peer=192.0.2.2:4000 ims=2001:db8:b::2".into(), "with no port"),
        (format!("{SIDES} --duration 2days"), "to a day"),
        (format!("{SIDES} --calls 6"), "only 5 of 6 calls were set up: the gateway has its limit"),
    ] {
        let (_, error) = rig.run(&arguments)?;
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(rig.gateway.statistics()?.packets, 0);
    Ok(())
}
