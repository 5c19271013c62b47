//! With a backlog before the control thread, new calls are refused and releases are not.

use std::collections::BTreeMap;

use anyhow::Result;
use nix::sys::signal::Signal;
use tokio::task::JoinSet;
use tonic::Code;
use trgw_h248::{Message, Transaction};
use trgw_proto::v1;
use trgw_tests::{
    Gateway, Network, Peer, Side,
    Version::{V4, V6},
    party,
};

use crate::alg::proxy::{A_TO_B, NG, Proxy, sdp, text};
use crate::h248::{
    controller::{Controller, GATEWAY, PRIMARY},
    scene::table,
};

const SETTINGS: &str = "max_backlog = 8\n";
/// Each has a release, an emergency call and eight ordinary calls.
const ROUNDS: usize = 40;

fn old_calls(gateway: &Gateway) -> Result<Vec<u32>> {
    (0..ROUNDS).map(|_| Ok(gateway.call(V4, V6)?.context)).collect()
}

/// Only the calls that were acknowledged are there, and the next is taken.
fn check_recovery(gateway: &Gateway, refused: usize) -> Result<()> {
    assert!(refused > 0);
    assert_eq!(gateway.status()?.calls as usize, ROUNDS * 9 - refused);
    gateway.call(V4, V6).map(drop)
}

#[test]
fn over_grpc() -> Result<()> {
    let network = Network::new()?;
    let gateway = network.start(SETTINGS)?;
    let (old, a, b) = (old_calls(&gateway)?, Side::A.party(V4), Side::B.party(V6));
    let outcomes = gateway.with_client(async |client| {
        let mut requests = JoinSet::new();
        for context in old {
            for emergency in (0..9).map(|index| index == 0) {
                let (mut client, terminations) =
                    (client.clone(), vec![party("peer", a), party("ims", b)]);
                let call = v1::CreateCallRequest { terminations, emergency, ..Default::default() };
                requests.spawn(async move { (emergency, client.create_call(call).await.err()) });
            }
            let (mut client, call) =
                (client.clone(), v1::DeleteCallRequest { context, ..Default::default() });
            requests.spawn(async move { (true, client.delete_call(call).await.err()) });
        }
        requests.join_all().await
    });
    let refusals: Vec<_> = outcomes.into_iter().filter_map(|it| Some((it.0, it.1?))).collect();
    for (is_urgent, refusal) in &refusals {
        assert!(!is_urgent && refusal.message().contains("overloaded"), "{refusal}");
        assert_eq!(refusal.code(), Code::ResourceExhausted);
    }
    check_recovery(&gateway, refusals.len())
}

#[test]
fn over_h248() -> Result<()> {
    let network = Network::new()?;
    let mut controller = Controller::bind(&network.gateway, PRIMARY)?;
    let gateway = network.start(&(SETTINGS.to_owned() + &table("")))?;
    controller.expect("SC=ROOT")?;
    controller.order("C=-{AV=ROOT{AT{}}}")?;
    let round = |context| {
        let urgent = [format!("C={context}{{S=*}}"), "C=${EG,A=$}".into()];
        urgent.into_iter().chain(vec!["C=${A=$}".into(); 8])
    };
    let actions: Vec<_> = old_calls(&gateway)?.into_iter().flat_map(round).collect();

    // They all come at once.
    let burst = Peer::bind(&network.gateway, "127.0.0.1:0".parse()?)?;
    gateway.process.signal(Signal::SIGSTOP)?;
    for (index, action) in actions.iter().enumerate() {
        burst.send(
            format!("!/2 <burst> T={}{{{action}}}", index + 1).as_bytes(),
            GATEWAY.parse()?,
        )?;
    }
    gateway.process.signal(Signal::SIGCONT)?;
    let mut errors = BTreeMap::new();
    while errors.len() < actions.len() {
        if let [Transaction::Reply(reply)] = Message::decode(&burst.receive()?.0)?.transactions() {
            errors.insert(reply.id.0, reply.error().map(ToString::to_string));
        }
    }
    for (action, error) in actions.iter().zip(errors.values()) {
        let is_overload = |error: &str| error.contains("510") && error.contains("overloaded");
        assert!(
            error.as_deref().is_none_or(|it| action == "C=${A=$}" && is_overload(it)),
            "{error:?}"
        );
    }
    check_recovery(&gateway, errors.values().flatten().count())
}

#[test]
fn over_ng() -> Result<()> {
    let network = Network::new()?;
    let (gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    gateway.reload(&format!(
        "{SETTINGS}{NG}{}{}",
        Side::A.configuration(),
        Side::B.configuration()
    ))?;
    (0..ROUNDS).try_for_each(|round| proxy.call(&format!("old{round}")).map(drop))?;

    gateway.process.signal(Signal::SIGSTOP)?;
    for round in 0..ROUNDS {
        proxy.socket.send(&proxy.request(&format!("delete old{round} a"), "", ""), proxy.server)?;
        for index in 0..9 {
            let (words, offer) =
                (format!("offer new{round}-{index} a"), sdp(Side::A.party(V4), ""));
            proxy.socket.send(&proxy.request(&words, A_TO_B, &offer), proxy.server)?;
        }
    }
    gateway.process.signal(Signal::SIGCONT)?;
    let mut refused = 0;
    for index in 0..ROUNDS * 10 {
        if let Ok(cause) = text(&proxy.socket.receive()?.0, "error-reason") {
            assert!(index % 10 != 0 && cause.contains("limit reached"), "{cause}");
            refused += 1;
        }
    }
    check_recovery(&gateway, refused)
}
