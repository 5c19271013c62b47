//! Offers and answers over gRPC, and one model under both protocols.

use anyhow::Result;
use tonic::{Code, Status};
use trgw_proto::v1;
use trgw_tests::{
    Gateway, Network,
    Side::{A, B},
    Version::{V4, V6},
};

use super::proxy::{NG, Proxy, free_ports, ports, sdp, target};
use crate::stage::converse;

fn dialogue(from_tag: &str, to_tag: &str) -> Option<v1::Dialogue> {
    let (from_tag, to_tag) = (from_tag.into(), to_tag.into());
    Some(v1::Dialogue { call_id: "one".into(), from_tag, to_tag, ..Default::default() })
}

fn offer(gateway: &Gateway, to_tag: &str, to_realm: &str, sdp: String) -> Result<String, Status> {
    let request = v1::OfferRequest {
        dialogue: dialogue("a", to_tag),
        sdp,
        from_realm: "peer".into(),
        to_realm: to_realm.into(),
        ip_version: v1::IpVersion::IpVersion6.into(),
        ..Default::default()
    };
    Ok(gateway.ask(async |client| client.offer(request).await)?.sdp)
}

fn answer(gateway: &Gateway) -> Result<String, Status> {
    let (dialogue, sdp) = (dialogue("a", "b"), sdp(B.party(V6), ""));
    let request = v1::AnswerRequest { dialogue, sdp, ..Default::default() };
    Ok(gateway.ask(async |client| client.answer(request).await)?.sdp)
}

#[test]
fn a_session_is_made_changed_and_ended_over_grpc_and_seen_over_ng() -> Result<()> {
    let network = Network::new()?;
    let (gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    let (a, b, free) = (network.party(A, V4)?, network.party(B, V6)?, free_ports(&gateway)?);
    assert_eq!(answer(&gateway).unwrap_err().code(), Code::NotFound);
    let refused = offer(&gateway, "", "core", sdp(A.party(V4), "")).unwrap_err();
    assert!(refused.code() == Code::InvalidArgument && refused.message().contains("core"));

    let towards_b = target(&offer(&gateway, "", "ims", sdp(A.party(V4), ""))?)?;
    let call = ports(target(&answer(&gateway)?)?, towards_b);
    converse(&a, &b, call)?;
    assert!(proxy.knows("one")?);

    offer(&gateway, "b", "", sdp(A.party(V4), "a=inactive\r\n"))?;
    let request = v1::WithdrawOfferRequest { dialogue: dialogue("a", "b"), ..Default::default() };
    assert!(gateway.ask(async |client| client.withdraw_offer(request).await)?.withdrawn);
    converse(&a, &b, call)?;

    let request = v1::EndSessionRequest { dialogue: dialogue("b", "a"), ..Default::default() };
    assert!(gateway.ask(async |client| client.end_session(request).await)?.ended);
    assert!(!proxy.knows("one")?);
    assert_eq!(free_ports(&gateway)?, free);
    Ok(())
}

#[test]
fn a_call_made_over_ng_is_shown_and_deleted_over_grpc_and_its_session_goes() -> Result<()> {
    let network = Network::new()?;
    let (gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    let free = free_ports(&gateway)?;
    let call = proxy.call("whole")?;
    proxy.call("half")?;
    let shown: serde_json::Value = serde_json::from_str(&gateway.cli("--json call show 1")?)?;
    assert_eq!(shown["call_id"], "whole");
    assert!(gateway.cli("call show 1")?.contains("Call-ID \"whole\""));
    assert_eq!(shown["terminations"][0]["streams"][0]["local"], call.a.to_string());

    gateway.cli("call delete 1")?;
    gateway.cli("call delete 2 3")?;
    assert!(String::from_utf8(proxy.ask("list", "", "")?)?.contains("5:callsle"));
    assert_eq!((gateway.status()?.calls, free_ports(&gateway)?), (0, free));
    assert_ne!(proxy.call("whole")?.a, call.a);

    // Whoever moves a termination has the call from then on.
    let request = v1::MoveTerminationRequest { context: 3, termination: 5, ..Default::default() };
    gateway.ask(async |client| client.move_termination(request).await)?;
    assert!(!proxy.knows("whole")?);
    assert_eq!(gateway.status()?.calls, 2);
    Ok(())
}
