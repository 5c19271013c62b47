//! The configuration: read, checked, and with its defaults filled in.

mod alg;
mod bicc;
mod file;
mod h248;
mod media;
mod realms;
mod remotes;
mod replication;
mod tls;

use std::{
    collections::BTreeSet,
    fs,
    num::NonZero,
    ops::Range,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use anyhow::{Context, anyhow};
use toml::Spanned;
use trgw_daemon::{Endpoint, Settings};
use trgw_datapath::{MAX_WORKERS, ModePolicy, Translation};
use trgw_gateway::Policy;

use self::file::{File, Standard, XdpMode};
use crate::{logging, text_file};

const STATE_DIR: &str = "/var/lib/trgw";
/// The keys that SIGHUP puts in force.
const RELOADED: [&str; 7] =
    ["realm", "max_calls", "max_backlog", "port_rest", "bicc", "alg", "media"];
const PORT_REST: Duration = Duration::from_secs(4);
const LONGEST_PORT_REST: Duration = Duration::from_secs(3600);
const BACKLOG: usize = 2048;
/// Below what H.248 alone can queue.
const LONGEST_BACKLOG: usize = 4000;
const MOST_WORKERS_BY_DEFAULT: usize = 8;
const IPV6_MINIMUM_MTU: u16 = 1280;

#[derive(Debug)]
pub struct Config {
    pub settings: Settings,
    pub log_format: logging::Format,
    /// What the file asks for, and its author may not mean.
    pub warnings: Vec<String>,
    written: toml::Table,
}

/// What is wrong, and where in the text.
struct Fault {
    span: Option<Range<usize>>,
    cause: String,
}

impl Fault {
    fn at<T>(place: &Spanned<T>, cause: impl Into<String>) -> Self {
        Self { span: Some(place.span()), cause: cause.into() }
    }

    /// The message, in the form that editors can jump to, with the line itself below.
    fn describe(self, path: &Path, text: &str) -> anyhow::Error {
        let (path, cause) = (path.display(), self.cause.trim());
        let Some(before) = self.span.and_then(|span| text.get(..span.start)) else {
            return anyhow!("{path}: {cause}");
        };
        let number = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let line = text.lines().nth(number - 1).unwrap_or_default();
        let line: String = line.chars().filter(|c| !c.is_control()).take(120).collect();
        anyhow!("{path}:{number}:{column}: {cause}\n  line {number}: {line}")
    }
}

impl Config {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let text = text_file::decode(&bytes);
        Self::parse(&text).map_err(|fault| fault.describe(path, &text))
    }

    /// The keys in which `other` differs, and that only a restart puts in force.
    pub fn fixed_differences<'a>(&'a self, other: &'a Self) -> BTreeSet<&'a str> {
        let keys = self.written.keys().chain(other.written.keys()).map(String::as_str);
        let differs = |key: &&str| self.written.get(*key) != other.written.get(*key);
        keys.filter(|key| !RELOADED.contains(key)).filter(differs).collect()
    }

    fn parse(text: &str) -> Result<Self, Fault> {
        let file: File = toml::from_str(text)
            .map_err(|error| Fault { span: error.span(), cause: error.message().into() })?;
        let ng = file.ng.as_ref().map(alg::NgTable::check).transpose()?;
        let warnings = ng.iter().filter_map(alg::warning).collect();
        let settings = Settings {
            store: trgw_store::Settings {
                folder: folder(&file.state_dir)?.unwrap_or_else(|| STATE_DIR.into()),
                sync: file.state_sync,
            },
            pin_folder: folder(&file.pin_dir)?,
            replication: file.replication.as_ref().map(replication::Table::check).transpose()?,
            datapath: trgw_datapath::Settings {
                translation: translation(&file)?,
                mode: match file.xdp_mode {
                    XdpMode::Auto => ModePolicy::Auto,
                    XdpMode::Native => ModePolicy::Native,
                    XdpMode::Generic => ModePolicy::Generic,
                },
                diagnostics: file.xdp_diagnostics,
                workers: workers(&file)?,
            },
            policy: Policy {
                port_rest: port_rest(&file)?,
                max_calls: file.max_calls,
                max_backlog: max_backlog(&file)?,
            },
            bearers: file.bicc.check()?,
            media: file.media.settings(),
            provisions: file.media.provisions()?,
            grpc: grpc_endpoint(&file.grpc)?,
            grpc_tls: tls::check(&file.grpc)?,
            metrics: file.metrics.as_ref().map(|metrics| metrics.listen),
            h248: file.h248.as_ref().map(|it| it.check(file.bicc.tunnel_encoding())).transpose()?,
            realms: realms::check(&file.realm)?,
            alg: file.alg.check(&file.realm)?,
            ng,
        };
        let written = text.parse().unwrap_or_default();
        Ok(Self { settings, log_format: file.log_format, warnings, written })
    }
}

