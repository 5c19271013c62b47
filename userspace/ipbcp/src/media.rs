//! What a bearer carries: a media announcement without its port, and the media attributes (6.2).

use std::ops::RangeInclusive;

use trgw_sdp::RtpMap;

use crate::Fault;

pub(crate) const DYNAMIC_PAYLOAD_TYPES: RangeInclusive<u8> = 96..=127;
pub(crate) const TONE_ENCODING: &str = "telephone-event";

/// The media of a bearer. IPBCP allows exactly one payload type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Media {
    /// Such as `audio`.
    pub kind: String,
    /// Such as `RTP/AVP`.
    pub transport: String,
    /// The RTP payload type, from 0 to 127.
    pub payload_type: u8,
    /// Its `a=rtpmap`, which a dynamic payload type needs.
    pub encoding: Option<Encoding>,
    /// Its `a=fmtp`, without the payload type.
    pub parameters: Option<String>,
    /// `a=ptime`, in milliseconds. The two sides may differ.
    pub packet_time: Option<u32>,
    /// The tone and signal capabilities. The two sides may differ.
    pub tones: Option<Tones>,
}

/// What a payload type stands for. Names compare without regard to case.
#[derive(Clone, Debug, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Encoding {
    /// Such as `AMR`.
    pub name: String,
    /// Of the RTP timestamp, in hertz.
    pub clock_rate: u32,
    /// The number of audio channels.
    pub channels: u8,
}

/// DTMF digits and other tones and signals, as the telephone events of RFC 2833.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Tones {
    /// The payload type of the events, which is not that of the media.
    pub payload_type: u8,
    /// Of the RTP timestamp, in hertz.
    pub clock_rate: u32,
    /// Such as `0-15`.
    pub events: String,
}

impl Media {
    /// Audio over `RTP/AVP`, with no optional attributes.
    pub fn audio(payload_type: u8, encoding: Option<Encoding>) -> Self {
        Self {
            kind: "audio".into(),
            transport: "RTP/AVP".into(),
            payload_type,
            encoding,
            parameters: None,
            packet_time: None,
            tones: None,
        }
    }

    /// The media of an Nb bearer (TS 29.414 6.3.3.4, 6.3.3.5), for a payload type from 96 to 127.
    pub fn nb(payload_type: u8) -> Self {
        Self::audio(payload_type, Some(Encoding::new("VND.3GPP.IUFP", 16_000)))
    }

    /// The encoding that is written, or else the one that RFC 3551 assigns.
    pub(crate) fn effective_encoding(&self) -> Option<Encoding> {
        let assigned = || Encoding::of(&RtpMap::for_static_type(self.payload_type)?);
        self.encoding.clone().or_else(assigned)
    }

    /// Refuses what has no meaning, or would not be read back as it was written.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        let highest = *DYNAMIC_PAYLOAD_TYPES.end();
        let encoding_is_sound = match &self.encoding {
            Some(Encoding { name, clock_rate, channels }) => {
                is_token(name) && *clock_rate > 0 && *channels > 0
            }
            None => !DYNAMIC_PAYLOAD_TYPES.contains(&self.payload_type),
        };
        let tones_are_sound = self.tones.as_ref().is_none_or(|tones| {
            tones.payload_type <= highest
                && tones.payload_type != self.payload_type
                && tones.clock_rate > 0
                && is_text(&tones.events)
        });
        let parts = [
            ("media type", is_token(&self.kind)),
            ("transport", self.transport.split('/').all(is_token)),
            ("payload type", self.payload_type <= highest),
            ("encoding", encoding_is_sound),
            ("format parameters", self.parameters.as_deref().is_none_or(is_text)),
            ("tone capabilities", tones_are_sound),
        ];
        first_false(parts).map_or(Ok(()), |part| Err(Fault::Unacceptable(part)))
    }

    /// Checks that the `m=` lines agree but for the port.
    pub(crate) fn check_same_announcement(&self, other: &Self) -> Result<(), Fault> {
        let parts = [
            ("media type", self.kind.eq_ignore_ascii_case(&other.kind)),
            ("transport", self.transport.eq_ignore_ascii_case(&other.transport)),
            ("payload type", self.payload_type == other.payload_type),
        ];
        first_false(parts).map_or(Ok(()), |part| Err(Fault::Differs(part)))
    }

    /// Checks that this is `request` but for the packet time and the tones (8.1.1, 8.2.1).
    pub(crate) fn check_answers(&self, request: &Self) -> Result<(), Fault> {
        self.check_same_announcement(request)?;
        let parts = [
            ("encoding", self.effective_encoding() == request.effective_encoding()),
            ("format parameter list", self.parameters == request.parameters),
        ];
        first_false(parts).map_or(Ok(()), |part| Err(Fault::Differs(part)))
    }

    /// Takes from `other` what this leaves unsaid about the same payload type.
    pub(crate) fn complete_format(&mut self, other: &Self) {
        if self.payload_type != other.payload_type {
            return;
        }
        self.encoding = self.encoding.take().or_else(|| other.encoding.clone());
        if self.effective_encoding() == other.effective_encoding() {
            self.parameters = self.parameters.take().or_else(|| other.parameters.clone());
        }
    }

    /// This with `change` applied, which need only have the attributes that change (8.2.1).
    pub(crate) fn modified(&self, change: &Self) -> Result<Self, Fault> {
        // 8.2: of the announcement, only the format may change.
        self.check_same_announcement(&Self { payload_type: self.payload_type, ..change.clone() })?;
        let mut media = change.clone();
        media.complete_format(self);
        media.packet_time = media.packet_time.or(self.packet_time);
        let kept = self.tones.clone().filter(|tones| tones.payload_type != media.payload_type);
        media.tones = media.tones.or(kept);
        Ok(media)
    }
}

impl Encoding {
    /// An encoding with one channel.
    pub fn new(name: &str, clock_rate: u32) -> Self {
        Self { name: name.into(), clock_rate, channels: 1 }
    }

    pub(crate) fn of(map: &RtpMap) -> Option<Self> {
        Some(Self {
            name: map.encoding.value()?.clone(),
            clock_rate: *map.clock_rate.value()?,
            channels: map.parameters.as_deref().map_or(Some(1), |text| text.parse().ok())?,
        })
    }
}

impl PartialEq for Encoding {
    fn eq(&self, other: &Self) -> bool {
        self.name.eq_ignore_ascii_case(&other.name)
            && (self.clock_rate, self.channels) == (other.clock_rate, other.channels)
    }
}

impl Tones {
    /// Events on a clock of 8,000 Hz.
    pub fn new(payload_type: u8, events: &str) -> Self {
        Self { payload_type, clock_rate: 8000, events: events.into() }
    }
}

fn first_false<const N: usize>(parts: [(&'static str, bool); N]) -> Option<&'static str> {
    parts.into_iter().find(|(_, holds)| !holds).map(|(name, _)| name)
}

fn is_token(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._+".contains(&byte))
}

fn is_text(text: &str) -> bool {
    !text.is_empty() && text == text.trim_ascii() && !text.contains(char::is_control)
}
