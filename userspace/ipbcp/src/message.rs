//! The four messages (clause 6).

use std::fmt;
use std::net::SocketAddr;

use crate::Media;

/// A version of IPBCP. A peer may name any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Version(pub u32);

impl Version {
    /// Q.1970 (07/2001).
    pub const ONE: Self = Self(1);
    /// Q.1970 (09/2006), which adds alternative network address types (ANAT).
    pub const TWO: Self = Self(2);
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The type of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Asks to establish or modify a bearer.
    Request,
    /// Grants a Request.
    Accepted,
    /// Denies a Request.
    Rejected,
    /// Says that a Request could not be processed, and which version its sender supports.
    Confused,
}

impl Kind {
    pub(crate) const ALL: [Self; 4] =
        [Self::Request, Self::Accepted, Self::Rejected, Self::Confused];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Request => "Request",
            Self::Accepted => "Accepted",
            Self::Rejected => "Rejected",
            Self::Confused => "Confused",
        }
    }
}

/// An IPBCP message, without its BCTP header. It prints as well-formed SDP.
///
/// The origin, session name and time are not kept, since a receiver must ignore them (6.2).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The version in `a=ipbcp`.
    pub version: Version,
    /// The type in `a=ipbcp`.
    pub kind: Kind,
    /// One, or with ANAT two, in the order written. A Rejected or Confused may have none.
    pub announcements: Vec<Announcement>,
}

/// An `m=` line with its connection data and attributes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Announcement {
    /// Where the sender sends and receives RTP. Port zero marks an alternative not in use.
    pub address: SocketAddr,
    /// What it carries.
    pub media: Media,
    /// With ANAT, its `a=mid`: 1 for the preferred alternative and 2 for the other.
    pub stream_identifier: Option<u8>,
}

impl Announcement {
    pub(crate) fn is_in_use(&self) -> bool {
        self.address.port() != 0
    }
}
