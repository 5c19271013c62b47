//! What a front end asks for (TS 29.162 10.4.1).

use std::net::{IpAddr, SocketAddr};

use crate::{AddressFilter, IpVersion, Mode, PortFilter, Rtcp, StreamId};

/// The Local Connection Address Request. The gateway chooses whatever is left open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LocalRequest {
    /// The IP version. If nothing settles it, it is the remote's, else the realm's first.
    pub version: Option<IpVersion>,
    /// One of the realm's addresses.
    pub address: Option<IpAddr>,
    /// An even port of the realm.
    pub port: Option<u16>,
}

impl LocalRequest {
    pub(crate) fn fits(&self, local: SocketAddr) -> bool {
        self.fits_address(local.ip()) && self.port.is_none_or(|port| port == local.port())
    }
}

/// A stream to make or change. What is `None` keeps its value, or its default in a new stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StreamRequest {
    /// Which stream.
    pub id: StreamId,
    /// A stream keeps its ports for as long as they fit this.
    pub local: LocalRequest,
    /// The remote.
    pub remote: Option<SocketAddr>,
    /// The remote's RTCP address. A new `remote` without one goes back to the next port.
    pub remote_rtcp: Option<SocketAddr>,
    /// The gates.
    pub mode: Option<Mode>,
    /// RTCP handling.
    pub rtcp: Option<Rtcp>,
    /// The source address filter.
    pub address_filter: Option<AddressFilter>,
    /// The source port filter.
    pub port_filter: Option<PortFilter>,
}

impl StreamRequest {
    /// A request that changes nothing of stream `id`.
    pub fn new(id: StreamId) -> Self {
        Self {
            id,
            local: LocalRequest::default(),
            remote: None,
            remote_rtcp: None,
            mode: None,
            rtcp: None,
            address_filter: None,
            port_filter: None,
        }
    }
}

/// A termination to make.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NewTermination {
    /// The name of its realm. Without one it is in the default realm.
    pub realm: Option<String>,
    /// Its streams.
    pub streams: Vec<StreamRequest>,
}
