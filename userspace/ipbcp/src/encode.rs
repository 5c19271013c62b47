//! Writes a message, with its lines in the order of RFC 4566 (6.1, note 2).

use std::fmt::{self, Display, Formatter};

use trgw_sdp::{Connection, Line};

use crate::media::TONE_ENCODING;
use crate::{Announcement, Encoding, Family, Media, Message, Tones, bctp};

impl Message {
    /// The message behind its BCTP header.
    pub(crate) fn tunnelled(&self) -> Vec<u8> {
        [&bctp::Header::IPBCP.encode(), self.to_string().as_bytes()].concat()
    }
}

impl Display for Message {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let grouped = self.announcements.len() > 1;
        // TS 29.414 6.3.3.1 and 6.3.3.3 want the origin to be the connection address, and IPBCP
        // has no objection.
        let in_use = self.announcements.iter().find(|announcement| announcement.is_in_use());
        let source = in_use.or(self.announcements.first());
        let origin = Connection::from(source.map_or(Family::Ipv4.null(), |one| one.address).ip());

        line(formatter, 'v', 0)?;
        line(formatter, 'o', format_args!("- 0 0 {origin}"))?;
        line(formatter, 's', '-')?;
        if !grouped {
            line(formatter, 'c', &origin)?;
        }
        line(formatter, 't', "0 0")?;
        line(formatter, 'a', format_args!("ipbcp:{} {}", self.version, self.kind.name()))?;
        if grouped {
            line(formatter, 'a', "group:ANAT 1 2")?;
        }
        self.announcements.iter().try_for_each(|one| announcement(formatter, one, grouped))
    }
}

fn announcement(formatter: &mut Formatter<'_>, one: &Announcement, grouped: bool) -> fmt::Result {
    let Media { kind, transport, payload_type, .. } = &one.media;
    let port = one.address.port();
    line(formatter, 'm', format_args!("{kind} {port} {transport} {payload_type}"))?;
    if grouped {
        line(formatter, 'c', Connection::from(one.address.ip()))?;
    }
    if one.is_in_use() {
        attributes(formatter, &one.media)?;
    }
    match one.stream_identifier {
        Some(identifier) => line(formatter, 'a', format_args!("mid:{identifier}")),
        None => Ok(()),
    }
}

fn attributes(formatter: &mut Formatter<'_>, media: &Media) -> fmt::Result {
    let number = media.payload_type;
    if let Some(Encoding { name, clock_rate, channels }) = &media.encoding {
        let channels = if *channels == 1 { String::new() } else { format!("/{channels}") };
        line(formatter, 'a', format_args!("rtpmap:{number} {name}/{clock_rate}{channels}"))?;
    }
    if let Some(parameters) = &media.parameters {
        line(formatter, 'a', format_args!("fmtp:{number} {parameters}"))?;
    }
    if let Some(Tones { payload_type, clock_rate, events }) = &media.tones {
        line(formatter, 'a', format_args!("rtpmap:{payload_type} {TONE_ENCODING}/{clock_rate}"))?;
        line(formatter, 'a', format_args!("fmtp:{payload_type} {events}"))?;
    }
    match media.packet_time {
        Some(milliseconds) => line(formatter, 'a', format_args!("ptime:{milliseconds}")),
        None => Ok(()),
    }
}

/// Going through [`Line`] keeps a value from starting another line.
fn line(formatter: &mut Formatter<'_>, kind: char, value: impl Display) -> fmt::Result {
    write!(formatter, "{}\r\n", Line::new(kind, value))
}
