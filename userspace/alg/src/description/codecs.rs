//! Leaving codecs out of a media description. The packets are not changed.

use trgw_sdp::{Field, Media, MediaLine, RtpMap};

use crate::{CodecFilter, Error};

/// The attributes whose value starts with a payload type.
const PER_FORMAT: [&str; 4] = ["rtpmap", "fmtp", "rtcp-fb", "imageattr"];

pub(super) fn filter(
    media: &mut Media,
    line: &mut MediaLine,
    filter: &CodecFilter,
) -> Result<(), Error> {
    if filter.strip.is_empty() && filter.offer.is_empty() {
        return Ok(());
    }
    // Each payload type is judged once, however often the line repeats it.
    let mut judged = [false; 128];
    let (mut kept, mut stripped) = (Vec::new(), Vec::new());
    for format in line.payload_types() {
        if std::mem::replace(&mut judged[usize::from(format)], true) {
            continue;
        }
        let map = media.rtp_map(format)?;
        let place = |names: &[&str]| names.iter().position(|name| is_named(map.as_ref(), name));
        match (place(&filter.offer), place(&filter.except), place(&filter.strip)) {
            (None, None, Some(_)) => stripped.push(format),
            (rank, ..) => kept.push((rank.unwrap_or(usize::MAX), format)),
        }
    }
    if kept.is_empty() {
        let kind = &line.kind;
        // Scripts strip all but some audio codecs, and mean nothing by that for other media.
        if !kind.to_string().eq_ignore_ascii_case("audio") {
            return Ok(());
        }
        return Err(Error::invalid(format_args!("codec-strip leaves no codec for {kind}")));
    }
    kept.sort_by_key(|&(rank, _)| rank);
    line.formats = kept.iter().map(|(_, format)| Field::Value(format.to_string())).collect();
    media.remove(|line| {
        line.attribute().is_some_and(|attribute| {
            let format = attribute.value.split(' ').next().and_then(|first| first.parse().ok());
            PER_FORMAT.iter().any(|name| name.eq_ignore_ascii_case(attribute.name))
                && format.is_some_and(|format| stripped.contains(&format))
        })
    });
    Ok(())
}

fn is_named(map: Option<&RtpMap>, name: &str) -> bool {
    let mut parts = name.split('/');
    let (encoding, rate) = (parts.next().unwrap_or_default(), parts.next());
    name == "all"
        || map.is_some_and(|map| {
            map.encoding.value().is_some_and(|own| own.eq_ignore_ascii_case(encoding))
                && rate.is_none_or(|rate| rate.parse() == Ok(map.clock_rate))
        })
}
