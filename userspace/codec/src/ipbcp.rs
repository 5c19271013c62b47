//! Codecs as the media of IPBCP (Q.1970 6.2), which name one codec at a time.

use trgw_ipbcp::{Encoding, Media};

use crate::{
    codec::{Codec, DYNAMIC_TYPES, assigned},
    list::CodecList,
};

/// The codec that `media` announce.
pub fn codec(media: &Media) -> Option<Codec> {
    Some(Codec {
        encoding: media.encoding.clone().or_else(|| assigned(media.payload_type))?,
        payload_type: Some(media.payload_type),
        parameters: media.parameters.clone(),
        packet_time: media.packet_time,
    })
}

/// That codec, and the telephone events beside it.
pub fn codecs(media: &Media) -> CodecList {
    let events = media.tones.as_ref().map(|tones| Codec {
        payload_type: Some(tones.payload_type),
        ..Codec::new(Encoding::new("telephone-event", tones.clock_rate))
    });
    [codec(media), events].into_iter().flatten().collect()
}

/// The media that offer `codec`, with the `usual` payload type if it needs a dynamic one.
pub fn offer(codec: &Codec, usual: u8) -> Media {
    let payload_type = codec.payload_type_or_static().unwrap_or(usual);
    let mut media = Media::audio(payload_type, Some(codec.encoding.clone()));
    media.parameters = codec.parameters.clone();
    media.packet_time = codec.packet_time;
    media
}

/// The same in place of the `current` media. Packets of the two must not be confused, so a new
/// encoding gets a new dynamic type.
pub fn offer_after(codec: &Codec, current: &Media, usual: u8) -> Media {
    let (first, last) = DYNAMIC_TYPES.into_inner();
    let number = match current.payload_type {
        number if carry(current, codec) => number,
        number if number != usual => usual,
        number if number == last => first,
        number => number + 1,
    };
    offer(codec, number)
}

/// The media with which to accept the peer's `offer`, if that is of the `wanted` codec.
pub fn answer(wanted: &Codec, offer: &Media) -> Option<Media> {
    let is_packed_alike = wanted.parameters.is_none()
        || wanted.is_octet_aligned() == codec(offer)?.is_octet_aligned();
    let mut media = offer.clone();
    media.packet_time = wanted.packet_time.or(offer.packet_time);
    (carry(offer, wanted) && is_packed_alike).then_some(media)
}

/// Whether `media` are all that `wanted` asks for.
pub fn satisfy(media: &Media, wanted: &Codec) -> bool {
    carry(media, wanted)
        && wanted.payload_type.is_none_or(|number| number == media.payload_type)
        && (wanted.parameters.is_none() || wanted.parameters == media.parameters)
        && (wanted.packet_time.is_none() || wanted.packet_time == media.packet_time)
}

/// Whether `media` are RTP audio in the encoding of `wanted`.
fn carry(media: &Media, wanted: &Codec) -> bool {
    media.kind.eq_ignore_ascii_case("audio")
        && media.transport.eq_ignore_ascii_case("RTP/AVP")
        && codec(media).is_some_and(|theirs| theirs.encoding == wanted.encoding)
}
