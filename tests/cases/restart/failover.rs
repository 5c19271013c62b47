//! Two gateways, Redis and keepalived.
//!
//! ```text
//!        +---- first ----+
//!  a ----+               +---- b        Redis runs on host a.
//!        +---- second ---+
//! ```

use std::{
    collections::HashSet,
    fs::{self, File},
    process::Stdio,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use nix::sys::signal::Signal;
use tempfile::TempDir;
use trgw_tests::{
    Call, Gateway, Namespace, Peer, Process, Side,
    Version::{V4, V6},
    binary, realm, rtp, wait_until,
};

use super::{calls, contexts, request, warnings};

const KEEPALIVED: &str = include_str!("../../../packaging/keepalived.conf");
const ADDRESSES: [&str; 2] = ["192.0.2.1/24 dev eth0", "2001:db8:b::1/64 dev eth1"];

struct Site {
    hosts: [Namespace; 2],
    parties: [Peer; 2],
    redis: Option<Process>,
}

struct Member {
    gateway: Gateway,
    namespace: Namespace,
}

impl Site {
    fn new() -> Result<Self> {
        let hosts = [Namespace::new()?, Namespace::new()?];
        for (host, side) in hosts.iter().zip([Side::A, Side::B]) {
            host.shell("ip link add lan up type bridge mcast_snooping 0")?;
            host.shell(&side.assign(2, "lan"))?;
        }
        let parties =
            [Peer::bind(&hosts[0], Side::A.party(V4))?, Peer::bind(&hosts[1], Side::B.party(V6))?];
        let mut site = Self { hosts, parties, redis: None };
        site.start_redis().map(|()| site)
    }

    /// It starts empty.
    fn start_redis(&mut self) -> Result<()> {
        let mut command = self.hosts[0].command("redis-server");
        command.args(["--bind", "192.0.2.2", "--protected-mode", "no", "--save", ""]);
        self.redis = Some(Process(command.stdout(Stdio::null()).spawn()?));
        wait_until("Redis answers", || Ok(self.ask_redis("ping").is_ok()))
    }

    fn ask_redis(&self, command: &str) -> Result<String> {
        self.hosts[0].shell(&format!("redis-cli -h 192.0.2.2 {command}"))
    }

    fn join(&self, number: u8) -> Result<Member> {
        let (namespace, port) = (Namespace::new()?, format!("port{number}"));
        for (host, (side, interface)) in
            self.hosts.iter().zip([(Side::A, "eth0"), (Side::B, "eth1")])
        {
            namespace.connect(interface, host, &port)?;
            host.shell(&format!("ip link set {port} master lan"))?;
            namespace.shell(&side.assign(10 + number, interface))?;
        }
        let configuration = [
            "[replication]\nredis = \"redis://192.0.2.2\"\n".into(),
            realm("peer", "eth0", &[Side::A.host(V4, 1)], "10000-12999"),
            realm("ims", "eth1", &[Side::B.host(V6, 1)], "20000-22999"),
        ];
        Ok(Member { gateway: Gateway::start(&namespace, &configuration.concat())?, namespace })
    }

    /// Sends through each of `calls`, each way, until all have carried a packet.
    fn await_media(&self, calls: &[Call]) -> Result<()> {
        let [a, b] = &self.parties;
        let routes = |call: &Call| [(true, call.a, call.b), (false, call.b, call.a)];
        let mut silent: Vec<_> = calls.iter().flat_map(routes).collect();
        a.drain().and(b.drain())?;
        // The first is tried alone, so that the others are not sent to a dead host in their thousands.
        let mut width = 1;
        wait_until("every call carries media", || {
            for &(is_from_a, port, exit) in silent.iter().take(width) {
                let packet = [rtp(0), exit.to_string().into()].concat();
                if is_from_a { a } else { b }.send(&packet, port)?;
            }
            let arrived = [a.drain()?, b.drain()?].concat();
            let exits: HashSet<_> =
                arrived.iter().map(|it| String::from_utf8_lossy(&it[172..])).collect();
            width = if exits.is_empty() { width } else { 200 };
            silent.retain(|(.., exit)| !exits.contains(&*exit.to_string()));
            Ok(silent.is_empty())
        })
    }

    /// Waits until `standby` has copied all that `active` has done.
    fn await_copy(&self, active: &Member, standby: &Member) -> Result<()> {
        wait_until("the standby is in step", || {
            let [ahead, behind] = [active.replication()?, standby.replication()?];
            Ok(ahead.fault.is_empty()
                && !ahead.position.is_empty()
                && ahead.position == behind.position)
        })
    }
}

impl Member {
    fn replication(&self) -> Result<trgw_proto::v1::ReplicationStatus> {
        Ok(self.gateway.status()?.replication.unwrap())
    }

    fn await_role(&self, active: bool) -> Result<()> {
        wait_until("it has its role", || Ok(self.replication()?.active == active))
    }

    /// Does what keepalived would.
    fn change_addresses(&self, verb: &str) -> Result<()> {
        ADDRESSES
            .iter()
            .try_for_each(|it| self.namespace.shell(&format!("ip address {verb} {it}")).map(drop))
    }

    /// Starts keepalived with the shipped configuration. Its processes end with the one returned.
    fn keepalived(&self) -> Result<(Process, TempDir)> {
        // It runs no script from a folder that others can write to, as a build folder may be.
        let (folder, file) = (TempDir::new_in("/run")?, self.gateway.home.path("keepalived.conf"));
        let script = folder.path().join("trgw");
        let (binary, endpoint) = (binary()?, self.gateway.endpoint());
        self.namespace.shell(&format!(
            "printf '#!/bin/sh\\nexec {binary:?} --endpoint {endpoint} \"$@\"\\n' > {script:?}; chmod 700 {script:?}"
        ))?;
        fs::write(&file, KEEPALIVED.replace("/usr/bin/trgw", &script.to_string_lossy()))?;
        let mut command = self.namespace.command("unshare");
        command.args([
            "--pid",
            "--kill-child",
            "keepalived",
            "--vrrp",
            "--dont-fork",
            "--no-syslog",
        ]);
        command.arg("--log-console").arg("--use-file").arg(file);
        command
            .arg("--pid")
            .arg(folder.path().join("pid"))
            .arg("--vrrp_pid")
            .arg(folder.path().join("vrrp"));
        command.stderr(File::create(self.gateway.home.path("keepalived.log"))?);
        Ok((Process(command.spawn()?), folder))
    }
}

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
