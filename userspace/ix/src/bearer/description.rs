//! A bearer's Local and Remote descriptors (5.7), which have no RTP address of the peer.

use std::net::IpAddr;

use trgw_codec::Codec;
use trgw_gateway::{Bearer, IpVersion, LocalRequest};
use trgw_sdp::{RtpMap, Session};

use super::{
    addresses::{NSAP_LENGTH, octets},
    lines::Lines,
};
use crate::{
    descriptors::LONGEST_DESCRIPTION,
    refusal::{Answer, refusal, refuse},
};

/// Bounds how much longer than the request a reply can be.
const MOST_CHOICES: usize = 16;
/// The rate of one circuit, in kbit/s.
const CIRCUIT: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Local,
    Remote,
}

/// What the alternatives of one descriptor ask.
#[derive(Default)]
pub(crate) struct Wishes {
    /// The descriptor, with its lines written as SDP has them.
    pub text: String,
    pub address: LocalRequest,
    pub codecs: Vec<Codec>,
    /// The names of the codecs inside the Nb user plane.
    pub inner: Vec<String>,
    is_nb: bool,
    /// Whether there is something for the gateway to choose.
    pub is_open: bool,
}

impl Wishes {
    /// If the stream `is_nb`, any other codec is inside the user plane, and none of IPBCP's.
    pub(crate) fn read(text: &str, side: Side, is_nb: bool) -> Answer<Self> {
        if text.len() > LONGEST_DESCRIPTION {
            refuse!(
                INSUFFICIENT_RESOURCES,
                "a session description has at most {LONGEST_DESCRIPTION} bytes"
            );
        }
        let sessions =
            Session::parse_alternatives(text).map_err(|error| refusal!(INVALID_SDP, "{error}"))?;
        let mut wishes = Self { is_nb, is_open: text.contains('$'), ..Self::default() };
        if wishes.is_open && side == Side::Remote {
            refuse!(UNSUPPORTED_VALUE, "the gateway chooses nothing in a bearer's Remote");
        }
        if text.matches('$').count() > MOST_CHOICES {
            refuse!(INSUFFICIENT_RESOURCES, "a bearer's Local has at most {MOST_CHOICES} of $");
        }
        for lines in sessions.iter().map(Lines::of) {
            wishes.text += &lines.to_string();
            lines.check()?;
            lines.values("c").try_for_each(|line| wishes.connection(line))?;
            lines.values("m").try_for_each(|line| wishes.media(line, side, &lines))?;
            if is_nb || !lines.has_formats() {
                lines.attributes("vsel").try_for_each(|value| wishes.selection(value, &lines))?;
            }
        }
        Ok(wishes)
    }

    /// A.3.5, 5.7.5.2.
    fn connection(&mut self, line: &str) -> Answer<()> {
        let mut fields = line.split_whitespace();
        let [network, kind] = [(); 2].map(|()| fields.next().unwrap_or("-").to_uppercase());
        let address: String = fields.collect();
        let is_given = !["$", "-", ""].contains(&address.as_str());
        if !["IN", "$", "-"].contains(&network.as_str()) {
            refuse!(UNSUPPORTED_VALUE, "only IP bearers are supported, not c={line}");
        }
        match kind.as_str() {
            "$" | "-" if !is_given => {}
            "NSAP" if !is_given || octets(&address).is_some_and(|it| it.len() <= NSAP_LENGTH) => {}
            "IP4" | "IP6" => {
                let given = is_given.then(|| address.parse::<IpAddr>()).transpose();
                let given =
                    given.map_err(|_| refusal!(INVALID_SDP, "c={line} has no IP address"))?;
                self.address.version =
                    Some(if kind == "IP4" { IpVersion::V4 } else { IpVersion::V6 });
                self.address.address = given.filter(|address| !address.is_unspecified());
            }
            _ => refuse!(INVALID_SDP, "c={line} has neither an IP address nor an NSAP"),
        }
        Ok(())
    }

