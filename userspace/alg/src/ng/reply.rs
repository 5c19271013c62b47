//! Writing replies.

use super::{LONGEST_REPLY, bencode::Value, report::Summary, vocabulary::Name};
use crate::{Deletion, Error, ErrorKind};

/// The reply to one request.
pub(super) struct Reply<'a> {
    /// With the space after it.
    cookie: &'a [u8],
    pub(super) supports_load_limit: bool,
}

impl<'a> Reply<'a> {
    pub(super) fn new(cookie: &'a [u8]) -> Self {
        Self { cookie, supports_load_limit: false }
    }

    pub(super) fn result<'v>(
        &self,
        result: &'v str,
        entries: impl IntoIterator<Item = (&'v str, Value<'v>)>,
    ) -> Result<Vec<u8>, Error> {
        let reply = self.write(result, entries);
        let too_long = || Error::invalid("the reply does not fit a datagram");
        (reply.len() <= LONGEST_REPLY).then_some(reply).ok_or_else(too_long)
    }

    pub(super) fn description(&self, sdp: &[u8], unknown: &[Name]) -> Result<Vec<u8>, Error> {
        let names: Vec<_> = unknown.iter().map(Name::as_str).collect();
        let warning = (!names.is_empty()).then(|| format!("ignored: {}", names.join(", ")));
        let warning = warning.as_deref().map(|warning| ("warning", warning.into()));
        self.result("ok", [("sdp", Value::Bytes(sdp))].into_iter().chain(warning))
    }

    pub(super) fn deletion(&self, deletion: Deletion, summary: &Summary) -> Result<Vec<u8>, Error> {
        let warning = match deletion {
            Deletion::Session => None,
            Deletion::Fork => Some("the call goes on for its other forks"),
            Deletion::Offer => Some("the unanswered offer is taken back, and the call goes on"),
        };
        let warning = warning.map(|warning| ("warning", warning.into()));
        self.result("ok", summary.entries().into_iter().chain(warning))
    }

    /// Kamailio tries its next gateway on `load limit`, and on these two reasons word for word.
    pub(super) fn refusal(&self, error: &Error) -> Vec<u8> {
        let message = ("message", error.reason().into());
        let reason = match error.kind {
            ErrorKind::OutOfService if self.supports_load_limit => {
                return self.write("load limit", [message]);
            }
            ErrorKind::OutOfService | ErrorKind::Full => "Parallel session limit reached",
            ErrorKind::NoPorts => "Ran out of ports",
            _ => return self.write("error", [("error-reason", error.reason().into())]),
        };
        self.write("error", [("error-reason", reason.into()), message])
    }

    fn write<'v>(
        &self,
        result: &'v str,
        entries: impl IntoIterator<Item = (&'v str, Value<'v>)>,
    ) -> Vec<u8> {
        let mut reply = Vec::with_capacity(1024);
        reply.extend_from_slice(self.cookie);
        Value::dictionary([("result", result.into())].into_iter().chain(entries)).write(&mut reply);
        reply
    }
}