fn folder(written: &Option<Spanned<PathBuf>>) -> Result<Option<PathBuf>, Fault> {
    match written {
        Some(path) if path.get_ref().as_os_str().is_empty() => {
            Err(Fault::at(path, "the path is empty"))
        }
        _ => Ok(written.as_ref().map(|path| path.get_ref().clone())),
    }
}

fn translation(file: &File) -> Result<Translation, Fault> {
    match (file.translation, &file.lowest_ipv6_mtu) {
        (Standard::Ts29162, None) => Ok(Translation::TS29162),
        (Standard::Ts29162, Some(mtu)) => Err(Fault::at(
            mtu,
            "lowest_ipv6_mtu needs translation = \"rfc7915\": TS 29.162 always splits at 1280",
        )),
        (Standard::Rfc7915, None) => Ok(Translation::rfc7915(IPV6_MINIMUM_MTU)),
        (Standard::Rfc7915, Some(mtu)) if *mtu.get_ref() < IPV6_MINIMUM_MTU => {
            Err(Fault::at(mtu, "no IPv6 link has an MTU below 1280"))
        }
        (Standard::Rfc7915, Some(mtu)) => Ok(Translation::rfc7915(*mtu.get_ref())),
    }
}

fn port_rest(file: &File) -> Result<Duration, Fault> {
    match &file.port_rest {
        None => Ok(PORT_REST),
        Some(rest) if *rest.get_ref().0 > LONGEST_PORT_REST => {
            Err(Fault::at(rest, "port_rest is at most an hour"))
        }
        Some(rest) => Ok(*rest.get_ref().0),
    }
}

fn max_backlog(file: &File) -> Result<usize, Fault> {
    match &file.max_backlog {
        None => Ok(BACKLOG),
        Some(most) if (1..=LONGEST_BACKLOG).contains(most.get_ref()) => Ok(*most.get_ref()),
        Some(most) => Err(Fault::at(most, format!("max_backlog is from 1 to {LONGEST_BACKLOG}"))),
    }
}

/// By default there is one for every two processors, which leaves the others to XDP.
fn workers(file: &File) -> Result<usize, Fault> {
    match &file.workers {
        None => {
            let processors = thread::available_parallelism().map_or(1, NonZero::get);
            Ok((processors / 2).clamp(1, MOST_WORKERS_BY_DEFAULT))
        }
        Some(count) if (1..=MAX_WORKERS).contains(count.get_ref()) => Ok(*count.get_ref()),
        Some(count) => Err(Fault::at(count, format!("workers is from 1 to {MAX_WORKERS}"))),
    }
}

fn grpc_endpoint(grpc: &file::Grpc) -> Result<Endpoint, Fault> {
    let Some(listen) = &grpc.listen else { return Ok(Endpoint::default()) };
    let is_settled = grpc.tls.is_some() || grpc.allow_unauthenticated;
    match &listen.get_ref().0 {
        Endpoint::Tcp(address) if !address.ip().is_loopback() && !is_settled => Err(Fault::at(
            listen,
            format!(
                "whoever reaches {address} would control the gateway. Use a Unix socket or a loopback \
                 address, add [grpc.tls], or set allow_unauthenticated = true in [grpc]"
            ),
        )),
        endpoint => Ok(endpoint.clone()),
    }
}
