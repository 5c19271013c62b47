//! One payload format, as signalling names it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use trgw_ipbcp::Encoding;
use trgw_sdp::{Field, RtpMap};

/// The highest clock rate that a stream can have.
pub const MAX_CLOCK_RATE: u32 = 1_000_000;

pub(crate) const DYNAMIC_TYPES: RangeInclusive<u8> = 96..=127;
/// The payload types that RFC 3551 assigns.
pub(crate) const STATIC_TYPES: RangeInclusive<u8> = 0..=34;
const STATIC_AUDIO_TYPES: RangeInclusive<u8> = 0..=23;

const NB: (&str, u32) = ("VND.3GPP.IUFP", 16_000);
/// Encodings that have no static payload type, with their clock rates.
const DYNAMIC_ENCODINGS: [(&str, u32); 10] = [
    NB,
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

/// A codec. On a bearer, what is `None` is left to the side that sends the Request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Codec {
    /// Its name and clock rate.
    pub encoding: Encoding,
    /// Its payload type. A bearer echoes the one that its peer offers, whatever this says.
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
        Self::new(Encoding::new(NB.0, NB.1))
    }

    /// The codec with this IANA name, if the name is enough to tell its clock rate.
    pub fn named(name: &str) -> Option<Self> {
        let dynamic = DYNAMIC_ENCODINGS.map(|(name, clock_rate)| Encoding::new(name, clock_rate));
        let mut known = STATIC_AUDIO_TYPES.filter_map(assigned).chain(dynamic);
        known.find(|encoding| encoding.name.eq_ignore_ascii_case(name)).map(Self::new)
    }

    /// The codec of an `a=rtpmap`, unless that leaves something open.
    pub fn from_rtp_map(map: &RtpMap) -> Option<Self> {
        let mut encoding = Encoding::new(map.encoding.value()?, *map.clock_rate.value()?);
        encoding.channels = map.parameters.as_deref().map_or(Some(1), |it| it.parse().ok())?;
        Some(Self { payload_type: map.payload_type.value().copied(), ..Self::new(encoding) })
    }

    /// Its `a=rtpmap`.
    pub fn rtp_map(&self) -> RtpMap {
        let Encoding { name, clock_rate, channels, .. } = &self.encoding;
        RtpMap {
            payload_type: self.payload_type.map_or(Field::Unspecified, Field::Value),
            parameters: (*channels != 1).then(|| channels.to_string()),
            ..RtpMap::new(0, name, *clock_rate)
        }
    }

    /// Whether its encoding is `name`, in any case.
    pub fn is(&self, name: &str) -> bool {
        self.encoding.name.eq_ignore_ascii_case(name)
    }

    /// Whether it is the Nb user plane.
    pub fn is_nb(&self) -> bool {
        self.is(NB.0) && self.encoding.clock_rate == NB.1 && self.encoding.channels == 1
    }

    /// Whether it is `telephone-event`.
    pub fn is_events(&self) -> bool {
        self.is("telephone-event")
    }

    /// Whether it only accompanies a codec, as telephone events and comfort noise do.
    pub fn is_auxiliary(&self) -> bool {
        self.is_events() || self.is("CN")
    }

    /// The payload type, if it is one that two legs may have agreed differently.
    pub fn dynamic_type(&self) -> Option<u8> {
        self.payload_type.filter(|number| DYNAMIC_TYPES.contains(number))
    }

    /// Its own payload type, else the one that RFC 3551 assigns to it.
    pub fn payload_type_or_static(&self) -> Option<u8> {
        let is_its_own = |&number: &u8| assigned(number).as_ref() == Some(&self.encoding);
        self.payload_type.or_else(|| STATIC_TYPES.into_iter().find(is_its_own))
    }

    /// The names and values of its `a=fmtp`. A name alone is a switch that is on.
    pub(crate) fn parameter_pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        let all = self.parameters.iter().flat_map(|text| text.split(';'));
        all.filter(|parameter| !parameter.trim().is_empty()).map(|parameter| {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, "1"));
            (name.trim(), value.trim())
        })
    }

    pub(crate) fn parameter(&self, wanted: &str) -> Option<&str> {
        let found = self.parameter_pairs().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, value)| value)
    }

    pub(crate) fn has(&self, switch: &str) -> bool {
        self.parameter(switch).is_some_and(|value| value != "0")
    }

    /// The two packings of AMR cannot read each other (RFC 4867 8.3.1).
    pub(crate) fn is_octet_aligned(&self) -> bool {
        self.has("octet-align")
    }
}

/// What RFC 3551 assigns to a static payload type.
pub(crate) fn assigned(payload_type: u8) -> Option<Encoding> {
    Some(Codec::from_rtp_map(&RtpMap::for_static_type(payload_type)?)?.encoding)
}
