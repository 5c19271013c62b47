//! Codecs are negotiated when they change, and the bindings follow the result.

use trgw_codec::{Codec, CodecList, Encoding, Formats};
use trgw_gateway::{Dscp, Tagging, TerminationId};

use super::*;

/// PCMA, and then 31 codecs whose payload types start at another place for each `shift`.
fn formats(shift: u8, encrypted: bool) -> Formats {
    let codec = |name: &str, number| Codec {
        payload_type: Some(number),
        ..Codec::new(Encoding::new(name, 8000))
    };
    let dynamic = (0..31).map(|index| codec(&format!("X{index}"), 96 + (index + shift) % 31));
    let codecs = [codec("PCMA", 8)].into_iter().chain(dynamic).collect();
    Formats::new(CodecList::default(), codecs, encrypted)
}

fn carrying(formats: Formats) -> StreamRequest {
    StreamRequest { formats: Some(formats), ..towards(A) }
}

fn context_of(streams: impl IntoIterator<Item = StreamRequest>) -> (Gateway, ContextId) {
    let mut gateway = Gateway::new(vec![realm("peer", &["192.0.2.1"], "10000-10099")], POLICY);
    let parties: Vec<_> = streams.into_iter().map(|stream| party("peer", stream)).collect();
    let context = gateway.add(None, &PLAIN, &parties, Instant::now()).unwrap();
    (gateway, context)
}

fn change_first(gateway: &mut Gateway, context: ContextId, stream: StreamRequest) {
    gateway.modify(context, TerminationId(1), &party("peer", stream), Instant::now()).unwrap();
}

/// What payload type 96 from the first termination leaves the second with.
fn relayed_type(gateway: &Gateway) -> u8 {
    gateway.bindings().next().unwrap().destination.unwrap().payload_types.get(96)
}

#[test]
fn only_streams_whose_codecs_change_are_negotiated_again() {
    let (mut gateway, context) = context_of((0..16).map(|shift| carrying(formats(shift, false))));
    let made = |gateway: &Gateway| gateway.context(context).unwrap().negotiations_made();
    assert_eq!(made(&gateway), 16 * 15);

    let tagging = Dscp::new(46).map(Tagging::Mark);
    change_first(&mut gateway, context, StreamRequest { tagging, ..towards(A) });
    change_first(&mut gateway, context, carrying(formats(0, false)));
    gateway.subtract(context, Some(TerminationId(2)), Instant::now()).unwrap();
    assert_eq!(made(&gateway), 16 * 15);

    change_first(&mut gateway, context, carrying(formats(20, false)));
    assert_eq!(made(&gateway), 16 * 15 + 2 * 14);
}

#[test]
fn a_binding_follows_a_change_of_codecs() {
    let (mut gateway, context) = context_of([0, 5].map(|shift| carrying(formats(shift, false))));
    assert_eq!(relayed_type(&gateway), 101);
    change_first(&mut gateway, context, carrying(formats(30, false)));
    assert_eq!(relayed_type(&gateway), 102);
    change_first(&mut gateway, context, carrying(Formats::default()));
    assert_eq!(relayed_type(&gateway), 96);
}

#[test]
fn srtp_is_not_renumbered_even_by_an_agreed_payload_type() {
    for (encrypted, relayed) in [(false, 110), (true, 96)] {
        let agreed = |number| StreamRequest {
            payload_type: Some(Some(number)),
            ..carrying(formats(0, encrypted))
        };
        assert_eq!(relayed_type(&context_of([96, 110].map(agreed)).0), relayed);
    }
}
