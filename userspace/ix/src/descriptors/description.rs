//! Local and Remote descriptors (clause 7.1.8).

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use serde::{Deserialize, Serialize};
use trgw_gateway::{IpVersion, Leg, LocalRequest, Rtcp, TerminationId};
use trgw_h248::ErrorDescriptor;
use trgw_sdp::{
    self as sdp, Address, AddressType, Connection, Field, Line, Media, MediaLine, Origin, Session,
};

use crate::refusal::{Answer, refusal, refuse};

/// All are UDP to the gateway, which relays the payload as it is.
const TRANSPORTS: [&str; 8] = [
    "RTP/AVP",
    "RTP/AVPF",
    "RTP/SAVP",
    "RTP/SAVPF",
    "UDP/TLS/RTP/SAVP",
    "UDP/TLS/RTP/SAVPF",
    "udptl",
    "udp",
];
const MEDIA_TYPES: [&str; 5] = ["audio", "video", "image", "text", "application"];
/// What is said of a stream that another front end made.
const UNKNOWN_MEDIA: &str = "v=0\nm=- $ RTP/AVP -";
/// Bounds the memory that a termination can claim.
pub(crate) const LONGEST: usize = 8192;

/// The alternatives that were accepted, as text, which takes a fifth of the memory of their lines.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description(Box<str>);

/// A descriptor that is not empty, and what its first acceptable alternative asks for.
pub(crate) struct Accepted<T> {
    pub description: Description,
    pub wish: T,
    /// Whether there were alternatives, so that the controller must be told which were taken.
    pub was_chosen: bool,
}

/// Where media goes, and RTCP if that is not the next port.
pub(crate) type Destinations = (SocketAddr, Option<SocketAddr>);

/// A remote to which nothing is sent.
pub(crate) const NOWHERE: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);

impl Description {
    pub(crate) fn local(text: &str, reserve_group: bool) -> Answer<Accepted<LocalRequest>> {
        accept(text, reserve_group, local_request)
    }

    pub(crate) fn remote(text: &str, reserve_group: bool) -> Answer<Accepted<Destinations>> {
        accept(text, reserve_group, destinations)
    }

    /// The media description of each alternative.
    pub(crate) fn media(&self) -> impl Iterator<Item = Media> {
        let sessions = Session::parse_alternatives(&self.0).unwrap_or_default();
        sessions.into_iter().flat_map(|session| session.media)
    }

    /// Refuses the RTCP that an ECN endpoint may be asked to write (TS 29.162 10.2.13.2).
    pub(crate) fn check_ecn_feedback(&self) -> Answer<()> {
        let is_about_ecn =
            |value: &str| value.split(' ').any(|word| ["ecn", "ecn-sum"].contains(&word));
        for media in self.media() {
            for name in ["rtcp-fb", "rtcp-xr"] {
                if let Some(value) = media.attribute_values(name).find(|value| is_about_ecn(value))
                {
                    refuse!(UNSUPPORTED_VALUE, "an ECN endpoint here sends no a={name}:{value}");
                }
            }
        }
        Ok(())
    }

    /// The Local descriptor of `leg`: what was `signalled`, with the addresses that it has now.
    pub(crate) fn of_local(signalled: Option<&Self>, leg: Leg) -> String {
        let (owner, transport) = (leg.termination.id, leg.transport);
        let rtcp = if transport.rtcp == Rtcp::Multiplexed {
            transport.local
        } else {
            transport.local_rtcp()
        };
        write(signalled, owner, transport.local, |media| {
            if media.attribute("rtcp").is_some() {
                media.set_rtcp(Some(&rtcp.port().into()));
            }
            if signalled.is_none() {
                media.set_rtcp_mux(transport.rtcp == Rtcp::Multiplexed);
            }
        })
    }

