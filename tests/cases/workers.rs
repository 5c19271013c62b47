//! The slow path on several workers. Calls that are made one after the other have different ones.

use std::fs;

use anyhow::Result;
use trgw_tests::{
    Call, Gateway, Side,
    Version::{V4, V6},
    packet::Packet,
    party, rtp, wait_until,
};

use crate::{
    configuration::{GOOD, read},
    stage::{Path, Stage, pattern, with_options},
};

pub const THREE: &str = "workers = 3\n";

/// How often each worker has gone to sleep, by its name.
fn sleeps(gateway: &Gateway) -> Result<Vec<(String, u64)>> {
    let mut workers = Vec::new();
    for task in fs::read_dir(format!("/proc/{}/task", gateway.process.0.id()))? {
        // A thread may end meanwhile.
        let status = fs::read_to_string(task?.path().join("status")).unwrap_or_default();
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
        if let Some(name) = field("Name:").filter(|name| name.starts_with("worker-")) {
            workers.push((name.into(), field("voluntary_ctxt_switches:").unwrap().parse()?));
        }
    }
    workers.sort();
    Ok(workers)
}

#[test]
fn each_worker_relays_the_packets_of_its_own_calls() -> Result<()> {
    let stage = Stage::new(THREE)?;
    let paths = (0..3).map(|_| stage.gateway.call(V4, V6)).collect::<Result<Vec<_>>>()?;
    for path in paths.into_iter().map(|call| Path { call, from: V4, to: V6 }) {
        let before = sleeps(&stage.gateway)?;
        // An idle worker wakes once a second, and a busy one at most once for each packet.
        let mut busy = Vec::new();
        wait_until("a worker has woken a hundred times", || {
            stage.send(&with_options(path.sent(&rtp(0))?))?;
            stage.party(Side::B, V6).expect(&rtp(0), path.call.b)?;
            let counts = sleeps(&stage.gateway)?.into_iter().zip(&before);
            busy =
                counts.filter(|(now, then)| now.1 >= then.1 + 100).map(|(now, _)| now.0).collect();
            Ok(!busy.is_empty())
        })?;
        assert_eq!(busy, [format!("worker-{}", path.call.context % 3)]);
    }
    Ok(())
}

#[test]
fn early_fragments_and_errors_find_each_worker() -> Result<()> {
    let (stage, data) = (Stage::new(THREE)?, pattern(3000));
    stage.call(V4, V6)?;
    for identification in 1..=3 {
        let path = Path { call: stage.gateway.call(V4, V6)?, from: V4, to: V6 };
        for fragment in path.sent(&data)?.fragments(1480, identification).iter().rev() {
            stage.send(fragment)?;
        }
        stage.party(Side::B, V6).expect(&data, path.call.b)?;

        let quote = path.relayed(&rtp(0))?;
        stage.b.send(
            &Packet::icmp(quote.destination, quote.source, (1, 4, 0), &quote.bytes()?)?.bytes()?,
        )?;
        assert_eq!(Packet::read(&stage.a.receive()?)?.as_icmp()?.0, (3, 3, 0));
        assert_eq!(stage.gateway.flow(path.call, Side::A)?.packets_received, 1);
    }
    wait_until("nothing is held", || Ok(stage.gateway.statistics()?.slow_path_backlog == 0))
}

#[test]
fn a_hairpin_crosses_from_one_worker_to_another() -> Result<()> {
    let (stage, data) = (Stage::new(THREE)?, pattern(3000));
    stage.call(V4, V6)?;
    let first = stage.gateway.call(V4, V4)?;
    let second = stage.gateway.connect([party("ims", first.b), party("ims", Side::B.party(V6))])?;
    stage.gateway.redirect(first, Side::B, second.a)?;
    let path = Path { call: Call { b: second.b, ..first }, from: V4, to: V6 };

    for fragment in path.sent(&data)?.fragments(1440, 1).into_iter().rev() {
        stage.send(&with_options(fragment))?;
    }
    stage.party(Side::B, V6).expect(&data, second.b)?;
    assert_eq!(stage.gateway.flow(second, Side::A)?.packets_received, 1);
    let error = stage.provoke(&with_options(path.sent(&pattern(1460))?))?;
    assert_eq!(error.as_icmp()?.0, (3, 4, 1480));
    Ok(())
}

#[test]
fn their_number_is_checked_and_takes_a_restart() -> Result<()> {
    for count in [0, 17] {
        let (is_good, words) = read("check", format!("workers = {count}\n{GOOD}").as_bytes())?;
        assert!(!is_good && words.contains("1:11: workers is from 1 to 16"), "{words}");
    }
    let stage = Stage::new(THREE)?;
    let realms = Side::A.configuration() + &Side::B.configuration();
    stage.gateway.reload(&format!("workers = 2\n{realms}"))?;
    assert_eq!(stage.gateway.status()?.warnings, ["the change of workers takes a restart"]);
    assert_eq!(sleeps(&stage.gateway)?.len(), 3);
    Ok(())
}
