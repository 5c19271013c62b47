//! What one media description says of its author.

use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Serialize};
use trgw_codec::{CodecList, MAX_CLOCK_RATE, sdp};
use trgw_gateway::{IpVersion, Mode};
use trgw_sdp::{Connection, Direction, Field, Media, MediaLine, Section};

use super::EcnSupport;
use crate::{Error, Options};

/// A medium that a party wants relayed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Line {
    /// Where the party receives. The unspecified address is hold.
    pub(crate) remote: SocketAddr,
    /// Where it receives RTCP, if not on the next port.
    pub(crate) rtcp: Option<SocketAddr>,
    /// The gates that its direction asks for.
    pub(crate) mode: Mode,
    pub(crate) is_rtp: bool,
    pub(crate) is_dtls: bool,
    pub(crate) mux: bool,
    pub(crate) ecn: EcnSupport,
    /// That of its first format.
    pub(crate) clock_rate: Option<u32>,
    /// What the party wants to receive, and under which payload types.
    #[serde(default)]
    pub(crate) codecs: CodecList,
    /// Whether it is SRTP, or may become that under a plain profile (RFC 8643).
    #[serde(default)]
    pub(crate) is_encrypted: bool,
}

/// Whether the line is neither rejected nor removed (RFC 3264 6 and 8.2).
pub(super) fn is_open(line: &MediaLine) -> bool {
    line.port != Field::Value(0)
}

/// Every other registered protocol has TCP or SCTP as its first layer.
pub(super) fn is_udp(line: &MediaLine) -> bool {
    let first = layers(line).next().unwrap_or_default();
    !["TCP", "SCTP"].iter().any(|other| other.eq_ignore_ascii_case(first))
}

fn layers(line: &MediaLine) -> impl Iterator<Item = &str> {
    line.protocol.value().into_iter().flat_map(|protocol| protocol.split('/'))
}

impl Line {
    pub(super) fn read(
        number: usize,
        line: &MediaLine,
        media: &Media,
        session: &Section,
        options: &Options,
    ) -> Result<Self, Error> {
        let fault = |what: &str| Error::invalid(format_args!("media line {number} {what}"));
        let &port = line.port.value().ok_or_else(|| fault("has no port"))?;
        if line.port_count.is_some_and(|count| count != Field::Value(1)) {
            return Err(fault("asks for several ports, and the gateway gives a line one pair"));
        }
        let connection = media.effective_connection(session)?.ok_or_else(|| fault("has no c="))?;
        let remote = SocketAddr::new(address(&connection, options)?, port);
        let is_rtp = line.is_rtp();
        let rtcp = match media.rtcp()?.filter(|_| is_rtp) {
            None => None,
            Some(rtcp) => {
                let &port = rtcp.port.value().ok_or_else(|| fault("has no port in a=rtcp"))?;
                let own = rtcp.connection.map(|own| address(&own, options)).transpose()?;
                Some(SocketAddr::new(own.unwrap_or(remote.ip()), port))
            }
        };
        let has = |name| media.attribute(name).or_else(|| session.attribute(name)).is_some();
        let is_dtls = has("fingerprint");
        check_security(line, has("crypto"), is_dtls, options)?;
        let first = line.payload_types().next().filter(|_| is_rtp);
        let clock_rate = first.and_then(|first| media.clock_rate(first).ok()?);
        Ok(Self {
            remote,
            rtcp,
            mode: match media.effective_direction(session) {
                Direction::SendReceive => Mode::SendReceive,
                Direction::SendOnly => Mode::ReceiveOnly,
                Direction::ReceiveOnly => Mode::SendOnly,
                Direction::Inactive => Mode::Inactive,
            },
            is_rtp,
            is_dtls,
            mux: is_rtp && media.rtcp_mux(),
            ecn: if is_rtp { EcnSupport::of(media) } else { EcnSupport::default() },
            clock_rate: clock_rate.filter(|rate| (1..=MAX_CLOCK_RATE).contains(rate)),
            codecs: sdp::codecs(media, line).into_iter().collect(),
            is_encrypted: sdp::is_srtp(line) || is_dtls || has("crypto") || has("zrtp-hash"),
        })
    }

    /// The party's IP version, unless it is on hold, which may be written in either.
    pub(crate) fn version(&self) -> Option<IpVersion> {
        let address = self.remote.ip();
        (!address.is_unspecified()).then(|| IpVersion::of(address))
    }

    /// Whether the party means to send and to receive.
    pub(crate) fn is_two_way(&self) -> bool {
        self.mode == Mode::SendReceive && self.version().is_some()
    }
}

/// Where media for `connection` is to go.
fn address(connection: &Connection, options: &Options) -> Result<IpAddr, Error> {
    match connection.ip() {
        Some(hold) if hold.is_unspecified() => Ok(hold),
        _ if options.uses_received_from => options.received_from.ok_or_else(|| {
            Error::invalid("the SIP source address is to be used, and received-from is missing")
        }),
        Some(address) => Ok(address.to_canonical()),
        None => Err(Error::invalid(format_args!(
            "the SDP address '{}' is not a unicast IP address",
            connection.address
        ))),
    }
}

/// Refuses options that only a gateway which rewrites the packets could meet.
fn check_security(
    line: &MediaLine,
    has_sdes: bool,
    has_dtls: bool,
    options: &Options,
) -> Result<(), Error> {
    let protocol = line.protocol.value().map_or("", String::as_str);
    match options.profile {
        Some(wanted) if line.is_rtp() && !wanted.eq_ignore_ascii_case(protocol) => {
            Err(Error::unsupported(
                format_args!("transport-protocol={wanted} for {protocol}"),
                "terminate SRTP or change the RTP profile",
            ))
        }
        _ if options.without_sdes && has_sdes => {
            Err(Error::unsupported("SDES-off for SDP with a=crypto", "terminate SRTP"))
        }
        _ if options.without_dtls && has_dtls => {
            Err(Error::unsupported("DTLS=off for SDP with a=fingerprint", "terminate DTLS"))
        }
        _ => Ok(()),
    }
}
