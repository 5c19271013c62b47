//! The model, driven by commands and a clock that the tests set.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

mod bindings;
mod codecs;
mod destinations;
mod events;
mod ports;
mod random_commands;
mod refusals;
mod timers;

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use trgw_gateway::{
    ContextId, ContextRequest, Gateway, Policy, Realm, StreamId, StreamRequest, TerminationRequest,
};

const REST: Duration = Duration::from_secs(4);
const POLICY: Policy = Policy { port_rest: REST, max_calls: None, max_backlog: 100 };
const PLAIN: ContextRequest = ContextRequest { emergency: None, topology: Vec::new() };
const A: &str = "192.0.2.2:4000";
const B: &str = "[2001:db8::2]:5000";

fn realm(name: &str, addresses: &[&str], ports: &str) -> Realm {
    Realm {
        name: name.into(),
        interface: "eth0".into(),
        addresses: addresses.iter().map(|text| text.parse().unwrap()).collect(),
        ports: ports.parse().unwrap(),
        zero_traffic_class: false,
        emergency_reserve: 0,
        remotes: Default::default(),
    }
}

/// Two blocks in `peer`, and five in `ims`.
fn gateway() -> Gateway {
    let peer = realm("peer", &["192.0.2.1"], "10000-10003");
    let ims = realm("ims", &["2001:db8::1"], "20000-20009");
    Gateway::new(vec![peer, ims], POLICY)
}

fn address(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

fn towards(remote: &str) -> StreamRequest {
    StreamRequest { remote: Some(address(remote)), ..StreamRequest::new(StreamId(1)) }
}

fn party(realm: &str, stream: StreamRequest) -> TerminationRequest {
    TerminationRequest { realm: Some(realm.into()), streams: vec![stream], ..Default::default() }
}

fn call(gateway: &mut Gateway, now: Instant) -> ContextId {
    let parties = [party("peer", towards(A)), party("ims", towards(B))];
    gateway.add(None, &PLAIN, &parties, now).unwrap()
}

fn first_local(gateway: &Gateway, context: ContextId) -> SocketAddr {
    gateway.context(context).unwrap().terminations[0].transports[0].local
}
