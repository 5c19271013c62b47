//! The examples of Q.1970 Appendix I and a captured Request, found through `TRGW_VECTORS`.

#![cfg(test)]

mod support;

use std::path::PathBuf;
use std::{env, fs};

use support::*;
use trgw_ipbcp::{Kind, Media, Message, Output, Version};

fn read(path: &str) -> String {
    let folder = PathBuf::from(env::var_os("TRGW_VECTORS").expect("TRGW_VECTORS is not set"));
    fs::read_to_string(folder.join(path)).unwrap()
}

/// The six examples, each behind a BCTP header.
fn examples() -> [String; 6] {
    let text = read("../specs/ipbcp-v2-q1970-zh.txt");
    let (_, appendix) = text.split_once("\nI.1.1").unwrap();
    let mut examples = Vec::new();
    for line in appendix.lines().filter(|line| line.get(1..2) == Some("=")) {
        if line.starts_with("v=") {
            examples.push(String::from("  "));
        }
        *examples.last_mut().unwrap() += &format!("{line}\n");
    }
    examples.try_into().unwrap()
}

fn decode(text: &str) -> Message {
    Message::decode(&text.as_bytes()[2..]).unwrap()
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn the_six_examples_parse() {
    for (example, kind) in examples().iter().zip([Kind::Request, Kind::Accepted].repeat(3)) {
        let message = decode(example);
        assert_eq!((message.version, message.kind), (Version::TWO, kind));
        assert_eq!(message.announcements.len(), 2);
        assert_eq!(Message::decode(message.to_string().as_bytes()), Ok(message));
    }
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn the_examples_play_from_both_sides() {
    let [request, accepted, change, changed, second_request, second_accepted] = examples();
    let address = |text: &str, index: usize| decode(text).announcements[index].address;
    let offered = [address(&request, 0), address(&request, 1)];

    let Call { mut initiating, request: ours, .. } = Call::amr(&offered);
    assert_eq!((decode(&ours), decode(&ours)), (decode(&request), decode(&second_request)));
    let outputs = deliver(&mut initiating.clone(), &second_accepted);
    let [Output::Established(agreement)] = &outputs[..] else { panic!("{outputs:?}") };
    assert_eq!((agreement.local, &agreement.remote_media), (offered[0], &amr()));

    deliver(&mut initiating, &accepted);
    assert_eq!(deliver(&mut initiating, &change), [Output::ModificationOffered(efr())]);
    assert_eq!(decode(&sent(&initiating.accept_modification(&efr()).unwrap())), decode(&changed));

    let mut receiving = general();
    deliver(&mut receiving, &request);
    let ours = sent(&receiving.accept(address(&accepted, 1), &amr()).unwrap());
    assert_eq!(decode(&ours), decode(&accepted));
    assert_eq!(decode(&sent(&receiving.modify(&efr(), at(1)).unwrap())), decode(&change));
    deliver(&mut receiving, &changed);
    assert_agree(&initiating, &receiving);
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn the_captured_request_is_an_nb_offer() {
    let request = read("h248/ipbcp/request-v1.bctp");
    assert_eq!(decode(&request).announcements[0].media.packet_time, Some(20));
    let [Output::Offered(offer)] = &deliver(&mut nb(), &request)[..] else { panic!() };
    assert_eq!((offer.version, &offer.media), (Version::ONE, &Media::nb(100)));
    assert_eq!(offer.addresses[0].port(), 60616);
}
