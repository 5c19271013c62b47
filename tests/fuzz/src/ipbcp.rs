//! Tunnel data, to a bearer in the state that the first octet chooses. It accepts what it is offered.

#[path = "../../../userspace/ipbcp/tests/support/mod.rs"]
#[expect(clippy::panic, reason = "a finding is a panic")]
mod support;

use std::sync::LazyLock;

use trgw_ipbcp::{Bearer, Media, Message, Output, Tones};

use self::support::*;

/// A bearer in every state, and the messages that led there.
static SAMPLES: LazyLock<(Vec<Bearer>, Vec<String>)> = LazyLock::new(|| {
    let mut rich = amr();
    rich.parameters = Some("octet-align=1".into());
    (rich.packet_time, rich.tones) = (Some(20), Some(Tones::new(101, "0-15")));
    let (mut bearers, mut messages) = (vec![general(), version_1(), nb()], Vec::new());
    for (bearer, offered, media) in
        [(general(), ONE, rich), (general(), BOTH, amr()), (nb(), ONE, Media::nb(96))]
    {
        let call = Call::new(bearer, offered, &media, RECEIVING_IPV4);
        messages.extend([call.request.clone(), call.accepted.clone()]);
        messages.extend(["Rejected", "Confused"].map(|kind| call.request.replace("Request", kind)));
        bearers.push(call.initiating.clone());
        for mut side in <[Bearer; 2]>::from(call.established()) {
            bearers.push(side.clone());
            messages.extend(side.modify(&media, at(1)).map(|outputs| sent(&outputs)));
            bearers.push(side);
        }
    }
    (bearers, messages)
});

pub fn seeds() -> Vec<Vec<u8>> {
    let (bearers, messages) = &*SAMPLES;
    let to = |state| messages.iter().map(move |text| [&[state as u8], text.as_bytes()].concat());
    (0..bearers.len()).flat_map(to).collect()
}

pub fn exercise(input: &[u8]) {
    let Some((&state, input)) = input.split_first() else { return };
    let mut bearer = SAMPLES.0[usize::from(state) % SAMPLES.0.len()].clone();
    for (data, seconds) in crate::messages(input).zip([1, 3, 6, 40]) {
        if let Ok(message) = Message::decode(data.get(2..).unwrap_or_default()) {
            assert!(message.to_string().starts_with("v=0\r\n"));
        }
        let mut outputs = bearer.handle_timeout(at(seconds));
        outputs.extend(bearer.receive(data, at(seconds)));
        outputs.extend(match outputs.last() {
            Some(Output::Offered(offer)) => {
                let is_ipv4 = offer.addresses[0].is_ipv4();
                let local = if is_ipv4 { RECEIVING_IPV4 } else { RECEIVING_IPV6 };
                bearer.accept(local, &offer.media).unwrap()
            }
            Some(Output::ModificationOffered(media)) => bearer.accept_modification(media).unwrap(),
            _ => Vec::new(),
        });
        outputs.iter().for_each(check_readable);
    }
}

fn check_readable(output: &Output) {
    if let Output::Send(data) = output
        && let Some(text) = data.strip_prefix(b"  ")
    {
        assert!(!Message::decode(text).unwrap().announcements.is_empty());
        str::from_utf8(text).unwrap().parse::<trgw_sdp::Session>().unwrap().validate().unwrap();
    }
}
