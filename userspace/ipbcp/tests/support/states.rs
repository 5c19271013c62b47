//! Bearers in every state, for damaged input. The fuzz target uses them too.

use std::sync::LazyLock;

use trgw_ipbcp::{Bearer, Media, Message, Output, Tones};

use super::support::*;

/// A bearer in every state, and the messages that led there.
pub static SAMPLES: LazyLock<(Vec<Bearer>, Vec<String>)> = LazyLock::new(|| {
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

/// Has `bearer` take `data` and accept what it is offered. All that it sends must be readable.
pub fn deliver(bearer: &mut Bearer, data: &[u8], seconds: u64) {
    if let Ok(message) = Message::decode(data.get(2..).unwrap_or_default()) {
        assert!(message.to_string().starts_with("v=0\r\n"));
    }
    let mut outputs = bearer.handle_timeout(at(seconds));
    outputs.extend(bearer.receive(data, at(seconds)));
    let answer = match outputs.last() {
        Some(Output::Offered(offer)) => {
            let local = if offer.addresses[0].is_ipv4() { RECEIVING_IPV4 } else { RECEIVING_IPV6 };
            bearer.accept(local, &offer.media).unwrap()
        }
        Some(Output::ModificationOffered(media)) => bearer.accept_modification(media).unwrap(),
        _ => Vec::new(),
    };
    outputs.extend(answer);
    for output in outputs {
        if let Output::Send(data) = output
            && let Some(text) = data.strip_prefix(b"  ")
        {
            assert!(!Message::decode(text).unwrap().announcements.is_empty());
            str::from_utf8(text).unwrap().parse::<trgw_sdp::Session>().unwrap().validate().unwrap();
        }
    }
}
