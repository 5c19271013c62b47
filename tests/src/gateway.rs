//! The `trgw` binary, running.

use std::{
    env, fs,
    net::{IpAddr, SocketAddr},
    path::PathBuf,
    process::Command,
    thread,
};

use anyhow::{Context, Result, bail, ensure};
use nix::sys::signal::Signal;
use tokio::runtime::Runtime;
use tonic::{Response, Status, transport::Channel};
use trgw_proto::v1::{self, gateway_client::GatewayClient};

use crate::{Home, Namespace, Process, Side, Version, wait_until};

/// The binary under test: the one that `TRGW_BINARY` names, else the one built beside the tests.
pub fn binary() -> Result<PathBuf> {
    let beside = || Some(env::current_exe().ok()?.parent()?.parent()?.join("trgw"));
    let binary = env::var_os("TRGW_BINARY").map(PathBuf::from).or_else(beside);
    binary
        .filter(|binary| binary.is_file())
        .context("there is no trgw binary: run `cargo xtask test`")
}

/// A `[[realm]]` table.
pub fn realm(name: &str, interface: &str, addresses: &[IpAddr], ports: &str) -> String {
    let addresses: Vec<_> = addresses.iter().map(ToString::to_string).collect();
    format!(
        "[[realm]]\nname = {name:?}\ninterface = {interface:?}\naddresses = {addresses:?}\nports = {ports:?}\n"
    )
}

/// A termination with one stream towards `remote`.
pub fn party(realm: &str, remote: SocketAddr) -> v1::TerminationSettings {
    let stream = v1::StreamSettings { remote: remote.to_string(), ..Default::default() };
    v1::TerminationSettings { realm: realm.into(), streams: vec![stream], properties: None }
}

/// A call between two parties.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// Its context.
    pub context: u32,
    /// Its two terminations.
    pub terminations: [u32; 2],
    /// The gateway's port for the first party.
    pub a: SocketAddr,
    /// The gateway's port for the second party.
    pub b: SocketAddr,
}

/// A daemon that is ready for calls. It is killed when this is dropped.
pub struct Gateway {
    /// The process.
    pub process: Process,
    /// Its files.
    pub home: Home,
    runtime: Runtime,
    client: GatewayClient<Channel>,
}

impl Gateway {
    /// Starts the binary under test with `configuration`, to which [`Home::configure`] adds.
    pub fn start(namespace: &Namespace, configuration: &str) -> Result<Self> {
        Self::start_with(namespace.command(binary()?), configuration)
    }

    /// The same with a `command` that runs a `trgw`. If it ends at once, its words are the error.
    pub fn start_with(command: Command, configuration: &str) -> Result<Self> {
        let home = Home::new()?;
        home.configure(configuration)?;
        Self::start_in(home, command)
    }

    /// The same in a `home` that has been prepared.
    pub fn start_in(home: Home, command: Command) -> Result<Self> {
        let process = home.run(command)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let client = runtime.block_on(GatewayClient::connect(home.endpoint()))?;
        Ok(Self { process, home, runtime, client })
    }

    /// Kills the daemon, unless it has ended.
    pub fn kill(&mut self) -> Result<()> {
        self.process.0.kill()?;
        Ok(self.process.0.wait().map(drop)?)
    }

    /// Kills the daemon unless it has ended, and starts the binary under test in its place.
    pub fn restart(&mut self, namespace: &Namespace) -> Result<()> {
        self.restart_with(namespace.command(binary()?))
    }

    /// The same with a `command` that runs a `trgw`.
    pub fn restart_with(&mut self, command: Command) -> Result<()> {
        self.kill()?;
        self.process = self.home.run(command)?;
        self.client = self.runtime.block_on(GatewayClient::connect(self.endpoint()))?;
        Ok(())
    }

    /// Has it reload with `configuration`. If it will not, its words are the error.
    pub fn reload(&self, configuration: &str) -> Result<()> {
        let before = self.log().len();
        self.home.configure(configuration)?;
        self.process.signal(Signal::SIGHUP)?;
        wait_until("the gateway has reloaded", || match &self.log()[before..] {
            logged if logged.contains("was not reloaded") => bail!("{logged}"),
            logged => Ok(logged.contains("reloaded the configuration")),
        })
    }

    /// Where it offers gRPC.
    pub fn endpoint(&self) -> String {
        self.home.endpoint()
    }

