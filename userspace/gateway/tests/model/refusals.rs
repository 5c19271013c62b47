//! A refused command names its cause and changes nothing.

use trgw_gateway::{AddressFilter, RealmId};

use super::*;

#[test]
fn a_call_that_fails_half_way_gives_its_ports_back_unrested() {
    let (mut gateway, now) = (gateway(), Instant::now());
    let mut odd_port = towards(B);
    odd_port.local.port = Some(20001);
    let mut wrong_filter = towards(B);
    wrong_filter.address_filter = Some(AddressFilter::Network("10.0.0.0/8".parse().unwrap()));
    let mut twice = party("ims", towards(B));
    twice.streams.push(towards(B));
    let ending = |id| StreamRequest { end: true, ..StreamRequest::new(StreamId(id)) };
    let endless =
        TerminationRequest { streams: (1..=33).map(ending).collect(), ..Default::default() };

    for (second, cause) in [
        (party("core", towards(B)), "no realm \"core\"; the realms are peer, ims"),
        (party("ims", towards(A)), "realm \"ims\" has no IPv4 address"),
        (party("ims", towards("[ff02::1]:5000")), "a multicast address"),
        (party("ims", towards("[::1]:5000")), "a loopback address"),
        (party("ims", towards("[2001:db8::1]:20000")), "own local port"),
        (party("ims", odd_port), "port 20001 is not an even port"),
        (party("ims", wrong_filter), "source filter 10.0.0.0/8 is not of the same IP version"),
        (twice, "stream 1 is given twice"),
        (endless, "at most 16 streams"),
    ] {
        let error =
            gateway.add(None, &PLAIN, &[party("peer", towards(A)), second], now).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(gateway.take_changes(), []);
        assert_eq!([0, 1].map(|realm| gateway.free_blocks(RealmId(realm))), [2, 5]);
    }
    assert_eq!(gateway.context_count(), 0);
    let context = call(&mut gateway, now);
    assert_eq!(first_local(&gateway, context).port(), 10000);
}

#[test]
fn a_change_of_two_streams_is_not_half_applied() {
    let (mut gateway, now) = (gateway(), Instant::now());
    let context = call(&mut gateway, now);
    let before = gateway.context(context).unwrap().clone();
    gateway.take_changes();

    let mut unfit = towards("224.0.0.1:4000");
    unfit.id = StreamId(2);
    let streams = TerminationRequest {
        streams: vec![towards("192.0.2.9:4000"), unfit],
        ..Default::default()
    };
    gateway.modify(context, before.terminations[0].id, &streams, now).unwrap_err();
    assert_eq!(gateway.context(context), Ok(&before));
    assert_eq!(gateway.take_changes(), []);
    assert_eq!(gateway.free_blocks(RealmId(0)), 1);
}
