//! The two flows of a transport, media and RTCP, and the ports that serve them.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::ids::RealmId;

/// How a transport carries RTCP (TS 29.162 10.2.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Rtcp {
    /// The odd port stays reserved, and discards what it gets.
    Off,
    /// On the odd port.
    #[default]
    Separate,
    /// On the media port (RFC 5761).
    Multiplexed,
}

/// One of the two flows of a transport.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// That of the even port.
    Media,
    /// That of the odd port, or multiplexed with the media.
    Rtcp,
}

impl Flow {
    pub(crate) const BOTH: [Self; 2] = [Self::Media, Self::Rtcp];
}

/// An address and port of the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalPort {
    /// The realm, since two may have the same address.
    pub realm: RealmId,
    /// The address and port.
    pub address: SocketAddr,
}

impl LocalPort {
    /// The port of its block that serves `flow`.
    pub fn of(mut self, flow: Flow) -> Self {
        self.address.set_port(self.address.port() & !1 | flow as u16);
        self
    }

    /// The flow that it serves.
    pub const fn flow(self) -> Flow {
        if self.address.port().is_multiple_of(2) { Flow::Media } else { Flow::Rtcp }
    }
}
