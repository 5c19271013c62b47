//! What is written reads back the same, in every encoding.

#![cfg(test)]

#[path = "support/samples.rs"]
mod samples;

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use trgw_h248::{
    Action, ActionReply, Command, CommandReply, ContextId, Encoding, ErrorCode, ErrorDescriptor,
    Events, LocalControl, Media, Message, MessageId, Parameter, ParameterValue, Reply, Request,
    RequestId, RequestedEvent, Statistic, Stream, StreamId, StreamMode, TerminationId, Transaction,
    TransactionId, Value, Verb,
};

const ENCODINGS: [Encoding; 4] =
    [Encoding::Pretty, Encoding::Compact, Encoding::Ber, Encoding::BareBer];

#[test]
fn the_samples_keep_their_spelling_through_every_encoding() {
    for sample in samples::SAMPLES {
        for encoding in ENCODINGS {
            let written = sample.parse::<Message>().unwrap().encode(encoding).unwrap();
            let compact = Message::decode(&written).unwrap().encode(Encoding::Compact).unwrap();
            assert_eq!(String::from_utf8(compact).unwrap(), *sample, "{encoding:?}");
        }
    }
}

#[test]
fn case_comments_line_ends_and_a_byte_order_mark_change_nothing() {
    let plain: Message =
        "!/2 [192.0.2.1] T=1{C=2{MF=ip/1/a/3{M{O{MO=SR,gm/saf=ON}},SG}}}".parse().unwrap();
    let saved = "\u{feff}; saved {by} an \"editor\"\r\nmegaco/2 [192.000.002.001]\r\n\
        TRANSACTION = 1 { ;first\r\n\tcontext = 2 {\r modify = IP/1/A/3 { media { localcontrol {\r\n\
        mode = sendreceive , GM/Saf ; why not\n = ON } } , signals { } } } }\r\n; end";
    assert_eq!(Encoding::detect(saved.as_bytes()), Some(Encoding::Pretty));
    assert_eq!(Message::decode(saved.as_bytes()), Ok(plain));
}

#[test]
fn extensions_survive_text_and_are_refused_in_ber() {
    let text = "!/2 mg\nT=1{C=-{SC=ROOT{SV{MT=X-drain,RE=\"905\",X+slot=4}}}}";
    let message: Message = text.parse().unwrap();
    assert_eq!(message.encode(Encoding::Compact).unwrap(), text.as_bytes());
    assert_eq!(
        message.encode(Encoding::Ber).unwrap_err().to_string(),
        "`X+slot` has no binary identifier"
    );
}

fn property() -> impl Strategy<Value = Parameter> {
    let number = || any::<i64>().prop_map(Value::from);
    let numeric = prop_oneof![
        Just(ParameterValue::Choose),
        number().prop_map(ParameterValue::Single),
        number().prop_map(ParameterValue::SmallerThan),
        number().prop_map(ParameterValue::UnequalTo),
        [number(), number()].prop_map(ParameterValue::Range),
        vec(number(), 1..4).prop_map(ParameterValue::List),
        vec(number(), 2..4).prop_map(ParameterValue::Alternatives),
    ];
    prop_oneof![
        numeric.prop_map(|value| Parameter { name: "tman/pdr".into(), value }),
        any::<bool>().prop_map(|on| Parameter::new("gm/rsb", on)),
        "[ !#-~é]{0,200}".prop_map(|realm| Parameter::new("ipdc/realm", Value::quoted(&realm))),
        vec(any::<u8>(), 1..300).prop_map(|id| Parameter::new("xg/id", Value::octets(&id))),
    ]
}

fn stream() -> impl Strategy<Value = Stream> {
    let modes = [StreamMode::SendOnly, StreamMode::ReceiveOnly, StreamMode::SendReceive];
    let description = || option::of("v=0(\n[cmab]=[ -~]{0,30}[!-~]){0,5}");
    (any::<u16>(), select(modes.to_vec()), vec(property(), 0..3), description(), description())
        .prop_map(|(id, mode, properties, local, remote)| {
            let control = LocalControl { mode: Some(mode), properties, ..LocalControl::default() };
            Stream {
                id: Some(StreamId(id)),
                control: Some(control),
                local,
                remote,
                statistics: None,
            }
        })
}

fn termination() -> impl Strategy<Value = TerminationId> {
    "ROOT|[$*]|ip/[$*]|ip/[1-9][0-9]{0,7}|bin/([0-9A-F]{2}){1,3}"
        .prop_map(|name| name.as_str().into())
}

fn command() -> impl Strategy<Value = Command> {
    let verb = select(vec![Verb::Add, Verb::Move, Verb::Modify]);
    (verb, termination(), any::<(bool, bool, u32)>(), vec(stream(), 1..3)).prop_map(
        |(verb, termination, (optional, wildcard_reply, id), streams)| {
            let events = vec![RequestedEvent::new("g/cause")];
            Command { optional, wildcard_reply, ..Command::new(verb, termination) }
                .with(Media { state: None, streams })
                .with(Events { request_id: Some(RequestId(id)), events })
        },
    )
}

fn action_reply() -> impl Strategy<Value = ActionReply> {
    let error = (0..10_000_u16, "[ !#-~]{0,40}")
        .prop_map(|(code, text)| ErrorDescriptor::new(ErrorCode(code), text));
    let subtracted = (termination(), any::<u64>()).prop_map(|(termination, octets)| {
        CommandReply::new(Verb::Subtract, termination).with(vec![Statistic::new("rtp/os", octets)])
    });
    (any::<u32>(), vec(subtracted, 0..3), option::of(error)).prop_map(
        |(context, commands, error)| ActionReply {
            error,
            ..ActionReply::new(ContextId(context), commands)
        },
    )
}

fn transaction() -> impl Strategy<Value = Transaction> {
    let id = || any::<u32>().prop_map(TransactionId);
    let action = (any::<u32>(), vec(command(), 1..3))
        .prop_map(|(context, commands)| Action::new(ContextId(context), commands));
    prop_oneof![
        (id(), vec(action, 1..3))
            .prop_map(|(id, actions)| Transaction::Request(Request { id, actions })),
        (id(), vec(action_reply(), 1..3))
            .prop_map(|(id, actions)| Transaction::Reply(Reply::new(id, Ok(actions)))),
        id().prop_map(Transaction::Pending),
        vec((id(), id()).prop_map(|(first, last)| first..=last), 1..4)
            .prop_map(Transaction::Acknowledgement),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(3525),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn generated_messages(
        version in 1..=3_u8,
        (address, port) in any::<(std::net::IpAddr, Option<u16>)>(),
        transactions in vec(transaction(), 1..4),
    ) {
        let message = Message::new(version, MessageId::Address(address, port), transactions);
        for encoding in ENCODINGS {
            let read = Message::decode(&message.encode(encoding).unwrap());
            prop_assert_eq!(read.as_ref(), Ok(&message), "{:?}", encoding);
        }
    }
}
