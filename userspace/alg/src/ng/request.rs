//! A request, read from its dictionary.

use std::{net::IpAddr, time::Duration};

use trgw_gateway::{Dscp, IpVersion, Tagging};

use super::{
    bencode::Value,
    vocabulary::{self, Name},
};
use crate::{Dialogue, Error, Muxing, Options};

/// The keys whose value may also be joined to them in a flag, as in `rtcp-mux-offer`.
const PREFIXES: [&str; 7] =
    ["replace", "rtcp-mux", "sdes", "codec-strip", "codec-except", "codec-offer", "codec-mask"];
/// How many unknown names a warning lists.
const MOST_UNKNOWN: usize = 8;

#[derive(Default)]
pub(super) struct Request<'a> {
    pub(super) dialogue: Dialogue<'a>,
    pub(super) sdp: Option<&'a [u8]>,
    pub(super) options: Options<'a>,
    pub(super) delay: Option<Duration>,
    pub(super) limit: Option<usize>,
    /// Whether deleting an unknown call is an error.
    pub(super) is_fatal: bool,
    pub(super) supports_load_limit: bool,
    /// Whether its description may have passed the gateway already.
    pub(super) may_loop: bool,
    /// The first thing that it asks for and cannot have. Proxies send the same flags with every
    /// command, so this refuses only an offer or an answer.
    pub(super) refusal: Option<Error>,
    /// Names that mean nothing here.
    pub(super) unknown: Vec<Name>,
}

impl<'a> Request<'a> {
    pub(super) fn read(entries: &[(&'a [u8], Value<'a>)]) -> Result<Self, Error> {
        let mut request = Self::default();
        let (mut unread, mut is_delete) = (None, false);
        for (written, value) in entries {
            let key = Name::new(written);
            let text = || value.text().ok_or_else(|| wrong(key.as_str(), "a string in UTF-8"));
            match (key.as_str(), value) {
                ("command", _) => is_delete = value.text() == Some("delete"),
                ("rtpp-flags", _) => unread = Some(text()?),
                ("call-id", _) => request.dialogue.call_id = text()?,
                ("from-tag", _) => request.dialogue.from_tag = text()?,
                ("to-tag", _) => request.dialogue.to_tag = text()?,
                ("via-branch", _) => request.dialogue.branch = text()?,
                ("sdp", Value::Bytes(sdp)) => request.sdp = Some(sdp),
                ("sdp", _) => return Err(wrong("sdp", "a string")),
                ("limit", _) => request.limit = Some(count("limit", value)? as usize),
                ("delete-delay", _) => request.set_delay(value)?,
                _ => {
                    let outcome = request.set(written, value);
                    request.refusal = request.refusal.take().or(outcome.err());
                }
            }
        }
        if let Some(flags) = unread {
            request.read_script_flags(flags, is_delete);
        }
        Ok(request)
    }

    /// Takes in `flags` as the proxy's script has them, and does what the proxy would have done.
    fn read_script_flags(&mut self, flags: &'a str, is_delete: bool) {
        let mut has_to_tag = !is_delete;
        for flag in flags.split_ascii_whitespace() {
            match flag.split_once('=').unwrap_or((flag, "")) {
                ("to-tag", "") => has_to_tag = true,
                ("to-tag", tag) => (has_to_tag, self.dialogue.to_tag) = (true, tag),
                ("from-tag", tag) => self.dialogue.from_tag = tag,
                ("call-id", id) => self.dialogue.call_id = id,
                ("via-branch", _) => {}
                (key, value) => {
                    let is_list = value.starts_with('[') && !value.contains(':');
                    let outcome = match is_list {
                        true => Err(wrong(key, "given without brackets, once for each item")),
                        false => self.flag(flag),
                    };
                    self.refusal = self.refusal.take().or(outcome.err());
                }
            }
        }
        if !has_to_tag {
            self.dialogue.to_tag = "";
        }
    }

    fn set_delay(&mut self, value: &Value) -> Result<(), Error> {
        self.delay = Some(Duration::from_secs(count("delete-delay", value)?.into()));
        Ok(())
    }

    /// Takes in one option. A list sets it once for each item.
    fn set(&mut self, written: &[u8], value: &Value<'a>) -> Result<(), Error> {
        let key = Name::new(written);
        match (key.as_str(), value) {
            ("received-from", Value::List(items)) => match &items[..] {
                [_, address] => self.set(written, address),
                _ => Err(wrong("received-from", "a list of IP4 or IP6, and an address")),
            },
            (_, Value::List(items)) => {
                // Every item is taken in, since `fatal` may follow a flag that is refused.
                items.iter().map(|item| self.set(written, item)).fold(Ok(()), Result::and)
            }
            ("codec", Value::Dictionary(entries)) => entries
                .iter()
                .try_for_each(|(action, names)| self.set(&[b"codec-", *action].concat(), names)),
            ("flags", _) => self.flag(value.text().ok_or_else(|| wrong("a flag", "a string"))?),
            ("delete-delay", _) => self.set_delay(value),
            ("tos", _) => {
                let tos = integer(value).ok_or_else(|| wrong("TOS", "a number"))?;
                let mark = u8::try_from(tos).ok().and_then(|tos| Dscp::new(tos >> 2));
                self.options.tagging =
                    (tos >= 0).then(|| mark.map_or(Tagging::Realm, Tagging::Mark));
                Ok(())
            }
            (_, _) => match value.text() {
                Some(text) => self.set_text(key, text).unwrap_or_else(|| self.other(written, text)),
                None => self.other(written, ""),
            },
        }
    }

