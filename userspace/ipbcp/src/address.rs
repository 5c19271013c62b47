//! Address families, and which addresses can carry a bearer.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

/// What Q.1970 calls a network address type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Family {
    /// `IP4`
    Ipv4,
    /// `IP6`
    Ipv6,
}

impl Family {
    /// The family of `address`.
    pub fn of(address: SocketAddr) -> Self {
        if address.is_ipv4() { Self::Ipv4 } else { Self::Ipv6 }
    }

    /// The null address and zero port of an announcement that is not in use (8.1.2.2).
    pub(crate) fn null(self) -> SocketAddr {
        match self {
            Self::Ipv4 => (Ipv4Addr::UNSPECIFIED, 0).into(),
            Self::Ipv6 => (Ipv6Addr::UNSPECIFIED, 0).into(),
        }
    }
}

/// Whether `address` names one interface, in the family that it claims (6.2, item 4).
pub(crate) fn is_unicast(address: IpAddr) -> bool {
    let special = match address {
        IpAddr::V4(address) => address.is_broadcast(),
        IpAddr::V6(address) => address.to_ipv4_mapped().is_some(),
    };
    !(special || address.is_unspecified() || address.is_multicast())
}
