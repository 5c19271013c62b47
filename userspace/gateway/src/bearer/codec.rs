//! What a controller wants a bearer to carry, and the media of IPBCP that stand for it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use trgw_ipbcp::{Encoding, Media};
use trgw_sdp::RtpMap;

const DYNAMIC_TYPES: RangeInclusive<u8> = 96..=127;
const STATIC_AUDIO_TYPES: RangeInclusive<u8> = 0..=23;
/// Encodings that have no static payload type, with their clock rates.
const DYNAMIC_ENCODINGS: [(&str, u32); 10] = [
    ("VND.3GPP.IUFP", 16_000),
    ("AMR", 8000),
    ("AMR-WB", 16_000),
    ("GSM-EFR", 8000),
    ("GSM-HR-08", 8000),
    ("G726-16", 8000),
    ("G726-24", 8000),
    ("G726-32", 8000),
    ("G726-40", 8000),
    ("CLEARMODE", 8000),
];

/// A codec. What is `None` is left to the side that sends the Request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Codec {
    /// Its name and clock rate.
    pub encoding: Encoding,
    /// The payload type to offer. One that the peer offers is echoed, whatever this says.
    pub payload_type: Option<u8>,
    /// Its `a=fmtp`, without the payload type.
    pub parameters: Option<String>,
    /// Its `a=ptime`, in milliseconds.
    pub packet_time: Option<u32>,
}

impl Codec {
    /// `encoding`, with all else left open.
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, payload_type: None, parameters: None, packet_time: None }
    }

    /// The Nb user plane, whichever codec is inside it (TS 29.414 6.3.3.5).
    pub fn nb() -> Self {
        let (name, clock_rate) = DYNAMIC_ENCODINGS[0];
        Self::new(Encoding::new(name, clock_rate))
    }

    /// The codec with this IANA name, if the name is enough to tell its clock rate.
    pub fn named(name: &str) -> Option<Self> {
        let dynamic = DYNAMIC_ENCODINGS.map(|(name, clock_rate)| Encoding::new(name, clock_rate));
        let mut known = STATIC_AUDIO_TYPES.filter_map(assigned).chain(dynamic);
        known.find(|encoding| encoding.name.eq_ignore_ascii_case(name)).map(Self::new)
    }

    /// The codec of an `a=rtpmap`, unless that leaves something open.
    pub fn mapped(map: &RtpMap) -> Option<Self> {
        let mut encoding = Encoding::new(map.encoding.value()?, *map.clock_rate.value()?);
        encoding.channels = map.parameters.as_deref().map_or(Some(1), |it| it.parse().ok())?;
        Some(Self { payload_type: map.payload_type.value().copied(), ..Self::new(encoding) })
    }

    /// The codec that `media` announce.
    pub fn of(media: &Media) -> Option<Self> {
        Some(Self {
            encoding: media.encoding.clone().or_else(|| assigned(media.payload_type))?,
            payload_type: Some(media.payload_type),
            parameters: media.parameters.clone(),
            packet_time: media.packet_time,
        })
    }

    /// Whether it is the Nb user plane.
    pub fn is_nb(&self) -> bool {
        self.encoding == Self::nb().encoding
    }

    /// The payload type, if it is one that two legs may have agreed differently.
    pub fn dynamic_type(&self) -> Option<u8> {
        self.payload_type.filter(|number| DYNAMIC_TYPES.contains(number))
    }

    /// Its own payload type, else the one that RFC 3551 assigns to it.
    pub fn payload_type_or_static(&self) -> Option<u8> {
        let is_its_own = |&number: &u8| assigned(number).as_ref() == Some(&self.encoding);
        self.payload_type.or_else(|| (0..*DYNAMIC_TYPES.start()).find(is_its_own))
    }

    /// The media to offer, with the `usual` payload type if it has none and needs a dynamic one.
    pub(super) fn offer(&self, usual: u8) -> Media {
        let payload_type = self.payload_type_or_static().unwrap_or(usual);
        let mut media = Media::audio(payload_type, Some(self.encoding.clone()));
        (media.parameters, media.packet_time) = (self.parameters.clone(), self.packet_time);
        media
    }

    /// The same in place of the `current` media. Packets of the two must not be confused, so a new
    /// encoding gets a new dynamic type.
    pub(super) fn offer_after(&self, current: &Media, usual: u8) -> Media {
        let (first, last) = DYNAMIC_TYPES.into_inner();
        self.offer(match current.payload_type {
            number if self.encodes(current) => number,
            number if number != usual => usual,
            number if number == last => first,
            number => number + 1,
        })
    }

    /// The media with which to accept the peer's `offer`, if that is of this codec.
    pub(super) fn answer(&self, offer: &Media) -> Option<Media> {
        let mut media = offer.clone();
        media.packet_time = self.packet_time.or(offer.packet_time);
        // The two packings of AMR cannot read each other (RFC 4867 8.3.1).
        let is_aligned = |parameters: &str| parameters.replace(' ', "").contains("octet-align=1");
        let theirs = is_aligned(offer.parameters.as_deref().unwrap_or_default());
        let is_packed_alike =
            self.parameters.as_deref().is_none_or(|own| is_aligned(own) == theirs);
        (self.encodes(offer) && is_packed_alike).then_some(media)
    }

    /// Whether `media` are all that it asks for.
    pub(super) fn is_met_by(&self, media: &Media) -> bool {
        self.encodes(media)
            && self.payload_type.is_none_or(|number| number == media.payload_type)
            && (self.parameters.is_none() || self.parameters == media.parameters)
            && (self.packet_time.is_none() || self.packet_time == media.packet_time)
    }

    fn encodes(&self, media: &Media) -> bool {
        media.kind.eq_ignore_ascii_case("audio")
            && media.transport.eq_ignore_ascii_case("RTP/AVP")
            && Self::of(media).is_some_and(|theirs| theirs.encoding == self.encoding)
    }
}

/// What RFC 3551 assigns to a static payload type.
fn assigned(payload_type: u8) -> Option<Encoding> {
    Some(Codec::mapped(&RtpMap::for_static_type(payload_type)?)?.encoding)
}
