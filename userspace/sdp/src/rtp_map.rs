//! The `a=rtpmap` attribute (RFC 8866 clause 6.6), and the payload types that need none.

use std::fmt;
use std::str::FromStr;

use crate::{Cause, Field, field};

/// RFC 3551, tables 4 and 5: payload type, encoding and clock rate.
const STATIC_TYPES: &[(u8, &str, u32)] = &[
    (0, "PCMU", 8000),
    (3, "GSM", 8000),
    (4, "G723", 8000),
    (5, "DVI4", 8000),
    (6, "DVI4", 16_000),
    (7, "LPC", 8000),
    (8, "PCMA", 8000),
    (9, "G722", 8000),
    (STEREO_L16, "L16", 44_100),
    (11, "L16", 44_100),
    (12, "QCELP", 8000),
    (13, "CN", 8000),
    (14, "MPA", 90_000),
    (15, "G728", 8000),
    (16, "DVI4", 11_025),
    (17, "DVI4", 22_050),
    (18, "G729", 8000),
    (25, "CelB", 90_000),
    (26, "JPEG", 90_000),
    (28, "nv", 90_000),
    (31, "H261", 90_000),
    (32, "MPV", 90_000),
    (33, "MP2T", 90_000),
    (34, "H263", 90_000),
];

/// The one static type that has two channels.
const STEREO_L16: u8 = 10;

/// What an RTP payload type stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RtpMap {
    /// From 0 to 127.
    pub payload_type: Field<u8>,
    /// Such as `PCMA`. Encodings compare without regard to case.
    pub encoding: Field<String>,
    /// Of the RTP timestamp, in hertz. It may be left out after a wildcard encoding.
    pub clock_rate: Field<u32>,
    /// For audio, the number of channels.
    pub parameters: Option<String>,
}

impl RtpMap {
    pub(crate) const MAX_PAYLOAD_TYPE: u8 = 127;

    /// A mapping without parameters.
    pub fn new(payload_type: u8, encoding: &str, clock_rate: u32) -> Self {
        Self {
            payload_type: payload_type.into(),
            encoding: encoding.into(),
            clock_rate: clock_rate.into(),
            parameters: None,
        }
    }

    /// What RFC 3551 assigns to `payload_type`, if anything.
    pub fn for_static_type(payload_type: u8) -> Option<Self> {
        let &(_, encoding, rate) = STATIC_TYPES.iter().find(|entry| entry.0 == payload_type)?;
        let parameters = (payload_type == STEREO_L16).then(|| "2".into());
        Some(Self { parameters, ..Self::new(payload_type, encoding, rate) })
    }

    /// Whether the encoding is `name`, in any case.
    pub fn is(&self, name: &str) -> bool {
        self.encoding.value().is_some_and(|encoding| encoding.eq_ignore_ascii_case(name))
    }
}

impl FromStr for RtpMap {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let mut fields = text.split_ascii_whitespace();
        let payload_type = field::next("payload type", &mut fields)?;
        if let Field::Value(number) = payload_type
            && number > Self::MAX_PAYLOAD_TYPE
        {
            return Err(Cause::Invalid("payload type", format!("{number}")));
        }
        let mut parts = fields.next().unwrap_or_default().splitn(3, '/');
        let encoding: Field<String> = field::parse("encoding", parts.next().unwrap_or_default())?;
        let clock_rate = match (parts.next(), &encoding) {
            (None, Field::Choose) => Field::Choose,
            (None, Field::Unspecified) => Field::Unspecified,
            (rate, _) => field::parse("clock rate", rate.unwrap_or_default())?,
        };
        if clock_rate == Field::Value(0) {
            return Err(Cause::Invalid("clock rate", "0".into()));
        }
        let parameters = parts.next().map(String::from);
        field::end(fields).map(|()| Self { payload_type, encoding, clock_rate, parameters })
    }
}

impl fmt::Display for RtpMap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}/{}", self.payload_type, self.encoding, self.clock_rate)?;
        self.parameters.iter().try_for_each(|parameters| write!(formatter, "/{parameters}"))
    }
}
