//! A stream: one medium of a termination, on one port number block.

use std::net::SocketAddr;

use crate::{
    AddressFilter, Error, IpVersion, PortFilter, StreamId, StreamRequest, realm::unfit_for_media,
};

/// Which way media passes, as seen from outside the context (H.248.1 7.1.7). RTCP ignores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Neither way.
    Inactive,
    /// Only out to the remote.
    SendOnly,
    /// Only in from the remote.
    ReceiveOnly,
    /// Both ways.
    #[default]
    SendReceive,
    /// What comes from the remote goes back to it.
    Loopback,
}

impl Mode {
    pub(crate) const fn sends(self) -> bool {
        matches!(self, Self::SendOnly | Self::SendReceive)
    }

    pub(crate) const fn receives(self) -> bool {
        matches!(self, Self::ReceiveOnly | Self::SendReceive)
    }
}

/// How a stream carries RTCP (TS 29.162 10.2.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rtcp {
    /// The odd port stays reserved, and discards what it gets.
    Off,
    /// On the odd port.
    #[default]
    Separate,
}

/// A stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stream {
    /// Its number.
    pub id: StreamId,
    /// Where it receives media, and sends it from.
    pub local: SocketAddr,
    /// The remote as signalled. An unspecified address or port 0 is a remote on hold.
    pub remote: Option<SocketAddr>,
    /// The remote's RTCP address, if it is not the next port (RFC 3605).
    pub remote_rtcp: Option<SocketAddr>,
    /// Its gates.
    pub mode: Mode,
    /// Its RTCP.
    pub rtcp: Rtcp,
    /// Its source address filter.
    pub address_filter: AddressFilter,
    /// Its source port filter.
    pub port_filter: PortFilter,
}

impl Stream {
    pub(crate) fn new(id: StreamId, local: SocketAddr) -> Self {
        Self {
            id,
            local,
            remote: None,
            remote_rtcp: None,
            mode: Mode::default(),
            rtcp: Rtcp::default(),
            address_filter: AddressFilter::default(),
            port_filter: PortFilter::default(),
        }
    }

    /// The odd port of its block.
    pub fn local_rtcp(&self) -> SocketAddr {
        SocketAddr::new(self.local.ip(), self.local.port() | 1)
    }

    /// Where media goes, if anywhere.
    pub fn media_destination(&self) -> Option<SocketAddr> {
        self.remote.filter(|&remote| !is_on_hold(remote))
    }

    /// Where RTCP goes, if anywhere.
    pub fn rtcp_destination(&self) -> Option<SocketAddr> {
        let media = self.media_destination()?;
        match self.remote_rtcp {
            Some(remote) => (!is_on_hold(remote)).then_some(remote),
            None => Some(SocketAddr::new(media.ip(), media.port().checked_add(1)?)),
        }
    }

    /// Takes over what `request` sets, apart from the local address.
    pub(crate) fn configure(&mut self, request: &StreamRequest) -> Result<(), Error> {
        // An RTCP address belongs to the remote that it came with.
        if request.remote.is_some() {
            self.remote = request.remote;
            self.remote_rtcp = None;
        }
        self.remote_rtcp = request.remote_rtcp.or(self.remote_rtcp);
        self.mode = request.mode.unwrap_or(self.mode);
        self.rtcp = request.rtcp.unwrap_or(self.rtcp);
        self.address_filter = request.address_filter.unwrap_or(self.address_filter);
        self.port_filter = request.port_filter.unwrap_or(self.port_filter);
        self.check()
    }

    fn check(&self) -> Result<(), Error> {
        let local = self.local;
        let differs = |address| IpVersion::of(address) != IpVersion::of(local.ip());
        for remote in [self.remote, self.remote_rtcp].into_iter().flatten() {
            if is_on_hold(remote) {
                continue;
            }
            if let Some(why) = unfit_for_media(remote.ip()) {
                return Err(Error::UnfitRemote { remote, why });
            }
            if differs(remote.ip()) {
                let other = format!("remote {remote}");
                return Err(Error::VersionMismatch { local, other });
            }
            if remote == local || remote == self.local_rtcp() {
                let why = "the stream's own local port";
                return Err(Error::UnfitRemote { remote, why });
            }
        }
        match self.address_filter {
            AddressFilter::Network(network) if differs(network.addr()) => {
                let other = format!("source filter {network}");
                Err(Error::VersionMismatch { local, other })
            }
            _ => Ok(()),
        }
    }
}

fn is_on_hold(remote: SocketAddr) -> bool {
    remote.ip().is_unspecified() || remote.port() == 0
}
