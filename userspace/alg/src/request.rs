//! What comes with an offer or an answer.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use trgw_codec::CodecFilter;
use trgw_gateway::{IpVersion, Tagging};

use crate::Error;

/// The most bytes in a call ID, a tag or a branch.
const LONGEST_NAME: usize = 512;

/// Which SIP dialogue a message belongs to. What is not known is empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialogue<'a> {
    /// The Call-ID.
    pub call_id: &'a str,
    /// The tag of the party that makes the offer, in an answer too.
    pub from_tag: &'a str,
    /// The tag of the party that answers.
    pub to_tag: &'a str,
    /// The branch of a forked request.
    pub branch: &'a str,
}

impl Dialogue<'_> {
    /// Refuses a name that is too long, or is missing though among the first `needed`.
    pub(crate) fn check(&self, needed: usize) -> Result<(), Error> {
        let names = [
            ("call-id", self.call_id),
            ("from-tag", self.from_tag),
            ("to-tag", self.to_tag),
            ("via-branch", self.branch),
        ];
        for (place, (key, name)) in names.into_iter().enumerate() {
            if name.is_empty() && place < needed {
                return Err(Error::invalid(format_args!("the {key} is missing")));
            }
            if name.len() > LONGEST_NAME {
                return Err(Error::invalid(format_args!("the {key} is over {LONGEST_NAME} bytes")));
            }
        }
        Ok(())
    }
}

/// How one offer or answer is to be treated.
#[derive(Clone, Debug, Default)]
pub struct Options<'a> {
    /// The realms of the sender and of the recipient. A party stays in the realm that it is in.
    pub realms: [Option<&'a str>; 2],
    /// The IP version of a recipient that has not answered yet.
    pub version: Option<IpVersion>,
    /// The address that the SIP message came from.
    pub received_from: Option<IpAddr>,
    /// Whether that address takes the place of those in the SDP.
    pub uses_received_from: bool,
    /// Whether the sender receives elsewhere than it sends from, and so must not be latched to.
    pub asymmetric: bool,
    /// Whether the `o=` line gets the gateway's address too.
    pub replaces_origin: bool,
    /// Whether hold by the unspecified address is passed on as hold by direction.
    pub replaces_zero_address: bool,
    /// The address to write in place of the gateway's own.
    pub advertised: Option<IpAddr>,
    /// In an offer, what to do about `a=rtcp-mux`.
    pub muxing: Muxing,
    /// The code point of the call's packets, from now on.
    pub tagging: Option<Tagging>,
    /// Whether it is an emergency call.
    pub emergency: bool,
    /// The profile that all RTP must have already.
    pub profile: Option<&'a str>,
    /// Whether the recipient cannot take `a=crypto`.
    pub without_sdes: bool,
    /// Whether the recipient cannot take DTLS.
    pub without_dtls: bool,
    /// The codecs to leave out.
    pub codecs: CodecFilter<'a>,
}

/// RTCP multiplexing (RFC 5761) on each side. `None` leaves it to the parties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Muxing {
    /// Whether an offer of it is accepted.
    pub accepts: Option<bool>,
    /// Whether the recipient is offered it.
    pub offers: Option<bool>,
}