    /// Its Remote descriptor likewise, if it has one.
    pub(crate) fn of_remote(signalled: Option<&Self>, leg: Leg) -> Option<String> {
        let (owner, transport) = (leg.termination.id, leg.transport);
        let remote = transport.remote.filter(|&remote| signalled.is_some() || remote != NOWHERE)?;
        let rtcp = transport.remote_rtcp.map(|rtcp| sdp::Rtcp {
            port: rtcp.port().into(),
            connection: (rtcp.ip() != remote.ip()).then(|| rtcp.ip().into()),
        });
        Some(write(signalled, owner, remote, |media| {
            media.set_rtcp(rtcp.as_ref());
            if transport.rtcp != Rtcp::Off {
                media.set_rtcp_mux(transport.rtcp == Rtcp::Multiplexed);
            }
        }))
    }
}

/// Takes the first alternative that `read` accepts, and with `reserve_group` all that ask the same.
fn accept<T: PartialEq>(
    text: &str,
    reserve_group: bool,
    read: fn(&Session, &Media, &MediaLine) -> Answer<T>,
) -> Answer<Accepted<T>> {
    if text.len() > LONGEST {
        refuse!(INSUFFICIENT_RESOURCES, "a session description has at most {LONGEST} bytes");
    }
    let sessions = Session::parse_alternatives(text).map_err(invalid)?;
    sessions.iter().try_for_each(Session::validate).map_err(invalid)?;
    let (mut chosen, mut kept, mut first_refusal) = (None, String::new(), None);
    for session in &sessions {
        match check(session).and_then(|(media, line)| read(session, media, &line)) {
            Ok(wish) if chosen.as_ref().is_none_or(|first| reserve_group && *first == wish) => {
                kept += &session.to_string();
                chosen = Some(wish);
            }
            Ok(_) => {}
            Err(refusal) => _ = first_refusal.get_or_insert(refusal),
        }
    }
    let Some(wish) = chosen else {
        return Err(first_refusal.unwrap_or_else(|| refusal!(INVALID_SDP, "the SDP has no line")));
    };
    Ok(Accepted { description: Description(kept.into()), wish, was_chosen: sessions.len() > 1 })
}

/// Refuses what cannot be relayed, and what the gateway cannot choose.
fn check(session: &Session) -> Answer<(&Media, MediaLine)> {
    let [media] = &session.media[..] else {
        refuse!(INVALID_SDP, "a stream's SDP has one m= line, not {}", session.media.len());
    };
    let line = media.media_line().map_err(invalid)?;
    let is_among = |field: &Field<String>, known: &[&str]| match field {
        Field::Value(word) => known.iter().any(|known| known.eq_ignore_ascii_case(word)),
        wildcard => !wildcard.is_choose(),
    };
    if !is_among(&line.kind, &MEDIA_TYPES) {
        refuse!(UNSUPPORTED_MEDIA_TYPE, "the media type {} is not supported", line.kind);
    }
    if !is_among(&line.protocol, &TRANSPORTS) {
        refuse!(UNSUPPORTED_VALUE, "the transport {} is not supported", line.protocol);
    }
    if line.port_count.is_some_and(|count| count != Field::Value(1)) {
        refuse!(UNSUPPORTED_VALUE, "a stream has one media port, in m={line}");
    }
    if line.formats.iter().any(Field::is_choose) {
        refuse!(UNSUPPORTED_VALUE, "a relay chooses no codec: name them, or write -, in m={line}");
    }
    if media.attribute("crypto").is_some() {
        refuse!(UNSUPPORTED_VALUE, "a=crypto is not supported: SRTP is only passed through");
    }
    let is_filled_in = |line: &&Line| {
        "vostc".contains(line.kind())
            || line.attribute().is_some_and(|it| it.name.eq_ignore_ascii_case("rtcp"))
    };
    let others = session.lines().iter().chain(media.lines()).filter(|line| !is_filled_in(line));
    match others.into_iter().find(|line| is_open(line)) {
        Some(line) => refuse!(UNSUPPORTED_VALUE, "the gateway cannot choose a value in {line}"),
        None => Ok((media, line)),
    }
}

fn is_open(line: &Line) -> bool {
    line.value().split([' ', ':', '/', '=']).any(|field| field == "$")
}

