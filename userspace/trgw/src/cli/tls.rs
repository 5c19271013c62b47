//! The command line's side of mutual TLS.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};
use clap::Args;
use tonic::transport::{self, Certificate, ClientTlsConfig, Identity};
use trgw_daemon::Endpoint;

#[derive(Args)]
#[command(next_help_heading = "Mutual TLS")]
pub struct Tls {
    /// The authority that signed the daemon's certificate, in PEM
    #[arg(long, global = true, env = "TRGW_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// This client's certificate, in PEM
    #[arg(long, global = true, env = "TRGW_TLS_CERTIFICATE", value_name = "FILE")]
    tls_certificate: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, global = true, env = "TRGW_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// The name in the daemon's certificate, if that is not its address
    #[arg(long, global = true, env = "TRGW_TLS_NAME", value_name = "NAME")]
    tls_name: Option<String>,
}

impl Tls {
    /// The way to `endpoint`. A Unix socket needs no TLS, whatever the environment says.
    pub fn target(&self, endpoint: &Endpoint) -> anyhow::Result<transport::Endpoint> {
        let files = [&self.tls_ca, &self.tls_certificate, &self.tls_key];
        let is_wanted = files.iter().any(|file| file.is_some()) || self.tls_name.is_some();
        let (Endpoint::Tcp(address), true) = (endpoint, is_wanted) else {
            return Ok(transport::Endpoint::from_shared(endpoint.uri())?);
        };
        let [Some(authority), Some(certificate), Some(key)] = files else {
            bail!("TLS needs all of --tls-ca, --tls-certificate and --tls-key");
        };
        let config = ClientTlsConfig::new()
            .ca_certificate(Certificate::from_pem(read(authority)?))
            .identity(Identity::from_pem(read(certificate)?, read(key)?))
            .domain_name(self.tls_name.clone().unwrap_or_else(|| address.ip().to_string()));
        let target = transport::Endpoint::from_shared(format!("https://{address}"))?;
        target.tls_config(config).context("the files for TLS cannot be used")
    }
}

fn read(file: &Path) -> anyhow::Result<Vec<u8>> {
    fs::read(file).with_context(|| format!("cannot read {}", file.display()))
}
