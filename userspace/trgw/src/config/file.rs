//! The configuration file as it is written. Values that are checked against others keep their place.

use std::{
    fmt::Display,
    net::{IpAddr, SocketAddr},
    path::PathBuf,
    str::FromStr,
};

use serde::{Deserialize, Deserializer, de::Error};
use toml::Spanned;
use trgw_gateway::PortRange;

use trgw_daemon::Endpoint;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub state_dir: Option<Spanned<PathBuf>>,
    #[serde(default)]
    pub state_sync: bool,
    pub pin_dir: Option<Spanned<PathBuf>>,
    #[serde(default)]
    pub translation: Standard,
    pub lowest_ipv6_mtu: Option<Spanned<u16>>,
    pub port_rest: Option<Spanned<Text<humantime::Duration>>>,
    pub max_calls: Option<usize>,
    pub max_backlog: Option<Spanned<usize>>,
    pub workers: Option<Spanned<usize>>,
    #[serde(default)]
    pub xdp_mode: XdpMode,
    #[serde(default)]
    pub xdp_diagnostics: bool,
    #[serde(default)]
    pub log_format: crate::logging::Format,
    #[serde(default)]
    pub grpc: Grpc,
    pub metrics: Option<Metrics>,
    pub h248: Option<super::h248::Table>,
    #[serde(default)]
    pub bicc: super::bicc::Table,
    #[serde(default)]
    pub media: super::media::Table,
    #[serde(default)]
    pub alg: super::alg::Table,
    pub ng: Option<super::alg::NgTable>,
    pub replication: Option<super::replication::Table>,
    #[serde(default)]
    pub realm: Vec<Realm>,
}

#[derive(Clone, Copy, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    #[default]
    Ts29162,
    Rfc7915,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum XdpMode {
    #[default]
    Auto,
    Native,
    Generic,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grpc {
    pub listen: Option<Spanned<Text<Endpoint>>>,
    #[serde(default)]
    pub allow_unauthenticated: bool,
    pub tls: Option<super::tls::Table>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Metrics {
    #[serde(default = "Metrics::loopback")]
    pub listen: SocketAddr,
}

impl Metrics {
    fn loopback() -> SocketAddr {
        ([127, 0, 0, 1], 9464).into()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Realm {
    pub name: Spanned<String>,
    pub interface: Spanned<String>,
    pub addresses: Spanned<Vec<Spanned<Text<IpAddr>>>>,
    pub ports: Spanned<Text<PortRange>>,
    #[serde(default)]
    pub traffic_class: TrafficClass,
    pub emergency_reserve: Option<Spanned<usize>>,
    pub peers: Option<Spanned<Vec<Spanned<String>>>>,
    #[serde(default)]
    pub local_servers: Vec<Spanned<Text<trgw_gateway::LocalServer>>>,
}

#[derive(Clone, Copy, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum TrafficClass {
    #[default]
    Copy,
    Zero,
}

/// A value that is written as a string.
pub struct Text<T>(pub T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.trim().parse().map(Self).map_err(D::Error::custom)
    }
}
