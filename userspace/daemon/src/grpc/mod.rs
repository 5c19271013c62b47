//! The gRPC front end, with the standard health and reflection services.

mod acceptor;
mod authority;
mod bearers;
mod calls;
mod change;
mod describe;
mod enums;
mod findings;
mod listener;
mod media;
mod monitoring;
mod overload;
mod parse;
mod properties;
mod service;
mod sessions;
mod watch;

use tokio::sync::watch::Receiver;
use tonic::transport::Server;
use tonic_health::server::HealthReporter;
use trgw_proto::v1::gateway_server::GatewayServer;

use self::service::GatewayApi;
pub use self::{describe::status, listener::Listener};
use crate::control::Control;

/// The largest request in real use has a few kilobytes.
const LONGEST_REQUEST: usize = 1 << 20;
/// How many requests a connection can have under way. A client holds further ones back.
const MOST_STREAMS: u32 = 1024;

/// Serves until it fails or is dropped.
pub async fn serve(listener: Listener, control: Control) -> anyhow::Result<()> {
    let (health, health_service) = tonic_health::server::health_reporter();
    let mut states = control.run(|node| node.front_ends.watchers.service()).await?;
    set_health(&health, &mut states).await;
    tokio::spawn(report_health(health, states));
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(trgw_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let router = Server::builder()
        .max_concurrent_streams(MOST_STREAMS)
        .add_service(
            GatewayServer::new(GatewayApi::new(control)).max_decoding_message_size(LONGEST_REQUEST),
        )
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    listener.serve(router).await
}

/// Has the health service say that the gateway serves while it takes ordinary calls. The server as
/// a whole, under the empty name, serves for as long as it runs.
async fn report_health(health: HealthReporter, mut states: Receiver<trgw_gateway::ServiceState>) {
    while states.changed().await.is_ok() {
        set_health(&health, &mut states).await;
    }
}

async fn set_health(health: &HealthReporter, states: &mut Receiver<trgw_gateway::ServiceState>) {
    if *states.borrow_and_update() == trgw_gateway::ServiceState::In {
        health.set_serving::<GatewayServer<GatewayApi>>().await;
    } else {
        health.set_not_serving::<GatewayServer<GatewayApi>>().await;
    }
}
