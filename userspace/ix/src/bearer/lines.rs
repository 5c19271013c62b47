//! The lines of a bearer's SDP. 10.4.2 writes them more loosely than SDP allows, as in
//! `m=audio - -` and `C=ATM NSAP FF FF`, so they are read as text.

use std::{fmt, ops::RangeInclusive};

use trgw_sdp::Session;

use super::addresses::octets;
use crate::refusal::{Answer, refusal, refuse};

/// The information transfer rates of Q.931 above 64 kbit/s, in the second octet of the USI.
const WIDE_RATES: RangeInclusive<u8> = 0x11..=0x18;

/// One alternative, as its types of line in lower case with their values.
pub(super) struct Lines(Vec<(String, String)>);

impl Lines {
    pub(super) fn of(session: &Session) -> Self {
        let split = |line: &str| {
            line.split_once('=').map(|(kind, value)| (kind.to_lowercase(), value.into()))
        };
        Self(session.to_string().lines().filter_map(split).collect())
    }

    pub(super) fn values(&self, kind: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(own, _)| own == kind).map(|(_, value)| value.as_str())
    }

    pub(super) fn attributes(&self, name: &str) -> impl Iterator<Item = &str> {
        let pairs = self.values("a").filter_map(|line| line.split_once(':'));
        pairs.filter(move |(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    pub(super) fn formats(&self) -> impl Iterator<Item = &str> {
        self.values("m").flat_map(|line| line.split_whitespace().skip(3)).filter(|&it| it != "-")
    }

    /// Whether the formats name codecs. Beside `a=vsel`, bare ones only stand in for a dash (5.7.1.2).
    pub(super) fn has_formats(&self) -> bool {
        let has = |name| self.attributes(name).next().is_some();
        self.formats().next().is_some() && (has("rtpmap") || !has("vsel"))
    }

    /// Refuses what is ill-formed or cannot be had, in the lines that IPBCP has no use for.
    pub(super) fn check(&self) -> Answer<()> {
        if self.values("m").count() > 1 {
            refuse!(INVALID_SDP, "a stream's SDP has one m= line");
        }
        let is_fit =
            |id: &&str| ["$", "-"].contains(id) || octets(id).is_some_and(|it| it.len() <= 4);
        if let Some(id) = self.attributes("eecid").find(|id| !is_fit(id)) {
            refuse!(INVALID_SDP, "a=eecid:{id} is not up to 8 hexadecimal digits");
        }
        for value in self.attributes("isup_usi") {
            let usi = octets(value)
                .ok_or_else(|| refusal!(INVALID_SDP, "a=isup_usi:{value} is not hexadecimal"))?;
            if usi.get(1).is_some_and(|octet| WIDE_RATES.contains(&(octet & 0x1f))) {
                refuse!(
                    UNSUPPORTED_MEDIA_TYPE,
                    "N x 64 kbit/s is not supported, in a=isup_usi:{value}"
                );
            }
        }
        let names = self.values("a").filter_map(|line| line.split(':').next());
        let is_beyond = |name: &&str| {
            ["crypto", "rtcp", "rtcp-mux"].iter().any(|it| it.eq_ignore_ascii_case(name))
        };
        if let Some(name) = names.into_iter().find(is_beyond) {
            refuse!(UNSUPPORTED_VALUE, "a={name} is not supported on a bearer");
        }
        let can_choose = |kind: &str, value: &str| match kind {
            "a" => value.to_lowercase().starts_with("eecid:"),
            "m" => value
                .split_whitespace()
                .enumerate()
                .all(|(place, it)| place == 1 || !it.contains('$')),
            _ => "vostc".contains(kind),
        };
        match self.0.iter().find(|(kind, value)| value.contains('$') && !can_choose(kind, value)) {
            Some((kind, value)) => {
                refuse!(UNSUPPORTED_VALUE, "the gateway cannot choose a value in {kind}={value}")
            }
            None => Ok(()),
        }
    }
}

impl fmt::Display for Lines {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(kind, value)| write!(formatter, "{kind}={value}\r\n"))
    }
}
