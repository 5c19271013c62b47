//! One media description: an `m=` line and the lines after it.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::section::attribute_line;
use crate::{Connection, Direction, Error, Field, Line, MediaLine, Rtcp, RtpMap, Section};

/// A media description. It dereferences to the [`Section`] of the lines after `m=`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Media {
    pub(crate) line: Line,
    pub(crate) section: Section,
}

impl Media {
    /// A description that has only its `m=` line.
    pub fn new(line: &MediaLine) -> Self {
        Self { line: Line::new('m', line), section: Section::default() }
    }

    /// The `m=` line.
    pub fn media_line(&self) -> Result<MediaLine, Error> {
        self.line.read()
    }

    /// Replaces the `m=` line.
    pub fn set_media_line(&mut self, line: &MediaLine) {
        self.line = Line::new('m', line);
    }

    /// Its own `c=` line, or else that of `session`.
    pub fn effective_connection(&self, session: &Section) -> Result<Option<Connection>, Error> {
        self.connection().transpose().or_else(|| session.connection().transpose()).transpose()
    }

    /// Its own direction, or else that of `session`, or else both ways.
    pub fn effective_direction(&self, session: &Section) -> Direction {
        self.direction().or_else(|| session.direction()).unwrap_or_default()
    }

    /// The `a=rtcp` attribute.
    pub fn rtcp(&self) -> Result<Option<Rtcp>, Error> {
        let line = self.lines().iter().find(|line| line.attribute_value("rtcp").is_some());
        line.map(Line::read).transpose()
    }

    /// Sets or removes the `a=rtcp` attribute.
    pub fn set_rtcp(&mut self, rtcp: Option<&Rtcp>) {
        match rtcp {
            Some(rtcp) => self.set_attribute("rtcp", rtcp),
            None => _ = self.remove_attribute("rtcp"),
        }
    }

    /// Whether RTCP shares the port of RTP (RFC 5761).
    pub fn rtcp_mux(&self) -> bool {
        self.attribute("rtcp-mux").is_some()
    }

    /// Sets or removes the `a=rtcp-mux` attribute.
    pub fn set_rtcp_mux(&mut self, shared: bool) {
        if shared {
            self.set_attribute("rtcp-mux", "");
        } else {
            self.remove_attribute("rtcp-mux");
        }
    }

    /// Every `a=rtpmap` attribute.
    pub fn rtp_maps(&self) -> Result<Vec<RtpMap>, Error> {
        let lines = self.lines().iter().filter(|line| line.attribute_value("rtpmap").is_some());
        lines.map(Line::read).collect()
    }

    /// What a payload type stands for: by its `a=rtpmap`, or else by RFC 3551.
    pub fn rtp_map(&self, payload_type: u8) -> Result<Option<RtpMap>, Error> {
        match self.lines().iter().find(|line| maps(line, payload_type.into())) {
            Some(line) => line.read().map(Some),
            None => Ok(RtpMap::for_static_type(payload_type)),
        }
    }

    /// The clock rate of a payload type, found as by [`rtp_map`](Self::rtp_map).
    pub fn clock_rate(&self, payload_type: u8) -> Result<Option<u32>, Error> {
        Ok(self.rtp_map(payload_type)?.and_then(|map| map.clock_rate.value().copied()))
    }

    /// Sets the `a=rtpmap` attribute of one payload type. The `m=` line stays as it is.
    pub fn set_rtp_map(&mut self, map: &RtpMap) {
        self.replace(|line| maps(line, map.payload_type), attribute_line("rtpmap", map));
    }

    /// Removes the `a=rtpmap` attribute of one payload type, and returns whether there was one.
    pub fn remove_rtp_map(&mut self, payload_type: Field<u8>) -> bool {
        self.remove(|line| maps(line, payload_type))
    }
}

fn maps(line: &Line, payload_type: Field<u8>) -> bool {
    let first =
        line.attribute_value("rtpmap").and_then(|value| value.split_ascii_whitespace().next());
    first.is_some_and(|first| first.parse() == Ok(payload_type))
}

impl Deref for Media {
    type Target = Section;

    fn deref(&self) -> &Section {
        &self.section
    }
}

impl DerefMut for Media {
    fn deref_mut(&mut self) -> &mut Section {
        &mut self.section
    }
}

impl fmt::Display for Media {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\r\n{}", self.line, self.section)
    }
}
