//! The `a=rtcp` attribute (RFC 3605).

use std::fmt;
use std::str::FromStr;

use crate::{Cause, Connection, Field, field};

/// Where RTCP goes, when that is not the port after RTP's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rtcp {
    /// The port.
    pub port: Field<u16>,
    /// The address, if it is not that of the media.
    pub connection: Option<Connection>,
}

impl From<u16> for Rtcp {
    fn from(port: u16) -> Self {
        Self { port: port.into(), connection: None }
    }
}

impl FromStr for Rtcp {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let mut fields = text.split_ascii_whitespace();
        let port = field::next("RTCP port", &mut fields)?;
        let has_address = fields.clone().next().is_some();
        let connection = has_address.then(|| Connection::from_fields(fields)?.checked());
        Ok(Self { port, connection: connection.transpose()? })
    }
}

impl fmt::Display for Rtcp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.connection {
            Some(connection) => write!(formatter, "{} {connection}", self.port),
            None => self.port.fmt(formatter),
        }
    }
}
