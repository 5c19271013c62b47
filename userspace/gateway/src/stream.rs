//! A stream: one medium of a termination, on one port number block.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::{
    AddressFilter, Destinations, Ecn, Error, IpVersion, Latch, Latching, Policing, PortFilter,
    Senders, StreamId, StreamRequest, Tagging,
};

/// Which way media passes, as seen from outside the context (H.248.1 7.1.7). RTCP ignores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    /// Whether media may go out to the remote.
    pub const fn sends(self) -> bool {
        matches!(self, Self::SendOnly | Self::SendReceive)
    }

    /// Whether media may come in from the remote.
    pub const fn receives(self) -> bool {
        matches!(self, Self::ReceiveOnly | Self::SendReceive)
    }
}

/// How a stream carries RTCP (TS 29.162 10.2.3).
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

/// One of the two flows of a stream.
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

/// A stream.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stream {
    /// Its number.
    pub id: StreamId,
    /// Where it receives media, and sends it from.
    pub local: SocketAddr,
    /// The remote as signalled. An unspecified address or port 0 is a remote on hold.
    pub remote: Option<SocketAddr>,
    /// The remote's RTCP address, if it is not the next port (RFC 3605).
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub remote_rtcp: Option<SocketAddr>,
    /// Its gates.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub mode: Mode,
    /// Its RTCP.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub rtcp: Rtcp,
    /// Its source address filter.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub address_filter: AddressFilter,
    /// Its source port filter.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub port_filter: PortFilter,
    /// The limits on what it receives.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub policing: Policing,
    /// The code point of what it sends.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub tagging: Tagging,
    /// Its part in ECN.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub ecn: Ecn,
    /// What it has learnt of its remote, if it latches.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub latching: Option<Box<Latching>>,
    /// The RTP clock rate of what it receives, which jitter is measured by.
    pub clock_rate: u32,
    /// The one payload type that its bearer has agreed. RTP between two such streams is given the
    /// type of the one that it leaves by.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub payload_type: Option<u8>,
    /// What it carries, if that has been said. See [`crate::Termination::formats`] for a bearer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub formats: Option<Box<crate::Formats>>,
    /// The daemon's part in it.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub processing: crate::Processing,
}

