//! The command line. The commands that concern a running gateway are a gRPC client.

mod call;
mod capture;
mod client;
mod columns;
mod decode;
mod detach;
mod doctor;
mod drain;
mod load;
mod manual;
mod media;
mod notes;
mod output;
mod party;
mod stream_options;
mod tables;
mod termination_options;
mod tls;
mod top;

use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum};
use trgw_daemon::Endpoint;
use trgw_proto::v1;

use self::{
    call::CallCommand,
    client::{Client, answer},
    decode::H248Command,
    detach::Detach,
    drain::Drain,
    output::Output,
};
use crate::{config::Config, run};

const CONFIG: &str = "/etc/trgw/trgw.toml";

/// A Transition Gateway: RTP NAPT and IPv4/IPv6 translation in XDP (3GPP TS 29.162)
#[derive(Parser)]
#[command(version)]
pub struct Arguments {
    /// Where the daemon listens: unix:PATH or ADDR:PORT
    #[arg(long, global = true, env = "TRGW_ENDPOINT", default_value_t)]
    endpoint: Endpoint,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    tls: tls::Tls,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway. SIGHUP reloads its realms and limits; after SIGTERM its calls go on
    Run {
        /// The configuration
        #[arg(short, long, value_name = "FILE", default_value = CONFIG)]
        config: PathBuf,
    },
    /// Check a configuration, without touching the host
    Check {
        /// The configuration
        #[arg(short, long, value_name = "FILE", default_value = CONFIG)]
        config: PathBuf,
        /// The same as --config
        #[arg(conflicts_with = "config")]
        file: Option<PathBuf>,
    },
    /// Check this host for a configuration, and print the command that mends each finding
    Doctor {
        /// The configuration
        #[arg(short, long, value_name = "FILE", default_value = CONFIG)]
        config: PathBuf,
    },
    /// Remove a stopped gateway from its interfaces, which ends its forwarding
    Detach(Detach),
    /// Work with H.248 messages
    #[command(subcommand)]
    H248(H248Command),
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages
    Manual {
        /// The folder to write them into
        folder: PathBuf,
    },
    #[command(flatten)]
    Remote(RemoteCommand),
}

#[derive(Subcommand)]
enum RemoteCommand {
    /// Show the gateway and its realms. Exits 0 once it is ready for calls
    Status,
    /// Show the gateway's counters
    Stats,
    /// Watch rates, drops, and the calls with the worst loss and jitter
    Top(top::Options),
    /// Write a call's packets as pcapng, as they come and as they leave
    Capture(capture::Options),
    /// Set up calls between two addresses of this host, send RTP, and report loss and latency
    Load(load::Options),
    /// Print events as they happen
    Events,
    /// Make, show, change and end calls
    #[command(subcommand)]
    Call(Box<CallCommand>),
    /// Take no more calls but emergency calls, and let the others end
    Drain(Drain),
    /// Take the gateway out of service, or put it back
    Service {
        /// The state to be in
        state: ServiceArgument,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum ServiceArgument {
    /// Take calls
    In = v1::Service::In as isize,
    /// Keep the calls that there are, and take only emergency calls
    Draining = v1::Service::Draining as isize,
    /// Release every call, and take none
    Out = v1::Service::Out as isize,
}

impl Arguments {
    pub fn execute(self) -> anyhow::Result<()> {
        let output = Output { json: self.json };
        match self.command {
            Command::Run { config } => run::run(&config),
            Command::Detach(command) => command.execute(output),
            Command::Check { config, file } => {
                check(&Config::load(&file.unwrap_or(config))?, output)
            }
            Command::Doctor { config } => doctor::execute(&config, output),
            Command::H248(command) => command.execute(output),
            Command::Completions { shell } => manual::print_completions(shell),
            Command::Manual { folder } => manual::write_pages(&folder),
            Command::Remote(command) => {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
                runtime.block_on(async {
                    command.execute(client::connect(&self.endpoint, &self.tls).await?, output).await
                })
            }
        }
    }
}

fn check(config: &Config, output: Output) -> anyhow::Result<()> {
    let realms: Vec<_> = config.settings.realms.iter().map(|realm| realm.name.as_str()).collect();
    if output.json {
        return output.json(&serde_json::json!({ "realms": realms, "warnings": config.warnings }));
    }
    let warnings = tables::warnings(&config.warnings);
    output.text(&format!("The configuration is valid. Realms: {}{warnings}", realms.join(", ")))
}

impl RemoteCommand {
    async fn execute(self, mut client: Client, output: Output) -> anyhow::Result<()> {
        match self {
            Self::Status => {
                let status = answer(client.get_status(v1::GetStatusRequest {}).await)?;
                output.show(&status, tables::status)?;
                anyhow::ensure!(
                    status.service() == v1::Service::In,
                    "the gateway is not in service"
                );
                Ok(())
            }
            Self::Stats => output.show(
                &answer(client.get_statistics(v1::GetStatisticsRequest {}).await)?,
                tables::statistics,
            ),
            Self::Top(options) => options.execute(client, output).await,
            Self::Load(options) => options.execute(client, output).await,
            Self::Capture(options) => options.execute(client, output).await,
            Self::Call(command) => command.execute(client, output).await,
            Self::Drain(command) => command.execute(client, output).await,
            Self::Service { state } => {
                answer(client.set_service(v1::SetServiceRequest { service: state as i32 }).await)?;
                output.show(
                    &answer(client.get_status(v1::GetStatusRequest {}).await)?,
                    tables::status,
                )
            }
            Self::Events => {
                let mut events = answer(client.watch_events(v1::WatchEventsRequest {}).await)?;
                while let Some(event) = events.message().await.map_err(client::interruption)? {
                    output.show_line(&event, tables::event)?;
                }
                Ok(())
            }
        }
    }
}
