//! Codecs as the formats of an SDP media description (RFC 8866 5.14, 6.6 and 6.15).

use std::mem;

use trgw_sdp::{Field, Media, MediaLine};

use crate::{codec::Codec, sending::USUAL_PACKET_TIME};

/// The attributes whose value starts with a payload type.
const PER_FORMAT: [&str; 4] = ["rtpmap", "fmtp", "rtcp-fb", "imageattr"];

/// The codecs of `media`, whose `m=` line is `line`, the preferred first. A format is left out if
/// the description does not say what it is.
pub fn codecs(media: &Media, line: &MediaLine) -> Vec<Codec> {
    if !line.is_rtp() {
        return Vec::new();
    }
    let time = |name| media.attribute(name)?.trim().split('.').next()?.parse::<u32>().ok();
    let packet_time = time("ptime").or(time("maxptime").filter(|&most| most < USUAL_PACKET_TIME));
    let read = |number| {
        let codec = Codec::from_rtp_map(&media.rtp_map(number).ok()??)?;
        Some(Codec { parameters: parameters(media, number), packet_time, ..codec })
    };
    payload_types(line).filter_map(read).collect()
}

/// Whether `line` has a profile of SRTP.
pub fn is_srtp(line: &MediaLine) -> bool {
    line.is_rtp() && line.protocol.value().is_some_and(|it| it.to_uppercase().contains("SAVP"))
}

/// Leaves `media` and its `line` with the payload types `kept`, in that order.
pub(crate) fn keep_only(media: &mut Media, line: &mut MediaLine, kept: &[u8]) {
    let removed: Vec<_> = payload_types(line).filter(|number| !kept.contains(number)).collect();
    line.formats = kept.iter().map(|number| Field::Value(number.to_string())).collect();
    media.remove(|line| {
        line.attribute().is_some_and(|attribute| {
            let number = attribute.value.split(' ').next().and_then(|first| first.parse().ok());
            PER_FORMAT.iter().any(|name| name.eq_ignore_ascii_case(attribute.name))
                && number.is_some_and(|number| removed.contains(&number))
        })
    });
}

/// Each payload type of `line` once, however often the line repeats it.
pub(crate) fn payload_types(line: &MediaLine) -> impl Iterator<Item = u8> {
    let mut seen = [false; 128];
    line.payload_types().filter(move |&number| !mem::replace(&mut seen[usize::from(number)], true))
}

fn parameters(media: &Media, number: u8) -> Option<String> {
    media.attribute_values("fmtp").find_map(|value| {
        let (format, parameters) = value.trim().split_once(' ')?;
        (format.parse() == Ok(number)).then(|| parameters.trim().into())
    })
}