impl Stream {
    /// The highest clock rate that can be set.
    pub const MAX_CLOCK_RATE: u32 = 1_000_000;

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
            policing: Policing::default(),
            tagging: Tagging::default(),
            ecn: Ecn::default(),
            latching: None,
            clock_rate: 8000,
            payload_type: None,
            formats: None,
            processing: Default::default(),
        }
    }

    /// The odd port of its block.
    pub fn local_rtcp(&self) -> SocketAddr {
        SocketAddr::new(self.local.ip(), self.local.port() | 1)
    }

    /// Where `flow` goes, if anywhere.
    pub fn destination(&self, flow: Flow) -> Option<SocketAddr> {
        let flow = self.carrier(flow);
        let learnt = self.latching.as_ref().and_then(|latching| latching.learnt(flow));
        learnt.filter(|_| !self.remote.is_some_and(is_on_hold)).or(self.signalled(flow))
    }

    /// The flow whose addresses `flow` travels between.
    pub(crate) fn carrier(&self, flow: Flow) -> Flow {
        if self.rtcp == Rtcp::Multiplexed { Flow::Media } else { flow }
    }

    fn signalled(&self, flow: Flow) -> Option<SocketAddr> {
        let media = self.remote.filter(|&remote| !is_on_hold(remote))?;
        match (flow, self.remote_rtcp) {
            (Flow::Media, _) => Some(media),
            (Flow::Rtcp, Some(remote)) => (!is_on_hold(remote)).then_some(remote),
            (Flow::Rtcp, None) => Some(SocketAddr::new(media.ip(), media.port().checked_add(1)?)),
        }
    }

    fn filter(&self, flow: Flow) -> Senders {
        let is_rtcp_port = flow == Flow::Rtcp;
        Senders::admitted(self.address_filter, self.port_filter, self.signalled(flow), is_rtcp_port)
    }

    /// Whom `flow` accepts as they are, and whom it accepts and latches to.
    pub fn senders(&self, flow: Flow) -> (Senders, Senders) {
        let carrier = self.carrier(flow);
        match &self.latching {
            Some(latching) => {
                latching.senders(carrier, self.filter(carrier), self.signalled(carrier))
            }
            None => (self.filter(carrier).narrowed(), Senders::Nobody),
        }
    }

    /// Latches `flow` to `source`, if that is one to learn from. False if it is not.
    pub(crate) fn learn(&mut self, flow: Flow, source: SocketAddr, allowed: Destinations) -> bool {
        let learns = self.carrier(flow) == flow
            && self.senders(flow).1.admits(source)
            && !is_on_hold(source)
            && self.check_remote(source).and(allowed.check(source)).is_ok();
        self.latching
            .as_mut()
            .filter(|_| learns)
            .map(|latching| latching.learn(flow, source))
            .is_some()
    }

    /// Takes over what `request` sets, apart from the local address.
    pub(crate) fn configure(
        &mut self,
        request: &StreamRequest,
        allowed: Destinations,
    ) -> Result<(), Error> {
        let before = self.remotes();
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
        self.policing = request.policing.unwrap_or(self.policing);
        self.tagging = request.tagging.unwrap_or(self.tagging);
        self.ecn = request.ecn.unwrap_or(self.ecn);
        self.clock_rate = request.clock_rate.unwrap_or(self.clock_rate);
        self.payload_type = request.payload_type.unwrap_or(self.payload_type);
        if let Some(formats) = &request.formats {
            self.formats = (*formats != Default::default()).then(|| Box::new(formats.clone()));
        }
        match request.latch {
            None => {}
            Some(Latch::Off) => self.latching = None,
            Some(Latch::Once) => _ = self.latching.get_or_insert_default(),
            Some(Latch::Again) => self.latching.get_or_insert_default().reopen(),
        }
        self.review_latch();
        // A remote that the host or the configuration has since ruled out must not stop a hold.
        let mut new =
            self.remotes().into_iter().filter(|remote| !before.contains(remote)).flatten();
        new.try_for_each(|remote| allowed.check(remote))?;
        self.check()
    }

    /// The signalled remotes of media and RTCP. The next port counts only while RTCP goes there.
    fn remotes(&self) -> [Option<SocketAddr>; 2] {
        let has_own = self.rtcp == Rtcp::Separate || self.remote_rtcp.is_some();
        [self.signalled(Flow::Media), self.signalled(Flow::Rtcp).filter(|_| has_own)]
    }

    /// Forgets what was learnt of another peer, or no longer fits the filter or the local address.
    fn review_latch(&mut self) {
        let Some(mut latching) = self.latching.take() else { return };
        if let Some(remote) = self.signalled(Flow::Media) {
            latching.signal(remote);
        }
        for flow in Flow::BOTH {
            // On hold a filter for the remote admits nobody, and the peer is still the same.
            let filter = self.filter(flow);
            let lacks_remote = filter == Senders::Nobody
                || matches!(self.address_filter, AddressFilter::RemoteOr(_))
                    && self.signalled(flow).is_none();
            let is_barred = |source| !lacks_remote && !filter.admits(source);
            if latching
                .learnt(flow)
                .is_some_and(|source| is_barred(source) || self.check_remote(source).is_err())
            {
                latching.forget(flow);
            }
        }
        self.latching = Some(latching);
    }

    fn check(&self) -> Result<(), Error> {
        let remotes = [self.remote, self.remote_rtcp].into_iter().flatten();
        remotes
            .filter(|&remote| !is_on_hold(remote))
            .try_for_each(|remote| self.check_remote(remote))?;
        if let AddressFilter::Network(network) = self.address_filter
            && IpVersion::of(network.addr()) != IpVersion::of(self.local.ip())
        {
            let other = format!("source filter {network}");
            return Err(Error::VersionMismatch { local: self.local, other });
        }
        if !(1..=Self::MAX_CLOCK_RATE).contains(&self.clock_rate) {
            return Err(Error::UnfitClockRate(self.clock_rate));
        }
        if let Some(payload_type @ 128..) = self.payload_type {
            return Err(Error::UnfitPayloadType(payload_type));
        }
        self.policing.check()
    }

    fn check_remote(&self, remote: SocketAddr) -> Result<(), Error> {
        let local = self.local;
        if IpVersion::of(remote.ip()) != IpVersion::of(local.ip()) {
            Err(Error::VersionMismatch { local, other: format!("remote {remote}") })
        } else if remote == local || remote == self.local_rtcp() {
            Err(Error::UnfitRemote { remote, why: "the stream's own local port" })
        } else {
            Ok(())
        }
    }
}

fn is_on_hold(remote: SocketAddr) -> bool {
    remote.ip().is_unspecified() || remote.port() == 0
}
