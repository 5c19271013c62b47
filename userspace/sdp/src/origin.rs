//! The `o=` line (RFC 8866 clause 5.2).

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use crate::{Cause, Connection, Field, field};

/// Who made a description, and which edition of it this is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The user's login, usually `-`.
    pub username: Field<String>,
    /// Kept as text, because its length has no limit.
    pub session_id: Field<String>,
    /// Rises with each change.
    pub version: Field<u128>,
    /// The machine that made it. No packets go there, so the address is not checked.
    pub address: Connection,
}

impl Origin {
    /// An origin without a user name.
    pub fn new(session_id: u64, version: u64, address: IpAddr) -> Self {
        Self {
            username: Field::Unspecified,
            session_id: session_id.to_string().into(),
            version: Field::Value(version.into()),
            address: address.into(),
        }
    }
}

impl FromStr for Origin {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let mut fields = text.split_ascii_whitespace();
        Ok(Self {
            username: field::next("user name", &mut fields)?,
            session_id: field::next("session ID", &mut fields)?,
            version: field::next("session version", &mut fields)?,
            address: Connection::from_fields(fields)?,
        })
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { username, session_id, version, address } = self;
        write!(formatter, "{username} {session_id} {version} {address}")
    }
}
