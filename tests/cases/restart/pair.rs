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
    path::Path,
    process::Stdio,
};

use anyhow::Result;
use tempfile::TempDir;
use trgw_tests::{
    Call, Gateway, Namespace, Peer, Process, Side,
    Version::{V4, V6},
    binary, realm, rtp, wait_until,
};

const KEEPALIVED: &str = include_str!("../../../packaging/keepalived.conf");
const ADDRESSES: [&str; 2] = ["192.0.2.1/24 dev eth0", "2001:db8:b::1/64 dev eth1"];

pub struct Site {
    pub hosts: [Namespace; 2],
    parties: [Peer; 2],
    pub redis: Option<Process>,
}

pub struct Member {
    pub gateway: Gateway,
    pub namespace: Namespace,
}

impl Site {
    pub fn new() -> Result<Self> {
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
    pub fn start_redis(&mut self) -> Result<()> {
        let mut command = self.hosts[0].command("redis-server");
        command.args(["--bind", "192.0.2.2", "--protected-mode", "no", "--save", ""]);
        self.redis = Some(Process(command.stdout(Stdio::null()).spawn()?));
        wait_until("Redis answers", || Ok(self.ask_redis("ping").is_ok()))
    }

    pub fn ask_redis(&self, command: &str) -> Result<String> {
        self.hosts[0].shell(&format!("redis-cli -h 192.0.2.2 {command}"))
    }

    /// Adds a host, and starts the binary under test on it.
    pub fn join(&self, number: u8) -> Result<Member> {
        self.join_with(number, &binary()?, "")
    }

    /// The same with another `binary`, and more `tables` in its configuration.
    pub fn join_with(&self, number: u8, binary: &Path, tables: &str) -> Result<Member> {
        let (namespace, port) = (Namespace::new()?, format!("port{number}"));
        for (host, (side, interface)) in
            self.hosts.iter().zip([(Side::A, "eth0"), (Side::B, "eth1")])
        {
            namespace.connect(interface, host, &port)?;
            host.shell(&format!("ip link set {port} master lan"))?;
            namespace.shell(&side.assign(10 + number, interface))?;
        }
        let configuration = [
            tables.into(),
            "[replication]\nredis = \"redis://192.0.2.2\"\n".into(),
            realm("peer", "eth0", &[Side::A.host(V4, 1)], "10000-12999"),
            realm("ims", "eth1", &[Side::B.host(V6, 1)], "20000-22999"),
        ];
        let gateway = Gateway::start_with(namespace.command(binary), &configuration.concat())?;
        Ok(Member { gateway, namespace })
    }

    /// Sends through each of `calls`, each way, until all have carried a packet.
    pub fn await_media(&self, calls: &[Call]) -> Result<()> {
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
    pub fn await_copy(&self, active: &Member, standby: &Member) -> Result<()> {
        wait_until("the standby is in step", || {
            let [ahead, behind] = [active.replication()?, standby.replication()?];
            Ok(ahead.fault.is_empty()
                && !ahead.position.is_empty()
                && ahead.position == behind.position)
        })
    }
}

impl Member {
    pub fn replication(&self) -> Result<trgw_proto::v1::ReplicationStatus> {
        Ok(self.gateway.status()?.replication.unwrap())
    }

    /// It takes over on its first address, so being active includes waiting for the other realm.
    pub fn await_role(&self, active: bool) -> Result<()> {
        wait_until("it has its role", || {
            let status = self.gateway.status()?;
            let is_ready = !active || status.realms.iter().all(|realm| realm.up);
            Ok(status.replication.unwrap().active == active && is_ready)
        })
    }

    /// Does what keepalived would.
    pub fn change_addresses(&self, verb: &str) -> Result<()> {
        ADDRESSES
            .iter()
            .try_for_each(|it| self.namespace.shell(&format!("ip address {verb} {it}")).map(drop))
    }

    /// Starts keepalived with the shipped configuration. Its processes end with the one returned.
    pub fn keepalived(&self) -> Result<(Process, TempDir)> {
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
