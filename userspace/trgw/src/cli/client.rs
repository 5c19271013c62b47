//! Reaching the daemon.

use std::{error::Error, time::Duration};

use anyhow::anyhow;
use tonic::{Code, Response, Status, transport::Channel};
use trgw_proto::v1::gateway_client::GatewayClient;

use super::tls::Tls;
use trgw_daemon::{Endpoint, plain};

const TIMEOUT: Duration = Duration::from_secs(30);

pub type Client = GatewayClient<Channel>;

pub async fn connect(endpoint: &Endpoint, tls: &Tls) -> anyhow::Result<Client> {
    let target = tls.target(endpoint)?;
    match target.connect_timeout(TIMEOUT).timeout(TIMEOUT).connect().await {
        Ok(channel) => Ok(GatewayClient::new(channel)),
        Err(error) => Err(anyhow!(
            "cannot reach the gateway at {endpoint}: {}. Is `trgw run` running? --endpoint or \
             TRGW_ENDPOINT says where",
            anyhow::Error::from(error).root_cause()
        )),
    }
}

/// The message of a response, or the daemon's own words for refusing.
pub fn answer<T>(response: Result<Response<T>, Status>) -> anyhow::Result<T> {
    response.map(Response::into_inner).map_err(|status| match status.source() {
        None => anyhow!("{}", plain(status.message())),
        Some(cause) => anyhow!(
            "the connection to the gateway failed: {}. If it has [grpc.tls], it needs --tls-ca, \
             and a --tls-certificate and --tls-key that it trusts",
            anyhow::Chain::new(cause).last().unwrap_or(cause)
        ),
    })
}

/// Why a stream of answers has ended.
pub fn interruption(status: Status) -> anyhow::Error {
    match status.code() {
        Code::ResourceExhausted => anyhow!("{}", status.message()),
        _ => anyhow!("the gateway has gone away"),
    }
}
