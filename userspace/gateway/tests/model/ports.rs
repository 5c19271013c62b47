//! Port number blocks (TS 29.414 6.2.2, 6.3.2.3).

use trgw_gateway::{Error, IpVersion, LocalRequest, RealmId};

use super::*;

#[test]
fn a_block_starts_on_an_even_port_and_lies_inside_the_range() {
    let mut gateway = Gateway::new(vec![realm("peer", &["192.0.2.1"], "10001-10006")], POLICY);
    let mut take = || {
        let context = gateway.add(None, &PLAIN, &[party("peer", towards(A))], Instant::now());
        context.map(|context| first_local(&gateway, context).port()).ok()
    };
    assert_eq!([take(), take(), take()], [Some(10002), Some(10004), None]);
}

#[test]
fn a_released_block_rests_before_it_is_used_again() {
    let (mut gateway, start) = (gateway(), Instant::now());
    let first = call(&mut gateway, start);
    gateway.subtract(first, None, start).unwrap();
    let second = call(&mut gateway, start);
    assert_eq!(first_local(&gateway, second).port(), 10002);

    let early = start + REST - Duration::from_millis(1);
    let refusal = gateway.add(None, &PLAIN, &[party("peer", towards(A))], early);
    assert!(matches!(refusal, Err(Error::NoPorts { resting: 1, .. })));
    let third = call(&mut gateway, start + REST);
    assert_eq!(first_local(&gateway, third).port(), 10000);
}

#[test]
fn calls_spread_over_the_addresses_of_the_remotes_version() {
    let addresses = ["192.0.2.1", "2001:db8::1", "192.0.2.3"];
    let mut gateway = Gateway::new(vec![realm("peer", &addresses, "10000-10009")], POLICY);
    let locals = [A, A, B, A].map(|remote| {
        let context = gateway.add(None, &PLAIN, &[party("peer", towards(remote))], Instant::now());
        first_local(&gateway, context.unwrap()).ip().to_string()
    });
    assert_eq!(locals, ["192.0.2.1", "192.0.2.3", "2001:db8::1", "192.0.2.3"]);
}

#[test]
fn a_chosen_port_is_given_once() {
    let mut gateway = gateway();
    let mut stream = towards(A);
    stream.local.port = Some(10002);
    let parties = [party("peer", stream)];
    let context = gateway.add(None, &PLAIN, &parties, Instant::now()).unwrap();
    assert_eq!(first_local(&gateway, context).port(), 10002);
    let again = gateway.add(None, &PLAIN, &parties, Instant::now());
    assert!(matches!(again, Err(Error::PortTaken { port: 10002, .. })));
}

#[test]
fn a_stream_that_changes_ip_version_frees_its_old_block() {
    let dual = realm("peer", &["192.0.2.1", "2001:db8::1"], "10000-10001");
    let (mut gateway, now) = (Gateway::new(vec![dual], POLICY), Instant::now());
    let context = gateway.add(None, &PLAIN, &[party("peer", towards(A))], now).unwrap();
    let termination = gateway.context(context).unwrap().terminations[0].id;
    let mut stream = towards(B);
    stream.local = LocalRequest { version: Some(IpVersion::V6), ..LocalRequest::default() };
    gateway.modify(context, termination, &party("peer", stream), now).unwrap();
    assert_eq!(first_local(&gateway, context), address("[2001:db8::1]:10000"));
    assert_eq!(gateway.free_blocks(RealmId(0)), 1);
}