fn local_request(session: &Session, media: &Media, line: &MediaLine) -> Answer<LocalRequest> {
    let connection = media.effective_connection(session).map_err(invalid)?;
    let (version, address) = connection.as_ref().map(address).transpose()?.unwrap_or_default();
    let port = line.port.value().copied();
    if let Some(rtcp) = media.rtcp().map_err(invalid)? {
        let is_usual = |&wanted: &u16| {
            port.is_some_and(|port| wanted == port | 1 || wanted == port && media.rtcp_mux())
        };
        let elsewhere = rtcp.connection.as_ref().and_then(Connection::ip);
        if !rtcp.port.value().is_none_or(is_usual)
            || elsewhere.is_some_and(|ip| Some(ip) != address)
        {
            refuse!(UNSUPPORTED_VALUE, "RTCP comes to the port after RTP's, not to a=rtcp:{rtcp}");
        }
    }
    Ok(LocalRequest { version, address: address.filter(|ip| !ip.is_unspecified()), port })
}

fn destinations(session: &Session, media: &Media, line: &MediaLine) -> Answer<Destinations> {
    let socket = |connection: Option<&Connection>, port: Field<u16>| {
        if port.is_choose() || connection.is_some_and(|it| it.address.is_choose()) {
            refuse!(UNSUPPORTED_VALUE, "the gateway cannot choose the remote's address or port");
        }
        let port = port.value().copied().unwrap_or_default();
        match connection.map(address).transpose()? {
            None if port != 0 => refuse!(INFORMATION_MISSING, "the Remote SDP has no c= line"),
            found => {
                Ok(SocketAddr::new(found.and_then(|(_, ip)| ip).unwrap_or(NOWHERE.ip()), port))
            }
        }
    };
    let connection = media.effective_connection(session).map_err(invalid)?;
    let rtcp = media.rtcp().map_err(invalid)?;
    let rtcp = rtcp.map(|rtcp| socket(rtcp.connection.as_ref().or(connection.as_ref()), rtcp.port));
    Ok((socket(connection.as_ref(), line.port)?, rtcp.transpose()?))
}

/// As much of a `c=` line as is not left open.
fn address(connection: &Connection) -> Answer<(Option<IpVersion>, Option<IpAddr>)> {
    let is_internet = connection.network.value().is_none_or(|it| it.eq_ignore_ascii_case("IN"));
    let version = match (connection.address_type.value(), connection.address.value()) {
        (Some(AddressType::Other(_)), _) | (_, Some(Address::Other(_))) => None,
        (Some(AddressType::Ip4), _) => Some(Some(IpVersion::V4)),
        (Some(AddressType::Ip6), _) => Some(Some(IpVersion::V6)),
        (None, _) => Some(None),
    };
    match version.filter(|_| is_internet) {
        Some(version) => Ok((version, connection.ip())),
        None => refuse!(UNSUPPORTED_VALUE, "c={connection} is not a unicast IP address"),
    }
}

/// Whole SDP, since only a controller may leave lines out.
fn write(
    signalled: Option<&Description>,
    owner: TerminationId,
    address: SocketAddr,
    finish: impl Fn(&mut Media),
) -> String {
    let text = signalled.map_or(UNKNOWN_MEDIA, |description| &description.0);
    let mut sessions = Session::parse_alternatives(text).unwrap_or_default();
    for session in &mut sessions {
        session.remove(is_open);
        session.complete(&Origin::new(owner.0.into(), 0, address.ip()));
        session.set_connection(&address.ip().into());
        for media in &mut session.media {
            media.remove(|line| line.kind() == 'c');
            if let Ok(line) = media.media_line() {
                media.set_media_line(&MediaLine { port: address.port().into(), ..line });
            }
            finish(media);
        }
    }
    sessions.iter().map(ToString::to_string).collect()
}

fn invalid(error: sdp::Error) -> ErrorDescriptor {
    refusal!(INVALID_SDP, "{error}")
}