    /// What it has logged since it last started.
    pub fn log(&self) -> String {
        self.home.log()
    }

    /// Runs `work` with a gRPC client.
    pub fn with_client<T>(&self, work: impl AsyncFnOnce(GatewayClient<Channel>) -> T) -> T {
        self.runtime.block_on(work(self.client.clone()))
    }

    /// Makes one gRPC request.
    pub fn ask<T>(
        &self,
        request: impl AsyncFnOnce(&mut GatewayClient<Channel>) -> Result<Response<T>, Status>,
    ) -> Result<T, Status> {
        self.with_client(async |mut client| request(&mut client).await.map(Response::into_inner))
    }

    /// Runs the command line against it, and returns what that printed, or fails with its error.
    pub fn cli(&self, arguments: &str) -> Result<String> {
        let mut command =
            Command::new(fs::read_link(format!("/proc/{}/exe", self.process.0.id()))?);
        let output = command
            .args(arguments.split_whitespace())
            .env("TRGW_ENDPOINT", self.endpoint())
            .output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Makes the default call between the parties of the two sides.
    pub fn call(&self, a: Version, b: Version) -> Result<Call> {
        self.connect(
            [(Side::A, a), (Side::B, b)]
                .map(|(side, version)| party(side.realm(), side.party(version))),
        )
    }

    /// Makes a call between `parties`.
    pub fn connect(&self, parties: [v1::TerminationSettings; 2]) -> Result<Call> {
        let request = v1::CreateCallRequest { terminations: parties.into(), ..Default::default() };
        let call =
            self.ask(async |client| client.create_call(request).await)?.call.unwrap_or_default();
        let [a, b] = &call.terminations[..] else { bail!("not a two-party call: {call:?}") };
        Ok(Call {
            context: call.context,
            terminations: [a.id, b.id],
            a: a.streams[0].local.parse()?,
            b: b.streams[0].local.parse()?,
        })
    }

    /// Changes the first stream of `call` on `side`.
    pub fn configure(&self, call: Call, side: Side, stream: v1::StreamSettings) -> Result<()> {
        let request = v1::ConfigureTerminationRequest {
            context: call.context,
            termination: call.terminations[side as usize],
            streams: vec![stream],
            ..Default::default()
        };
        Ok(self.ask(async |client| client.configure_termination(request).await).map(drop)?)
    }

    /// Changes the remote of `call` on `side`.
    pub fn redirect(&self, call: Call, side: Side, remote: SocketAddr) -> Result<()> {
        self.configure(call, side, party("", remote).streams.remove(0))
    }

    /// The first stream of `call` on `side`.
    pub fn stream(&self, call: Call, side: Side) -> Result<v1::Stream> {
        let request = v1::GetCallRequest { context: call.context };
        let mut described =
            self.ask(async |client| client.get_call(request).await)?.call.unwrap_or_default();
        Ok(described.terminations.remove(side as usize).streams.remove(0))
    }

    /// The media counters of `call` on `side`.
    pub fn flow(&self, call: Call, side: Side) -> Result<v1::FlowStatistics> {
        Ok(self.stream(call, side)?.statistics.unwrap_or_default())
    }

    /// Its counters.
    pub fn statistics(&self) -> Result<v1::GetStatisticsResponse> {
        Ok(self.ask(async |client| client.get_statistics(v1::GetStatisticsRequest {}).await)?)
    }

    /// Its status.
    pub fn status(&self) -> Result<v1::GetStatusResponse> {
        Ok(self.ask(async |client| client.get_status(v1::GetStatusRequest {}).await)?)
    }

    /// How many packets it has dropped for `reason`.
    pub fn dropped(&self, reason: &str) -> Result<u64> {
        self.statistics()?
            .dropped
            .get(reason)
            .copied()
            .with_context(|| format!("no reason {reason}"))
    }

    /// Waits until it has dropped `count` packets for `reason`, and fails if it has dropped more.
    pub fn expect_dropped(&self, reason: &str, count: u64) -> Result<()> {
        let waited = wait_until("the drops are counted", || Ok(self.dropped(reason)? >= count));
        let statistics = self.statistics()?;
        ensure!(
            waited.is_ok() && self.dropped(reason)? == count,
            "expected {count} {reason}: {statistics:?}"
        );
        Ok(())
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        // The test harness shows this only for a test that fails.
        if thread::current().name() != Some("main") {
            eprint!("{}", self.log());
        }
    }
}
