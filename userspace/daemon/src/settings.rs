//! What the daemon is started with.

use std::{net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use ipnet::IpNet;
use serde::Deserialize;
use tokio_rustls::rustls::ServerConfig;
use trgw_gateway::{BearerSettings, MediaSettings, Policy, Realm};
use trgw_h248::MessageId;
use trgw_media::Provisions;

use crate::endpoint::Endpoint;

/// All settings. A reload takes over the realms, the policy, `bearers`, `media`, `provisions` and
/// `alg`.
#[derive(Debug)]
pub struct Settings {
    /// The realms. The first is the default.
    pub realms: Vec<Realm>,
    /// The limits on calls.
    pub policy: Policy,
    /// How BICC bearers are set up.
    pub bearers: BearerSettings,
    /// The limits on media services.
    pub media: MediaSettings,
    /// Tones and announcements.
    pub provisions: Arc<Provisions>,
    /// How offers and answers are treated.
    pub alg: trgw_alg::Settings,
    /// How packets are forwarded.
    pub datapath: trgw_datapath::Settings,
    /// Where the program and its maps are pinned, if not in the usual place.
    pub pin_folder: Option<PathBuf>,
    /// Where calls are saved.
    pub store: trgw_store::Settings,
    /// Where they are replicated, if the gateway is one of a pair.
    pub replication: Option<trgw_store::replication::Settings>,
    /// Where gRPC is offered.
    pub grpc: Endpoint,
    /// The server's side of mutual TLS for gRPC.
    pub grpc_tls: Option<Arc<ServerConfig>>,
    /// H.248, if it is on.
    pub h248: Option<H248Settings>,
    /// ng, if it is on.
    pub ng: Option<NgSettings>,
    /// Where metrics are offered, if anywhere.
    pub metrics: Option<SocketAddr>,
}

/// The settings of the H.248 front end.
#[derive(Clone, Debug)]
pub struct H248Settings {
    /// The gateway's own address.
    pub listen: SocketAddr,
    /// What carries the messages.
    pub protocol: Protocol,
    /// What the gateway calls itself, if not by its address.
    pub mid: Option<MessageId>,
    /// The controllers, and how to speak to them.
    pub settings: trgw_ix::Settings,
}

/// What carries H.248.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    /// Annex D.1.
    #[default]
    Udp,
    /// Annex D.2.
    Tcp,
    /// H.248.4.
    Sctp,
}

/// The settings of the ng front end.
#[derive(Clone, Debug)]
pub struct NgSettings {
    /// The address of its socket.
    pub listen: SocketAddr,
    /// Whose requests are taken.
    pub allow: Vec<IpNet>,
    /// How long a deleted call lasts, unless the request says.
    pub delete_delay: Duration,
}
