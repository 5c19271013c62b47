//! The `m=` line (RFC 8866 clause 5.14).

use std::fmt;
use std::str::FromStr;

use crate::{Cause, Field, RtpMap, field};

/// What kind of media goes to which port, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MediaLine {
    /// Such as `audio` or `image`.
    pub kind: Field<String>,
    /// Zero rejects or removes the stream (RFC 3264 clause 6).
    pub port: Field<u16>,
    /// The number after a slash, for layered media on several ports.
    pub port_count: Option<Field<u16>>,
    /// Such as `RTP/AVP` or `udptl`.
    pub protocol: Field<String>,
    /// For RTP, payload types in order of preference. An empty list is written as `-`.
    pub formats: Vec<Field<String>>,
}

impl MediaLine {
    /// A line for one port.
    pub fn new<F: ToString>(
        kind: &str,
        port: u16,
        protocol: &str,
        formats: impl IntoIterator<Item = F>,
    ) -> Self {
        Self {
            kind: kind.into(),
            port: port.into(),
            port_count: None,
            protocol: protocol.into(),
            formats: formats.into_iter().map(|format| format.to_string().as_str().into()).collect(),
        }
    }

    /// Whether the protocol is a profile of RTP, such as `RTP/SAVPF` or `UDP/TLS/RTP/SAVP`.
    pub fn is_rtp(&self) -> bool {
        let mut layers = self.protocol.value().into_iter().flat_map(|protocol| protocol.split('/'));
        layers.any(|layer| layer.eq_ignore_ascii_case("RTP"))
    }

    /// The formats that are RTP payload types.
    pub fn payload_types(&self) -> impl Iterator<Item = u8> {
        let numbers = self.formats.iter().filter_map(|format| format.value()?.parse().ok());
        numbers.filter(|&number| number <= RtpMap::MAX_PAYLOAD_TYPE)
    }
}

impl FromStr for MediaLine {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let mut fields = text.split_ascii_whitespace();
        let kind = field::next("media type", &mut fields)?;
        let (port, count) = field::split(fields.next().unwrap_or_default(), '/');
        Ok(Self {
            kind,
            port: field::parse("port", port)?,
            port_count: count.map(|count| field::parse("number of ports", count)).transpose()?,
            protocol: field::next("protocol", &mut fields)?,
            formats: fields.map(Field::from).collect(),
        })
    }
}

impl fmt::Display for MediaLine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.kind, self.port)?;
        if let Some(count) = self.port_count {
            write!(formatter, "/{count}")?;
        }
        write!(formatter, " {}", self.protocol)?;
        if self.formats.is_empty() {
            return formatter.write_str(" -");
        }
        self.formats.iter().try_for_each(|format| write!(formatter, " {format}"))
    }
}
