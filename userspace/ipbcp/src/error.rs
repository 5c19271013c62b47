//! What can go wrong: with a message, with a procedure, and with an order from the caller.

use std::net::SocketAddr;

use crate::{Version, bctp};

/// What is wrong with a message, or with what the caller wants put into one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The data is too short for a BCTP header, or its fixed bits are wrong.
    #[error("no BCTP header")]
    TunnelHeader,
    /// The BCTP version or the tunnelled protocol is unknown.
    #[error("unsupported BCTP header {:02x?}", .0.encode())]
    UnsupportedTunnel(bctp::Header),
    /// The text is not an IPBCP message. The explanation is for people.
    #[error("malformed message: {0}")]
    Malformed(String),
    /// The version is unsupported, or not that of this bearer (8.4).
    #[error("IPBCP version {0} cannot be used")]
    Version(Version),
    /// The number, order, identifiers or families of the announcements are wrong.
    #[error("expected one address, or one of each family grouped as agreed")]
    Grouping,
    /// The address is not unicast, has a wrong port or family, or changes in a modification.
    #[error("the address {0} cannot be used")]
    Address(SocketAddr),
    /// The named part of the media is invalid, or outside the profile or the settings.
    #[error("unacceptable {0}")]
    Unacceptable(&'static str),
    /// The named part of the media differs where it must be the same.
    #[error("the {0} differs")]
    Differs(&'static str),
    /// The profile allows no modification (TS 29.414 6.3.2.2).
    #[error("an Nb bearer cannot be modified")]
    NotModifiable,
    /// No procedure is waiting for this message (8.5.3).
    #[error("unexpected message")]
    Unexpected,
}

/// Why our Request came to nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The peer sent Rejected.
    #[error("rejected by the peer")]
    Rejected,
    /// The peer sent Confused with this version, and no further attempt can use it.
    #[error("the peer is confused, and supports IPBCP version {0}")]
    Confused(Version),
    /// The peer's Accepted failed a check.
    #[error("incorrect Accepted: {0}")]
    IncorrectAccepted(Fault),
    /// T1 or T2 expired.
    #[error("no answer in time")]
    TimedOut,
    /// The initiating side asked for a modification at the same time (8.5.2.3).
    #[error("the peer's modification takes precedence")]
    Superseded,
    /// The peer sent this BCTP error indication.
    #[error("BCTP error indication {:02x?}", .0.encode())]
    Tunnel(bctp::Header),
}

/// Why an order was refused. The bearer is left as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The order has no meaning in the present state.
    #[error("not possible in the bearer's present state")]
    WrongState,
    /// The order would have made an incorrect message.
    #[error(transparent)]
    Invalid(#[from] Fault),
}
