//! Which calls are taken when the gateway is full or leaving service (TS 29.162 10.2.12, 10.4.2).

use anyhow::Result;
use tonic::Code;
use trgw_proto::v1;
use trgw_tests::{
    Gateway, Network, Side,
    Version::{V4, V6},
    party, realm, wait_until,
};

use crate::stage::Stage;

/// The status code of a request for a call.
fn create(gateway: &Gateway, emergency: bool) -> Code {
    let terminations = vec![party("peer", Side::A.party(V4)), party("ims", Side::B.party(V6))];
    let request = v1::CreateCallRequest { terminations, emergency, ..Default::default() };
    let answer = gateway.ask(async |client| client.create_call(request).await);
    answer.map_or_else(|status| status.code(), |_| Code::Ok)
}

/// The idle IPv6 ports are no reserve for IPv4.
#[test]
fn only_emergency_calls_get_the_reserved_ports() -> Result<()> {
    let network = Network::new()?;
    let small = realm("peer", "peer0", &[Side::A.host(V4, 1), Side::A.host(V6, 1)], "10000-10005");
    let realms =
        format!("port_rest = \"0s\"\n{small}emergency_reserve = 2\n{}", Side::B.configuration());
    let gateway = Gateway::start(&network.gateway, &realms)?;
    let answers = [false, false, true, true, true].map(|emergency| create(&gateway, emergency));
    let (taken, refused) = (Code::Ok, Code::ResourceExhausted);
    assert_eq!(answers, [taken, refused, taken, taken, refused]);

    gateway.cli("call delete 1")?;
    assert_eq!(create(&gateway, false), refused);
    gateway.reload(&realms.replace("reserve = 2", "reserve = 0"))?;
    assert_eq!(create(&gateway, false), taken);
    Ok(())
}

#[test]
fn emergency_calls_go_beyond_max_calls() -> Result<()> {
    let network = Network::new()?;
    let gateway = network.start("max_calls = 1")?;
    let answers = [false, false, true].map(|emergency| create(&gateway, emergency));
    assert_eq!(answers, [Code::Ok, Code::ResourceExhausted, Code::Ok]);
    assert_eq!(gateway.status()?.load_percent, 100);
    Ok(())
}

#[test]
fn draining_keeps_calls_and_out_of_service_ends_them() -> Result<()> {
    let stage = Stage::new("")?;
    let (gateway, path) = (&stage.gateway, stage.call(V4, V6)?);
    let answers = || [false, true].map(|emergency| create(gateway, emergency));
    gateway.cli("service draining")?;
    assert_eq!(answers(), [Code::Unavailable, Code::Ok]);
    stage.converse(path)?;
    assert!(gateway.cli("status").unwrap_err().to_string().contains("not in service"));

    gateway.cli("service out")?;
    assert_eq!(answers(), [Code::Unavailable; 2]);
    wait_until("the calls are released", || Ok(gateway.status()?.calls == 0))?;
    stage.send(&path.sent(b"too late")?)?;
    gateway.expect_dropped("unbound", 1)?;

    gateway.cli("service in")?;
    assert_eq!(answers(), [Code::Ok; 2]);
    Ok(())
}
