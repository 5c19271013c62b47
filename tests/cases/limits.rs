//! The bounds of gRPC, and what a client past one is told.

use std::os::unix::net::UnixStream;

use anyhow::Result;
use tonic::{Code, transport::Endpoint};
use trgw_proto::v1::{self, event::Kind, gateway_client::GatewayClient};
use trgw_tests::{
    Network, Side,
    Version::{V4, V6},
    party, timeout, wait_until,
};

#[test]
fn a_connection_too_many_is_told_why_and_the_others_go_on() -> Result<()> {
    let network = Network::new()?;
    let gateway = network.start("")?;
    gateway.status()?;
    let path = gateway.endpoint().replace("unix:", "");
    let mut held = (1..512).map(|_| UnixStream::connect(&path)).collect::<Result<Vec<_>, _>>()?;
    let refusal = gateway.cli("status").unwrap_err().to_string();
    assert!(refusal.contains("its limit of 512 gRPC connections"), "{refusal}");
    gateway.call(V4, V6)?;
    held.pop();
    wait_until("there is room again", || Ok(gateway.cli("status").is_ok()))
}

#[test]
fn a_request_too_long_is_refused() -> Result<()> {
    let network = Network::new()?;
    let gateway = network.start("")?;
    let long = party(&"x".repeat(1 << 20), Side::A.party(V4));
    let request = v1::CreateCallRequest { terminations: vec![long], ..Default::default() };
    let refusal = gateway.ask(async |client| client.create_call(request).await).unwrap_err();
    assert!(refusal.message().contains("the limit is: 1048576 bytes"), "{refusal}");
    gateway.call(V4, V6).map(drop)
}

#[test]
fn a_watcher_too_many_is_refused() -> Result<()> {
    let network = Network::new()?;
    network.start("")?.with_client(async |mut client| {
        let mut watchers = Vec::new();
        for _ in 0..128 {
            watchers.push(client.watch_events(v1::WatchEventsRequest {}).await?);
        }
        let refusal = client.watch_events(v1::WatchEventsRequest {}).await.unwrap_err();
        assert_eq!(refusal.message(), "the gateway has its limit of 128 watchers");
        Ok(())
    })
}

#[test]
fn a_watcher_that_does_not_read_is_cut_off_and_told_and_stalls_nobody() -> Result<()> {
    /// Each is four events. They fill the backlog, and the buffers on the way to the watcher.
    const CALLS: usize = 5000;
    let network = Network::new()?;
    let gateway = network.start("port_rest = \"0s\"")?;
    let narrow = Endpoint::from_shared(gateway.endpoint())?.initial_stream_window_size(1000);
    let parties = vec![party("peer", Side::A.party(V4)), party("ims", Side::B.party(V6))];
    let create = v1::CreateCallRequest { terminations: parties, ..Default::default() };
    gateway.with_client(async |mut client| {
        let mut idle = GatewayClient::new(narrow.connect().await?);
        let mut slow = idle.watch_events(v1::WatchEventsRequest {}).await?.into_inner();
        let mut quick = client.watch_events(v1::WatchEventsRequest {}).await?.into_inner();
        let mut callers = tokio::task::JoinSet::new();
        for (mut client, create) in vec![(client, create); 50] {
            callers.spawn(async move {
                for _ in 0..CALLS / 50 {
                    let call = client.create_call(create.clone()).await?.into_inner().call;
                    let context = call.unwrap().context;
                    client
                        .delete_call(v1::DeleteCallRequest { context, ..Default::default() })
                        .await?;
                }
                anyhow::Ok(())
            });
        }
        for _ in 0..CALLS * 4 {
            let event = tokio::time::timeout(timeout(), quick.message()).await??.unwrap();
            assert!(!matches!(event.kind, Some(Kind::EventsLost(_))));
        }
        callers.join_all().await.into_iter().collect::<Result<()>>()?;

        while !matches!(
            tokio::time::timeout(timeout(), slow.message()).await??.unwrap().kind,
            Some(Kind::EventsLost(1..))
        ) {}
        let end = slow.message().await.unwrap_err();
        assert_eq!(end.code(), Code::ResourceExhausted);
        assert!(end.message().contains("fell behind"), "{end}");
        Ok(())
    })
}
