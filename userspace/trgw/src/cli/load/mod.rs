//! `trgw load`: sets up calls between two addresses of this host, and sends RTP through them.

mod lane;
mod report;

use std::{
    net::{IpAddr, SocketAddr},
    str::FromStr,
    sync::{Arc, atomic::Ordering},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, ensure};
use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use tokio::{
    signal::unix::{SignalKind, signal},
    task::JoinSet,
};
use trgw_proto::v1;

use self::{
    lane::{Lane, Shared},
    report::Report,
};
use super::{
    client::{Client, answer},
    output::Output,
};

const LONGEST: Duration = Duration::from_secs(24 * 3600);
const REQUESTS_AT_ONCE: usize = 32;

#[derive(Args)]
pub struct Options {
    /// One side: a realm, and an address that this host has there, as REALM=ADDRESS
    first: Side,
    /// The other side
    second: Side,
    /// How many calls to set up
    #[arg(short = 'n', long, default_value_t = 100, value_parser = value_parser!(u32).range(1..=1_000_000))]
    calls: u32,
    /// How long to send, a day at most
    #[arg(short, long, value_name = "TIME", default_value = "10s")]
    duration: humantime::Duration,
    /// The packets that each call sends each second, each way
    #[arg(long, default_value_t = 50, value_parser = value_parser!(u32).range(1..=10_000))]
    rate: u32,
    /// The bytes of each packet's UDP payload
    #[arg(long, default_value_t = 172, value_parser = value_parser!(u16).range(lane::SHORTEST as i64..=8900))]
    size: u16,
    /// How many senders share the calls. Each has two receiving threads beside it
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u16).range(1..=256))]
    threads: u16,
    /// Fail if more than this percentage of the packets is lost, or the whole load was not sent
    #[arg(long, value_name = "PERCENT")]
    max_loss: Option<f64>,
}

#[derive(Clone)]
struct Side {
    realm: String,
    address: IpAddr,
}

impl FromStr for Side {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (realm, address) = text.split_once('=').unwrap_or(("", text));
        let parsed = address.trim_start_matches('[').trim_end_matches(']').parse();
        let refusal =
            |_| format!("{address:?} is not an IP address. Write REALM=ADDRESS, with no port");
        Ok(Self { realm: realm.into(), address: parsed.map_err(refusal)? })
    }
}

impl Options {
    pub async fn execute(self, client: Client, output: Output) -> anyhow::Result<()> {
        ensure!(
            !self.duration.is_zero() && *self.duration <= LONGEST,
            "--duration is from 1 ns to a day"
        );
        ensure!(
            self.max_loss.is_none_or(|it| (0.0..=100.0).contains(&it)),
            "--max-loss is from 0 to 100"
        );
        let open = |_| Lane::open([self.first.address, self.second.address]);
        let mut lanes = (0..self.calls.min(self.threads.into()))
            .map(open)
            .collect::<anyhow::Result<Vec<_>>>()?;
        let shared = Arc::new(Shared::default());
        for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()] {
            let (mut signal, shared) = (signal(kind)?, shared.clone());
            tokio::spawn(async move {
                signal.recv().await;
                shared.is_stopped.store(true, Ordering::Relaxed);
            });
        }

