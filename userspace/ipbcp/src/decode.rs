//! Reads a message (6.1, 6.2). Lines that IPBCP does not define are dropped (6.1, note 3).

use std::net::SocketAddr;

use trgw_sdp::{RtpMap, Section, Session};

use crate::media::TONE_ENCODING;
use crate::{Announcement, Encoding, Family, Fault, Kind, Media, Message, Tones, Version};

/// What `telephone-event` means without an `a=fmtp` (RFC 2833 3.9).
const DEFAULT_EVENTS: &str = "0-15";

/// A message read as far as it goes. The procedures need the version and type even of one whose
/// other lines are wrong, or belong to a later version.
pub(crate) struct Received {
    pub version: Version,
    pub kind: Option<Kind>,
    pub announcements: Result<Vec<Announcement>, Fault>,
}

impl Received {
    pub fn decode(data: &[u8]) -> Result<Self, Fault> {
        let text = String::from_utf8_lossy(data);
        let text = text.trim_end_matches('\0');
        let (version, kind) = text
            .split(['\r', '\n'])
            .find_map(version_and_kind)
            .ok_or_else(|| malformed("no a=ipbcp with a version"))?;
        Ok(Self { version, kind, announcements: announcements(text) })
    }
}

impl Message {
    /// Reads the text after the BCTP header, in well-formed SDP or in the looser spelling of the
    /// examples in Q.1970.
    pub fn decode(data: &[u8]) -> Result<Self, Fault> {
        let Received { version, kind, announcements } = Received::decode(data)?;
        let kind = kind.ok_or_else(|| malformed("unknown message type"))?;
        let announcements = match kind {
            Kind::Request | Kind::Accepted => announcements?,
            Kind::Rejected | Kind::Confused => announcements.unwrap_or_default(),
        };
        Ok(Self { version, kind, announcements })
    }
}

fn malformed(explanation: impl ToString) -> Fault {
    Fault::Malformed(explanation.to_string())
}

fn version_and_kind(line: &str) -> Option<(Version, Option<Kind>)> {
    let attribute = line.trim_ascii_start().strip_prefix("a=")?;
    let mut words = attribute.split([':', ' ', '\t']).filter(|word| !word.is_empty());
    words.next().filter(|name| name.eq_ignore_ascii_case("ipbcp"))?;
    let version = Version(words.next()?.parse().ok()?);
    let name = words.next().unwrap_or_default();
    Some((version, Kind::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name))))
}

fn announcements(text: &str) -> Result<Vec<Announcement>, Fault> {
    let session: Session = text.parse().map_err(malformed)?;
    if session.line('v').is_none_or(|line| line.value() != "0") {
        return Err(malformed("no v=0"));
    }
    let grouped = is_grouped(&session)?;
    if session.media.len() != if grouped { 2 } else { 1 } {
        return Err(Fault::Grouping);
    }
    let read = |description| announcement(description, &session, grouped);
    let announcements: Vec<_> = session.media.iter().map(read).collect::<Result<_, _>>()?;
    let has = |number| announcements.iter().any(|one| one.stream_identifier == Some(number));
    if grouped && !(has(1) && has(2)) {
        return Err(Fault::Grouping);
    }
    Ok(announcements)
}

/// Whether there is an `a=group:ANAT 1 2`, the one form that 6.2 allows.
fn is_grouped(session: &Session) -> Result<bool, Fault> {
    for group in session.attribute_values("group") {
        let mut words = group.split_ascii_whitespace();
        if words.next().is_some_and(|semantics| semantics.eq_ignore_ascii_case("ANAT")) {
            return if words.eq(["1", "2"]) { Ok(true) } else { Err(Fault::Grouping) };
        }
    }
    Ok(false)
}

fn announcement(
    description: &trgw_sdp::Media,
    session: &Section,
    grouped: bool,
) -> Result<Announcement, Fault> {
    let line = description.media_line().map_err(malformed)?;
    let (Some(kind), Some(&port), None, Some(transport)) =
        (line.kind.value(), line.port.value(), &line.port_count, line.protocol.value())
    else {
        return Err(malformed("m= needs a media type, one port and a transport"));
    };
    let (Some(payload_type), 1) = (line.payload_types().next(), line.formats.len()) else {
        return Err(malformed("m= needs exactly one payload type"));
    };
    let mut media = Media::audio(payload_type, None);
    (media.kind, media.transport) = (kind.clone(), transport.clone());

    let address = connection(description, session, port);
    let attributes = read_attributes(description, &mut media);
    let address = match port {
        // 8.1.1.2, note 2: nothing that goes with an alternative not in use can be wrong.
        0 => address.unwrap_or(Family::Ipv4.null()),
        _ => attributes.and(address)?,
    };
    let identifier = description.attribute("mid").and_then(|text| text.parse().ok());
    Ok(Announcement { address, media, stream_identifier: identifier.filter(|_| grouped) })
}

fn connection(
    description: &trgw_sdp::Media,
    session: &Section,
    port: u16,
) -> Result<SocketAddr, Fault> {
    description
        .effective_connection(session)
        .map_err(malformed)?
        .and_then(|found| {
            let address = found.ip()?;
            let is_internet = found.network.value()?.eq_ignore_ascii_case("IN");
            let is_typed = found.address_type == trgw_sdp::Connection::from(address).address_type;
            (is_internet && is_typed).then_some(SocketAddr::new(address, port))
        })
        .ok_or_else(|| malformed("no c= with an IP address"))
}

fn read_attributes(description: &Section, media: &mut Media) -> Result<(), Fault> {
    let own = media.payload_type;
    let parameters = |wanted| {
        let mut all = by_payload_type(description, "fmtp");
        all.find(|&(number, _)| number == wanted).map(|(_, text)| text)
    };
    let maps: Vec<_> = by_payload_type(description, "rtpmap")
        .map(|(number, text)| {
            let map = format!("{number} {text}").parse::<RtpMap>().ok();
            (number, map.as_ref().and_then(Encoding::of))
        })
        .collect();
    let map_of = |wanted| maps.iter().find(|(number, _)| *number == wanted);

    if let Some((_, encoding)) = map_of(own) {
        media.encoding = Some(encoding.clone().ok_or_else(|| malformed("unreadable a=rtpmap"))?);
    }
    media.parameters = parameters(own).map(String::from);
    media.packet_time = description.attribute("ptime").and_then(|text| text.parse().ok());

    let mapped = maps.iter().find_map(|(number, encoding)| {
        let encoding = encoding.as_ref()?;
        (*number != own && encoding.name.eq_ignore_ascii_case(TONE_ENCODING)).then(|| Tones {
            clock_rate: encoding.clock_rate,
            ..Tones::new(*number, parameters(*number).unwrap_or(DEFAULT_EVENTS))
        })
    });
    // 6.2, item 9, gives tone capabilities as an `a=fmtp` alone.
    media.tones = mapped.or_else(|| {
        by_payload_type(description, "fmtp")
            .find(|&(number, _)| number != own && map_of(number).is_none())
            .map(|(number, events)| Tones::new(number, events))
    });
    Ok(())
}

/// Each attribute of this name, as a payload type and the text after it.
fn by_payload_type<'a>(
    description: &'a Section,
    name: &'a str,
) -> impl Iterator<Item = (u8, &'a str)> {
    description.attribute_values(name).filter_map(|value| {
        let (number, text) = value.split_once([' ', '\t'])?;
        Some((number.parse().ok()?, text.trim_ascii()))
    })
}
