//! The `c=` line (RFC 8866 clause 5.7).

use std::convert::Infallible;
use std::fmt;
use std::net::IpAddr;
use std::str::{FromStr, SplitAsciiWhitespace};

use crate::{Cause, Field, field};

/// A network type, an address type and an address, as in `c=`, `o=` and `a=rtcp`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Connection {
    /// `IN` for the Internet. Q.1950 also has `ATM`.
    pub network: Field<String>,
    /// The kind of address.
    pub address_type: Field<AddressType>,
    /// The address.
    pub address: Field<Address>,
}

/// The kind of address in a [`Connection`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AddressType {
    /// `IP4`
    Ip4,
    /// `IP6`
    Ip6,
    /// Another, such as `NSAP`.
    Other(String),
}

/// The address in a [`Connection`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// A plain IP address.
    Ip(IpAddr),
    /// Anything else as it was written: a host name, a multicast group with its TTL, an NSAP.
    Other(String),
}

impl Connection {
    /// The address, if it is a plain IP address.
    pub fn ip(&self) -> Option<IpAddr> {
        match self.address {
            Field::Value(Address::Ip(address)) => Some(address),
            _ => None,
        }
    }

    /// Reads the last three fields of a line.
    pub(crate) fn from_fields(mut fields: SplitAsciiWhitespace) -> Result<Self, Cause> {
        let connection = Self {
            network: field::next("network type", &mut fields)?,
            address_type: field::next("address type", &mut fields)?,
            address: field::next("address", &mut fields)?,
        };
        field::end(fields).map(|()| connection)
    }

    /// Refuses an address that packets cannot be sent to as declared.
    pub(crate) fn checked(self) -> Result<Self, Cause> {
        match (self.address_type.value(), self.address.value()) {
            (Some(AddressType::Ip4), Some(&Address::Ip(address @ IpAddr::V6(_))))
            | (Some(AddressType::Ip6), Some(&Address::Ip(address @ IpAddr::V4(_)))) => {
                Err(Cause::WrongAddressType(address))
            }
            (Some(AddressType::Ip4 | AddressType::Ip6), Some(Address::Other(text)))
                if !is_host_or_group(text) =>
            {
                Err(Cause::Invalid("address", text.clone()))
            }
            _ => Ok(self),
        }
    }
}

fn is_host_or_group(text: &str) -> bool {
    match text.split_once('/') {
        Some((group, _)) => group.parse::<IpAddr>().is_ok(),
        None => {
            text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
                && text.bytes().any(|byte| byte.is_ascii_alphabetic())
        }
    }
}

impl From<IpAddr> for Connection {
    fn from(address: IpAddr) -> Self {
        let address_type = if address.is_ipv4() { AddressType::Ip4 } else { AddressType::Ip6 };
        Self {
            network: "IN".into(),
            address_type: address_type.into(),
            address: Address::Ip(address).into(),
        }
    }
}

impl FromStr for Connection {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        Self::from_fields(text.split_ascii_whitespace())?.checked()
    }
}

impl fmt::Display for Connection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} {}", self.network, self.address_type, self.address)
    }
}

impl FromStr for AddressType {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text.as_bytes() {
            [b'I' | b'i', b'P' | b'p', b'4'] => Self::Ip4,
            [b'I' | b'i', b'P' | b'p', b'6'] => Self::Ip6,
            _ => Self::Other(text.into()),
        })
    }
}

impl fmt::Display for AddressType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Ip4 => "IP4",
            Self::Ip6 => "IP6",
            Self::Other(text) => text,
        })
    }
}

impl FromStr for Address {
    type Err = Infallible;

    /// Some user agents put an IPv6 address in brackets, as they would in a URI.
    fn from_str(text: &str) -> Result<Self, Infallible> {
        let bare = text.strip_prefix('[').and_then(|text| text.strip_suffix(']')).unwrap_or(text);
        Ok(bare.parse().map_or_else(|_| Self::Other(text.into()), Self::Ip))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(address) => address.fmt(formatter),
            Self::Other(text) => text.fmt(formatter),
        }
    }
}
