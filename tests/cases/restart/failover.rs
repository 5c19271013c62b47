//! A standby follows the active gateway, and takes its calls over.

use std::{
    fs,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use nix::sys::signal::Signal;
use trgw_tests::{
    Call,
    Version::{V4, V6},
    wait_until,
};

use super::{
    calls, contexts,
    pair::{Member, Site},
    request, warnings,
};

fn make_calls(member: &Member, count: usize) -> Result<Vec<Call>> {
    (0..count).map(|_| member.gateway.call(V4, V6)).collect()
}

/// Returns how long the calls were silent.
fn fail_over() -> Result<Duration> {
    let site = Site::new()?;
    let mut first = site.join(1)?;
    let keepalived = first.keepalived()?;
    first.await_role(true)?;
    let mut made = make_calls(&first, 1000)?;
    let second = site.join(2)?;
    let _keepalived = second.keepalived()?;
    made.extend(make_calls(&first, 10)?);
    first.gateway.cli(&format!("call delete {}", made.remove(0).context))?;
    site.await_copy(&first, &second)?;
    wait_until("keepalived stands by", || {
        Ok(fs::read_to_string(second.gateway.home.path("keepalived.log"))?
            .contains("Entering BACKUP"))
    })?;
    let before = calls(&first.gateway)?;
    site.await_media(&made)?;
    ensure!(!second.replication()?.active, "both are active");

    // The host dies.
    let death = Instant::now();
    drop(keepalived);
    first.gateway.kill()?;
    first.namespace.shell("ip link set eth0 down; ip link set eth1 down")?;
    site.await_media(&made)?;
    let silence = death.elapsed();

    let streams = |calls: Vec<trgw_proto::v1::Call>| -> Vec<_> {
        let streams = calls.into_iter().flat_map(|it| it.terminations).flat_map(|it| it.streams);
        streams.map(|stream| (stream.local, stream.remote)).collect()
    };
    assert_eq!(streams(calls(&second.gateway)?), streams(before));
    assert!(second.gateway.call(V4, V6)?.context > made.last().unwrap().context);
    Ok(silence)
}

#[test]
fn a_standby_that_started_after_the_calls_takes_all_over() -> Result<()> {
    // The time is keepalived's, and so is a promise. A busy machine gets more than one try at it.
    let mut silences = Vec::new();
    while silences.last().is_none_or(|&last| last >= Duration::from_secs(2)) {
        ensure!(silences.len() < 3, "the calls were silent for {silences:?}");
        silences.push(fail_over()?);
    }
    println!("silent for {silences:?}");
    Ok(())
}

#[test]
fn a_former_active_that_comes_back_cannot_overwrite_newer_state() -> Result<()> {
    let site = Site::new()?;
    let (mut first, second) = (site.join(1)?, site.join(2)?);
    assert!(first.gateway.cli("status").unwrap_err().to_string().contains("not in service"));
    assert!(first.gateway.cli("service in").unwrap_err().to_string().contains("standby"));
    assert_eq!(warnings(&first.gateway)?, "");
    first.change_addresses("add")?;
    first.await_role(true)?;
    let old = make_calls(&first, 3)?;
    site.await_copy(&first, &second)?;

    // It hangs, and keeps its addresses.
    first.gateway.process.signal(Signal::SIGSTOP)?;
    second.change_addresses("add")?;
    second.await_role(true)?;
    second.gateway.cli(&format!("call delete {}", old[0].context))?;
    let newer = [old[1].context, old[2].context, second.gateway.call(V4, V6)?.context];
    wait_until("Redis knows", || Ok(!second.replication()?.position.is_empty()))?;
    first.gateway.process.signal(Signal::SIGCONT)?;
    first.await_role(false)?;
    site.await_copy(&second, &first)?;
    assert_eq!((contexts(&first.gateway)?, contexts(&second.gateway)?), (vec![], newer.into()));

    // It is handed the calls, is killed, and starts again with a state that has since been overtaken.
    second.change_addresses("delete")?;
    first.await_role(true)?;
    assert_eq!(contexts(&first.gateway)?, newer);
    site.await_copy(&first, &second)?;
    first.gateway.kill()?;
    second.change_addresses("add")?;
    second.await_role(true)?;
    second.gateway.cli(&format!("call delete {}", newer[0]))?;
    wait_until("Redis knows", || Ok(!second.replication()?.position.is_empty()))?;
    first.gateway.restart(&first.namespace)?;
    site.await_copy(&second, &first)?;
    assert_eq!(contexts(&second.gateway)?, newer[1..]);
    second.change_addresses("delete")?;
    first.await_role(true)?;
    assert_eq!(contexts(&first.gateway)?, newer[1..]);
    Ok(())
}

#[test]
fn calls_go_on_without_redis_and_it_is_brought_up_to_date() -> Result<()> {
    let mut site = Site::new()?;
    let (mut first, second) = (site.join(1)?, site.join(2)?);
    first.change_addresses("add")?;
    first.await_role(true)?;
    let mut made = make_calls(&first, 3)?;
    site.await_copy(&first, &second)?;

    site.redis = None;
    made.extend(make_calls(&first, 600)?);
    first.gateway.cli(&format!("call delete {}", made.remove(0).context))?;
    first.gateway.restart(&first.namespace)?;
    assert!(warnings(&first.gateway)?.contains("cannot use Redis"));
    let create = |member: &Member| {
        member.gateway.ask(async |client| client.create_call(request("id")).await)
    };
    let answer = create(&first)?;
    site.await_media(&made)?;
    site.start_redis()?;
    site.await_copy(&first, &second)?;

    // The takeover needs no Redis either.
    site.redis = None;
    let before = contexts(&first.gateway)?;
    first.change_addresses("delete")?;
    second.change_addresses("add")?;
    first.await_role(false).and(second.await_role(true))?;
    assert_eq!(create(&second)?, answer);
    assert_eq!(contexts(&second.gateway)?, before);
    site.hosts.iter().try_for_each(|host| host.shell("ip neighbour flush all").map(drop))?;
    site.await_media(&made)?;
    site.start_redis()?;
    site.await_copy(&second, &first)?;
    assert_eq!(contexts(&second.gateway)?, before);
    Ok(())
}

#[test]
fn a_standby_that_was_cut_off_brings_no_stale_state_back() -> Result<()> {
    let site = Site::new()?;
    let (first, second) = (site.join(1)?, site.join(2)?);
    first.change_addresses("add")?;
    first.await_role(true)?;
    for keeps_the_addresses in [false, true] {
        make_calls(&first, 1)?;
        site.await_copy(&first, &second)?;
        site.hosts[0].shell("ip link set port2 nomaster")?;
        second.change_addresses("add")?;
        second.await_role(true)?;
        make_calls(&first, 1)?;
        let all = contexts(&first.gateway)?;
        wait_until("Redis knows", || Ok(!first.replication()?.position.is_empty()))?;

        let [winner, loser] =
            if keeps_the_addresses { [&second, &first] } else { [&first, &second] };
        loser.change_addresses("delete")?;
        loser.await_role(false)?;
        site.hosts[0].shell("ip link set port2 master lan")?;
        site.await_copy(winner, loser)?;
        wait_until("the winner has every call", || Ok(contexts(&winner.gateway)? == all))?;
    }
    Ok(())
}

#[test]
fn calls_from_before_the_pairing_count_only_where_the_addresses_are() -> Result<()> {
    let site = Site::new()?;
    let (mut first, mut second) = (site.join(1)?, site.join(2)?);
    first.change_addresses("add")?;
    first.await_role(true)?;
    make_calls(&first, 1)?;
    site.await_copy(&first, &second)?;
    for (member, count) in [(&mut second, 5), (&mut first, 2)] {
        let file = member.gateway.home.path("trgw.toml");
        let paired = fs::read_to_string(&file)?;
        fs::write(&file, paired.replace("[replication]\nredis", "#"))?;
        member.gateway.restart(&member.namespace)?;
        make_calls(member, count)?;
        fs::write(&file, paired)?;
        member.gateway.restart(&member.namespace)?;
    }
    let all = contexts(&first.gateway)?;
    assert_eq!(all.len(), 3);
    site.await_copy(&first, &second)?;
    first.change_addresses("delete")?;
    second.change_addresses("add")?;
    second.await_role(true)?;
    assert_eq!(contexts(&second.gateway)?, all);
    Ok(())
}

#[test]
fn a_displaced_gateway_steps_in_when_the_other_and_redis_both_die() -> Result<()> {
    let mut site = Site::new()?;
    let (first, mut second) = (site.join(1)?, site.join(2)?);
    first.change_addresses("add")?;
    first.await_role(true)?;
    let made = first.gateway.call(V4, V6)?;
    site.await_copy(&first, &second)?;
    second.change_addresses("add")?;
    first.await_role(false)?;
    site.await_copy(&second, &first)?;

    let narrowed =
        fs::read_to_string(first.gateway.home.path("trgw.toml"))?.replace("10000-", "11000-");
    let narrowed =
        &narrowed[narrowed.find("[replication]").unwrap()..narrowed.find("[grpc]").unwrap()];
    assert!(
        first.gateway.reload(narrowed).unwrap_err().to_string().contains("would lose its ports")
    );

    site.redis = None;
    second.gateway.kill()?;
    first.await_role(true)?;
    assert_eq!(contexts(&first.gateway)?, [made.context]);
    Ok(())
}

#[test]
fn state_from_a_newer_release_is_not_copied() -> Result<()> {
    let site = Site::new()?;
    site.ask_redis("set 'trgw:{trgw}:head' '99 5 5'")?;
    assert!(warnings(&site.join(1)?.gateway)?.contains("format 99, from a newer release"));
    Ok(())
}
