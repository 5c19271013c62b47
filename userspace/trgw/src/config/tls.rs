//! The `[grpc.tls]` table.

use std::{fs, path::PathBuf, sync::Arc};

use serde::Deserialize;
use tokio_rustls::rustls::{
    RootCertStore, ServerConfig,
    crypto::ring,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::WebPkiClientVerifier,
};
use toml::Spanned;
use trgw_daemon::Endpoint;

use super::{Fault, file::Grpc};

type File = Spanned<PathBuf>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    certificate: File,
    key: File,
    client_ca: File,
}

/// The server's side of mutual TLS, if `grpc` asks for it.
pub fn check(grpc: &Grpc) -> Result<Option<Arc<ServerConfig>>, Fault> {
    let Some(table) = &grpc.tls else { return Ok(None) };
    let cause = match grpc.listen.as_ref().map(|listen| &listen.get_ref().0) {
        _ if grpc.allow_unauthenticated => {
            "with TLS every client needs a certificate: remove allow_unauthenticated"
        }
        Some(Endpoint::Tcp(_)) => return table.load().map(|config| Some(config.into())),
        _ => "TLS needs listen = \"ADDR:PORT\" in [grpc]: a Unix socket has its file's permissions",
    };
    Err(Fault::at(&table.certificate, cause))
}

impl Table {
    fn load(&self) -> Result<ServerConfig, Fault> {
        let chain = certificates(&self.certificate)?;
        let key = PrivateKeyDer::from_pem_slice(&read(&self.key)?)
            .map_err(|_| Fault::at(&self.key, "the file has no unencrypted private key in PEM"))?;
        let unfit = |error: &dyn std::fmt::Display| {
            Fault::at(&self.client_ca, format!("this authority cannot be used: {error}"))
        };
        let mut authorities = RootCertStore::empty();
        for authority in certificates(&self.client_ca)? {
            authorities.add(authority).map_err(|error| unfit(&error))?;
        }
        #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds lightly")]
        let provider = Arc::new(ring::default_provider());
        let clients =
            WebPkiClientVerifier::builder_with_provider(authorities.into(), provider.clone());
        let clients = clients.build().map_err(|error| unfit(&error))?;
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                builder.with_client_cert_verifier(clients).with_single_cert(chain, key)
            })
            .map_err(|error| {
                Fault::at(&self.key, format!("the key and certificate cannot be used: {error}"))
            })?;
        config.alpn_protocols = vec![b"h2".into()];
        Ok(config)
    }
}

fn certificates(file: &File) -> Result<Vec<CertificateDer<'static>>, Fault> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(file)?).collect();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| Fault::at(file, "the file has no certificate in PEM"))
}

fn read(file: &File) -> Result<Vec<u8>, Fault> {
    let path = file.get_ref();
    fs::read(path)
        .map_err(|error| Fault::at(file, format!("cannot read {}: {error}", path.display())))
}
