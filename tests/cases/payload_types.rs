//! Legs that have agreed different payload types.

use anyhow::Result;
use trgw_proto::v1;
use trgw_tests::{
    Call, Side,
    Version::{self, V4, V6},
    party, rtp, wait_until,
};

use crate::{
    alg::proxy::{A_TO_B, NG, Proxy, ports, sdp},
    h248::scene::{Scene, call_of, descriptions},
    stage::{Path, Stage, with_options},
};

/// A payload type, with its `a=rtpmap` and its `a=fmtp`.
type Format = (u8, &'static str, &'static str);

/// The formats of the two sides, which have the same codec in the same place.
type Sides = [&'static [Format]; 2];

const MOBILE: Sides = [
    &[
        (116, "AMR-WB/16000", ""),
        (118, "AMR/8000", ""),
        (111, "telephone-event/16000", ""),
        (110, "telephone-event/8000", ""),
    ],
    &[
        (104, "AMR-WB/16000", ""),
        (102, "AMR/8000", ""),
        (105, "telephone-event/16000", ""),
        (100, "telephone-event/8000", ""),
    ],
];
const BESIDE_A_STATIC_TYPE: Sides = [
    &[(111, "opus/48000/2", ""), (8, "PCMA/8000", "")],
    &[(97, "opus/48000/2", ""), (8, "PCMA/8000", "")],
];
const SWAPPED_VARIANTS: Sides = [
    &[
        (96, "AMR/8000", ""),
        (97, "AMR/8000", "octet-align=1"),
        (98, "AMR/8000", "mode-set=7"),
        (13, "CN/8000", ""),
        (99, "CN/16000", ""),
    ],
    &[
        (98, "AMR/8000", ""),
        (96, "AMR/8000", "octet-align=1"),
        (97, "AMR/8000", "mode-set=7"),
        (13, "CN/8000", ""),
        (120, "CN/16000", ""),
    ],
];

fn of_kind(kind: u8) -> Vec<u8> {
    [&[0x80, kind], &rtp(0)[2..]].concat()
}

/// The end of an `m=` line, and the attributes after it.
fn described(profile: &str, formats: &[Format]) -> String {
    let numbers: Vec<_> = formats.iter().map(|(number, ..)| number.to_string()).collect();
    let mut text = format!("{profile} {}", numbers.join(" "));
    for (number, encoding, parameters) in formats {
        text += &format!("\r\na=rtpmap:{number} {encoding}");
        if !parameters.is_empty() {
            text += &format!("\r\na=fmtp:{number} {parameters}");
        }
    }
    text
}

fn call_over_grpc(stage: &Stage, sides: Sides) -> Result<Call> {
    let codec = |&(number, encoding, parameters): &Format| {
        let parts: Vec<_> = encoding.split('/').collect();
        v1::Codec {
            name: parts[0].into(),
            clock_rate: parts[1].parse().unwrap(),
            channels: parts.get(2).map_or(1, |channels| channels.parse().unwrap()),
            payload_type: Some(number.into()),
            parameters: parameters.into(),
            ..Default::default()
        }
    };
    stage.gateway.connect([(Side::A, V4), (Side::B, V6)].map(|(side, version)| {
        let mut settings = party(side.realm(), side.party(version));
        settings.streams[0].codecs = sides[side as usize].iter().map(codec).collect();
        settings
    }))
}

fn call_over_ng(proxy: &Proxy, id: usize, profile: &str, sides: Sides) -> Result<Call> {
    let [offer, answer] = [(Side::A, V4), (Side::B, V6)].map(|(side, version)| {
        sdp(side.party(version), "").replace("RTP/AVP 8", &described(profile, sides[side as usize]))
    });
    let b = proxy.pass(&format!("offer {id} a"), A_TO_B, &offer)?;
    Ok(ports(proxy.pass(&format!("answer {id} a b"), "", &answer)?, b))
}

/// Fails unless XDP alone turns each of the `numbers` of A into that of B, and back.
fn expect_numbers(stage: &Stage, call: Call, numbers: &[[u8; 2]]) -> Result<()> {
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V6));
    wait_until("XDP alone carries the call", || {
        let before = stage.slow_path_packets()?;
        stage.converse(Path { call, from: V4, to: V6 })?;
        Ok(stage.slow_path_packets()? == before)
    })?;
    let before = stage.slow_path_packets()?;
    for &[own, theirs] in numbers {
        a.send(&of_kind(own), call.a)?;
        assert_eq!(b.receive()?.0[1], theirs, "{own} from A");
        b.send(&of_kind(0x80 | theirs), call.b)?;
        assert_eq!(a.receive()?.0[1], 0x80 | own, "{theirs} from B, with the marker");
    }
    assert_eq!(stage.slow_path_packets()?, before);
    Ok(())
}