    /// `None` if the gateway has no such option.
    fn set_text(&mut self, key: Name, text: &'a str) -> Option<Result<(), Error>> {
        let (options, value) = (&mut self.options, Name::new(text.as_bytes()));
        let address = || {
            let address = text.trim_matches(['[', ']']).parse::<IpAddr>();
            address
                .map(|it| Some(it.to_canonical()))
                .map_err(|_| wrong(key.as_str(), "an IP address"))
        };
        match (key.as_str(), value.as_str()) {
            ("supports", feature) => self.supports_load_limit |= feature == "load-limit",
            ("received-from", _) => return Some(address().map(|it| options.received_from = it)),
            ("media-address", _) => return Some(address().map(|it| options.advertised = it)),
            ("direction", _) => match options.realms.iter_mut().find(|realm| realm.is_none()) {
                Some(realm) => *realm = Some(text),
                None => return Some(Err(wrong("direction", "two realms"))),
            },
            ("from-interface", _) => options.realms[0] = Some(text),
            ("to-interface", _) => options.realms[1] = Some(text),
            ("interface", _) => options.realms = [Some(text); 2],
            ("address-family", "ip4" | "ipv4") => options.version = Some(IpVersion::V4),
            ("address-family", "ip6" | "ipv6") => options.version = Some(IpVersion::V6),
            ("address-family", _) => return Some(Err(wrong("address-family", "IP4 or IP6"))),
            ("replace", "origin") => options.replaces_origin = true,
            ("replace", "zero-address") => options.replaces_zero_address = true,
            ("rtcp-mux", "offer" | "require") => options.muxing.offers = Some(true),
            ("rtcp-mux", "accept") => options.muxing.accepts = Some(true),
            ("rtcp-mux", "reject") => options.muxing.accepts = Some(false),
            ("rtcp-mux", "demux") => {
                options.muxing = Muxing { accepts: Some(true), offers: Some(false) };
            }
            ("transport-protocol", "accept") => {}
            ("transport-protocol", _) => options.profile = Some(text),
            ("sdes", "off" | "no" | "disable" | "disabled") => options.without_sdes = true,
            ("dtls", "off" | "no" | "disable" | "disabled") => options.without_dtls = true,
            ("codec-strip" | "codec-mask", _) => options.codecs.strip.push(text),
            ("codec-except", _) => options.codecs.except.push(text),
            ("codec-offer", _) => options.codecs.offer.push(text),
            ("replace", "session-connection")
            | ("ice", "remove" | "default")
            | ("t.38" | "t38", "stop")
            | ("record-call" | "generate-rtcp" | "ice-lite", "off" | "no" | "false") => {}
            _ => return None,
        }
        Some(Ok(()))
    }

    fn flag(&mut self, flag: &'a str) -> Result<(), Error> {
        if let Some((key, value)) = flag.split_once('=').filter(|(key, _)| !is_flags(key)) {
            return self.set(key.as_bytes(), &value.into());
        }
        let name = Name::new(flag.as_bytes());
        match name.as_str() {
            "sip-source-address" => self.options.uses_received_from = true,
            "trust-address" => self.options.uses_received_from = false,
            "asymmetric" => self.options.asymmetric = true,
            "emergency" => self.options.emergency = true,
            "fatal" => self.is_fatal = true,
            "loop-protect" => self.may_loop = true,
            "rtp" | "avp" => _ = self.options.profile.get_or_insert("RTP/AVP"),
            "avpf" => self.options.profile = Some("RTP/AVPF"),
            "internal" | "external" => return self.set(b"direction", &flag.into()),
            name if name.contains("rtp/") => self.options.profile = Some(flag),
            name => {
                let follows =
                    |key: &&str| name.strip_prefix(*key).is_some_and(|it| it.starts_with('-'));
                return match PREFIXES.into_iter().find(follows) {
                    Some(key) => {
                        let (key, value) = (&flag[..key.len()], &flag[key.len() + 1..]);
                        self.set(key.as_bytes(), &value.into())
                    }
                    None => self.other(flag.as_bytes(), ""),
                };
            }
        }
        Ok(())
    }

    /// Refuses an option that the gateway lacks, and notes one that it has never heard of.
    fn other(&mut self, written: &[u8], value: &str) -> Result<(), Error> {
        let name = Name::new(written);
        if let Some(function) = vocabulary::lacking(name.as_str()) {
            let (key, equals) = (written.escape_ascii(), if value.is_empty() { "" } else { "=" });
            return Err(Error::unsupported(format_args!("{key}{equals}{value}"), function));
        }
        if !vocabulary::is_harmless(name.as_str()) && self.unknown.len() < MOST_UNKNOWN {
            // Of an unknown key the value is not repeated, as it could be anything.
            self.unknown.push(match name.as_str() {
                "replace" | "rtcp-mux" => Name::new(&[written, b"-", value.as_bytes()].concat()),
                _ => name,
            });
        }
        Ok(())
    }
}

/// A flag of the form `flags=…` would be read again and again.
fn is_flags(key: &str) -> bool {
    Name::new(key.as_bytes()).as_str() == "flags"
}

/// OpenSIPS writes some numbers as strings.
fn integer(value: &Value) -> Option<i64> {
    if let Value::Integer(number) = value { Some(*number) } else { value.text()?.parse().ok() }
}

fn count(key: &str, value: &Value) -> Result<u32, Error> {
    integer(value).and_then(|it| it.try_into().ok()).ok_or_else(|| wrong(key, "a number from 0 up"))
}

fn wrong(key: &str, form: &str) -> Error {
    Error::invalid(format_args!("{key} must be {form}"))
}