        // Whatever happens, the calls that were made are released.
        let (mut contexts, started) = (Vec::new(), Instant::now());
        let outcome = match self.set_up(&client, &mut lanes, &mut contexts, &shared).await {
            Ok(()) => self.send(lanes, &shared, started.elapsed()).await,
            Err(error) => Err(error),
        };
        let is_interrupted = shared.is_stopped.load(Ordering::Relaxed);
        let released = release(&client, &contexts).await;
        let report = outcome?;
        if output.json {
            output.json(&serde_json::to_value(&report)?)
        } else {
            output.text(&report.to_string())
        }?;
        released?;
        ensure!(
            report.received > 0,
            "no packet came back. `trgw stats` says why packets are dropped"
        );
        let Some(limit) = self.max_loss else { return Ok(()) };
        ensure!(report.loss_percent <= limit, "more than {limit}% of the packets were lost");
        ensure!(!is_interrupted, "the run was interrupted");
        ensure!(!report.falls_short(), "this host did not send the whole load");
        Ok(())
    }

    async fn set_up(
        &self,
        client: &Client,
        lanes: &mut [Lane],
        contexts: &mut Vec<u32>,
        shared: &Shared,
    ) -> anyhow::Result<()> {
        let (bar, mut pending, mut failure) =
            (bar("Setting up", self.calls.into()), JoinSet::new(), None);
        let mut numbers = 0..self.calls as usize;
        loop {
            if shared.is_stopped.load(Ordering::Relaxed) {
                failure.get_or_insert_with(|| anyhow!("interrupted"));
            }
            while failure.is_none()
                && pending.len() < REQUESTS_AT_ONCE
                && let Some(number) = numbers.next()
            {
                let (mut client, lane) = (client.clone(), number % lanes.len());
                let request = self.request(lanes[lane].addresses);
                pending.spawn(async move { (lane, answer(client.create_call(request).await)) });
            }
            let Some((lane, made)) = pending.join_next().await.transpose()? else { break };
            let ports = made.and_then(|made| {
                let call = made.call.unwrap_or_default();
                contexts.push(call.context);
                let port =
                    |side: usize| call.terminations.get(side)?.streams.first()?.local.parse().ok();
                port(0).zip(port(1)).context("the gateway gave no ports")
            });
            match ports {
                Ok(ports) => lanes[lane].calls.push(ports.into()),
                Err(error) => _ = failure.get_or_insert(error),
            }
            bar.inc(1);
        }
        let made = contexts.len();
        failure.map_or(Ok(()), |error| {
            Err(error.context(format!("only {made} of {} calls were set up", self.calls)))
        })
    }

    fn request(&self, remotes: [SocketAddr; 2]) -> v1::CreateCallRequest {
        let party = |(side, remote): (&Side, SocketAddr)| v1::TerminationSettings {
            realm: side.realm.clone(),
            streams: vec![v1::StreamSettings { remote: remote.to_string(), ..Default::default() }],
            properties: None,
        };
        let terminations =
            [&self.first, &self.second].into_iter().zip(remotes).map(party).collect();
        v1::CreateCallRequest { terminations, ..Default::default() }
    }

    async fn send(
        &self,
        lanes: Vec<Lane>,
        shared: &Arc<Shared>,
        set_up: Duration,
    ) -> anyhow::Result<Report> {
        let plan = lane::Plan { duration: *self.duration, rate: self.rate, size: self.size.into() };
        let bar = bar("Sending", plan.packets(self.calls as usize));
        let mut running = JoinSet::new();
        for lane in lanes {
            let shared = shared.clone();
            running.spawn_blocking(move || lane.run(plan, &shared));
        }
        let mut counted = Vec::new();
        while !running.is_empty() {
            if let Ok(Some(counters)) =
                tokio::time::timeout(Duration::from_millis(100), running.join_next()).await
            {
                counted.push(
                    counters?.inspect_err(|_| shared.is_stopped.store(true, Ordering::Relaxed)),
                );
            }
            bar.set_position(shared.sent.load(Ordering::Relaxed));
        }
        let counted = counted.into_iter().collect::<anyhow::Result<Vec<_>>>()?;
        Report::new(self.calls, set_up, &counted)
    }
}

async fn release(client: &Client, contexts: &[u32]) -> anyhow::Result<()> {
    let bar = bar("Releasing", contexts.len() as u64);
    for (batch, before) in contexts.chunks(REQUESTS_AT_ONCE).zip((0..).step_by(REQUESTS_AT_ONCE)) {
        let mut pending = JoinSet::new();
        for &context in batch {
            let (mut client, request) =
                (client.clone(), v1::DeleteCallRequest { context, ..Default::default() });
            pending.spawn(async move { client.delete_call(request).await });
        }
        for outcome in pending.join_all().await {
            if !outcome.as_ref().is_err_and(|status| status.code() == tonic::Code::NotFound) {
                answer(outcome)
                    .with_context(|| format!("up to {} calls are left", contexts.len() - before))?;
            }
        }
        bar.inc(batch.len() as u64);
    }
    Ok(())
}

/// It is drawn only on a terminal, and goes when it is dropped.
fn bar(stage: &'static str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:10} {wide_bar} {human_pos}/{human_len}");
    ProgressBar::new(length)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(stage)
}