fn numbers([own, theirs]: Sides) -> Vec<[u8; 2]> {
    own.iter().zip(theirs).map(|(own, theirs)| [own.0, theirs.0]).collect()
}

#[test]
fn every_shared_codec_arrives_under_the_receivers_number_over_grpc() -> Result<()> {
    let stage = Stage::new("")?;
    for sides in [MOBILE, BESIDE_A_STATIC_TYPE, SWAPPED_VARIANTS] {
        expect_numbers(&stage, call_over_grpc(&stage, sides)?, &numbers(sides))?;
    }
    Ok(())
}

#[test]
fn every_shared_codec_arrives_under_the_receivers_number_over_h248() -> Result<()> {
    let mut scene = Scene::new()?;
    for sides in [MOBILE, BESIDE_A_STATIC_TYPE, SWAPPED_VARIANTS] {
        let [a, b] = [(Side::A, V4), (Side::B, V6)].map(|(side, version)| {
            let media = format!("audio % {}", described("RTP/AVP", sides[side as usize]));
            let descriptors = descriptions(side.party(version), &media);
            format!("A=ip/1/{}/${{M{{O{{MO=SR}},{descriptors}}}}}", side.realm())
        });
        let call = call_of(&scene.controller.order(&format!("C=${{{a},{b}}}"))?)?;
        expect_numbers(&scene.stage, call, &numbers(sides))?;
    }
    Ok(())
}

#[test]
fn every_shared_codec_arrives_under_the_receivers_number_over_ng() -> Result<()> {
    let stage = Stage::new(NG)?;
    let proxy = Proxy::new(&stage.network)?;
    for (id, sides) in [MOBILE, BESIDE_A_STATIC_TYPE].into_iter().enumerate() {
        let call = call_over_ng(&proxy, id, "RTP/AVP", sides)?;
        expect_numbers(&stage, call, &numbers(sides))?;
        // A party that keeps to RFC 3264 sends with the receiver's numbers in the first place.
        for [_, theirs] in numbers(sides) {
            stage.party(Side::A, V4).send(&of_kind(theirs), call.a)?;
            stage.party(Side::B, V6).expect(&of_kind(theirs), call.b)?;
        }
    }
    Ok(())
}

#[test]
fn srtp_keeps_its_numbers() -> Result<()> {
    let stage = Stage::new(NG)?;
    let call = call_over_ng(&Proxy::new(&stage.network)?, 0, "RTP/SAVP", MOBILE)?;
    expect_numbers(&stage, call, &[[116, 116], [104, 104], [110, 110]])
}

#[test]
fn a_codec_that_the_receiver_lacks_does_not_arrive_as_another() -> Result<()> {
    let stage = Stage::new("")?;
    let sides: Sides = [
        &[(96, "opus/48000/2", ""), (8, "PCMA/8000", "")],
        &[(96, "AMR/8000", ""), (8, "PCMA/8000", "")],
    ];
    let call = call_over_grpc(&stage, sides)?;
    expect_numbers(&stage, call, &[[8, 8]])?;
    stage.party(Side::A, V4).send(&of_kind(96), call.a)?;
    stage.party(Side::B, V6).expect(&of_kind(127), call.b)
}

#[test]
fn only_the_agreed_type_is_rewritten_and_the_checksum_follows() -> Result<()> {
    let stage = Stage::new("")?;
    for (from, to) in Version::PAIRS {
        let path = stage.call(from, to)?;
        for (side, number) in [(Side::A, 96), (Side::B, 127)] {
            let stream = v1::StreamSettings { payload_type: Some(number), ..Default::default() };
            stage.gateway.configure(path.call, side, stream)?;
        }
        for (sent, relayed) in [(96, 127), (0x80 | 96, 0x80 | 127), (101, 101)] {
            let (sent, relayed) = (path.sent(&of_kind(sent))?, path.relayed(&of_kind(relayed))?);
            let before = stage.slow_path_packets()?;
            assert_eq!(stage.relay(&sent)?, relayed);
            if (from, to) == (V4, V6) {
                assert_eq!(stage.relay(&sent.clone().with_checksum(0))?, relayed);
            }
            assert_eq!(stage.slow_path_packets()?, before);
            assert_eq!(stage.relay(&with_options(sent))?, relayed);
        }
    }
    Ok(())
}
