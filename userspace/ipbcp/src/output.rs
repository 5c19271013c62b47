//! What a bearer tells its caller, which Q.1970 calls the control entity.

use std::net::SocketAddr;

use crate::{Failure, Fault, Media, Version};

/// Something to do or to know. Outputs are to be handled in the order returned.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// Tunnel these octets, which start with the BCTP header, to the peer.
    Send(Vec<u8>),
    /// The peer wants a bearer. Call [`accept`](crate::Bearer::accept) or
    /// [`reject`](crate::Bearer::reject).
    Offered(Offer),
    /// The bearer is up. A local address that was offered and is not in here can be freed.
    Established(Agreement),
    /// Our establishment failed, and the bearer is released. Free its ports.
    Failed(Failure),
    /// The peer wants other media. Call [`accept_modification`](crate::Bearer::accept_modification)
    /// or [`reject`](crate::Bearer::reject).
    ModificationOffered(Media),
    /// The media have changed.
    Modified(Agreement),
    /// Our modification failed, and the bearer stays as it was.
    ModificationFailed(Failure),
    /// The peer's message was answered with Rejected, Confused or a BCTP error indication. The
    /// bearer stays as it was, so the peer may try again.
    Refused(Fault),
    /// The peer's message was dropped without an answer.
    Discarded(Fault),
}

/// The side that a gateway took when the bearer was established.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Role {
    /// The I-BIWF, which sent the Request.
    Initiating,
    /// The R-BIWF, which accepted it.
    Receiving,
}

/// A correct Request to establish a bearer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Offer {
    /// The version that the bearer will use.
    pub version: Version,
    /// The peer's RTP address, or one of each family with the preferred one first.
    pub addresses: Vec<SocketAddr>,
    /// What it wants to carry.
    pub media: Media,
}

/// What the two sides have agreed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Agreement {
    /// Our side.
    pub role: Role,
    /// The version of every message about this bearer.
    pub version: Version,
    /// Our RTP address.
    pub local: SocketAddr,
    /// The peer's RTP address, of the same family.
    pub remote: SocketAddr,
    /// The media as we announced them.
    pub local_media: Media,
    /// The media as the peer announced them. Only the packet time and the tones can differ.
    pub remote_media: Media,
}
