//! Reaching the daemon.

use std::time::Duration;

use anyhow::anyhow;
use tonic::{Response, Status, transport::Channel};
use trgw_proto::v1::gateway_client::GatewayClient;

use crate::endpoint::Endpoint;

const PATIENCE: Duration = Duration::from_secs(30);

pub type Client = GatewayClient<Channel>;

pub async fn connect(endpoint: &Endpoint) -> anyhow::Result<Client> {
    let target = tonic::transport::Endpoint::from_shared(endpoint.uri())?;
    match target.connect_timeout(PATIENCE).timeout(PATIENCE).connect().await {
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
    response.map(Response::into_inner).map_err(|status| anyhow!("{}", status.message()))
}