    /// 5.7.1.2, or the payload types of ordinary SDP.
    fn media(&mut self, line: &str, side: Side, lines: &Lines) -> Answer<()> {
        let mut fields = line.split_whitespace();
        let [kind, port, transport] = [(); 3].map(|()| fields.next().unwrap_or("-"));
        if !["audio", "data", "-"].iter().any(|known| known.eq_ignore_ascii_case(kind)) {
            refuse!(UNSUPPORTED_MEDIA_TYPE, "a bearer carries audio or data, not m={line}");
        }
        let rates =
            lines.values("b").filter_map(|it| it.strip_prefix("AS:")?.trim().parse::<u32>().ok());
        if let Some(rate) =
            rates.max().filter(|&it| it > CIRCUIT && kind.eq_ignore_ascii_case("data"))
        {
            refuse!(UNSUPPORTED_MEDIA_TYPE, "N x 64 kbit/s is not supported, in b=AS:{rate}");
        }
        if !["RTP/AVP", "-"].iter().any(|known| known.eq_ignore_ascii_case(transport)) {
            refuse!(UNSUPPORTED_VALUE, "a bearer's transport is RTP/AVP, not m={line}");
        }
        match (port, port.parse(), side) {
            ("$" | "-", ..) | ("0", _, Side::Remote) => {}
            // Without an IP address, any port only stands in for a dash (5.7.1.2).
            (_, Ok(_), _) if lines.values("c").any(|it| !it.to_uppercase().contains("IP")) => {}
            (_, Ok(port), Side::Local) => self.address.port = Some(port),
            (_, Ok(_), Side::Remote) => refuse!(
                CONFLICTING_VALUES,
                "a bearer's remote port comes through the tunnel; for none, add it with BT/TunOpt = NO"
            ),
            _ => refuse!(INVALID_SDP, "m={line} has no port"),
        }
        let mut formats = lines.formats().filter(|_| lines.has_formats());
        formats.try_for_each(|format| self.format(format, lines))
    }

    /// A dynamic payload type without an `a=rtpmap` names no media, and so is that of Nb.
    fn format(&mut self, format: &str, lines: &Lines) -> Answer<()> {
        let Ok(number @ 0..=127) = format.parse::<u8>() else {
            refuse!(UNSUPPORTED_VALUE, "{format} is not a payload type; for none, write -");
        };
        let about =
            |name| lines.attributes(name).find(|it| it.split_whitespace().next() == Some(format));
        let written = about("rtpmap").map(str::parse::<RtpMap>).transpose();
        let written =
            written.map_err(|cause| refusal!(INVALID_SDP, "a=rtpmap:{format}: {cause}"))?;
        let codec = match written.or_else(|| RtpMap::for_static_type(number)) {
            Some(map) => Codec::from_rtp_map(&map),
            None => Some(Codec { payload_type: Some(number), ..Codec::nb() }),
        };
        let codec =
            codec.ok_or_else(|| refusal!(INVALID_SDP, "a=rtpmap:{format} is incomplete"))?;
        if codec.is_auxiliary() {
            return Ok(());
        }
        let parameters = about("fmtp").map(|value| value[format.len()..].trim().into());
        self.add(Codec { parameters, ..codec }, lines)
    }

    /// 5.7.3.2: each name is followed by a length and a time, which are to be ignored.
    fn selection(&mut self, value: &str, lines: &Lines) -> Answer<()> {
        let is_name = |field: &&str| field.starts_with(|first: char| first.is_ascii_alphabetic());
        for name in value.split_whitespace().filter(is_name) {
            // 10.4.2.2 writes G711, which IANA has only by its two laws.
            let is_g711 = ["G711", "G.711"].iter().any(|it| it.eq_ignore_ascii_case(name));
            let Some(codec) = Codec::named(if is_g711 { "PCMA" } else { name }) else {
                if self.is_nb {
                    continue;
                }
                refuse!(UNSUPPORTED_MEDIA_TYPE, "the codec {name} is not known; give its a=rtpmap");
            };
            self.add(codec, lines)?;
        }
        Ok(())
    }

    fn add(&mut self, codec: Codec, lines: &Lines) -> Answer<()> {
        if self.codecs.len() + self.inner.len() == Bearer::MAX_CODECS {
            refuse!(INSUFFICIENT_RESOURCES, "a bearer has at most {} codecs", Bearer::MAX_CODECS);
        }
        if self.is_nb && !codec.is_nb() {
            self.inner.push(codec.encoding.name.to_uppercase());
            return Ok(());
        }
        let packet_time = lines.attributes("ptime").next().map(str::parse).transpose();
        let packet_time =
            packet_time.map_err(|_| refusal!(INVALID_SDP, "a=ptime is not a number"))?;
        self.codecs.push(Codec { packet_time, ..codec });
        Ok(())
    }
}
