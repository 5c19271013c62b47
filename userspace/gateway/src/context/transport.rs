//! A transport: one port number block, the remote that it talks to, and whom it accepts.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::{
    destinations::Destinations,
    error::Error,
    filter::{AddressFilter, PortFilter, Senders},
    flow::{Flow, Rtcp},
    ids::TransportId,
    latch::{Latch, Latching},
    realm::IpVersion,
    request::StreamRequest,
    saved::is_default,
};

/// The way between the gateway and one remote. One or more streams run over it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transport {
    /// Its number.
    pub id: TransportId,
    /// Where it receives media, and sends it from.
    pub local: SocketAddr,
    /// The remote as signalled. An unspecified address or port 0 is a remote on hold.
    pub remote: Option<SocketAddr>,
    /// The remote's RTCP address, if it is not the next port (RFC 3605).
    #[serde(default, skip_serializing_if = "is_default")]
    pub remote_rtcp: Option<SocketAddr>,
    /// Its RTCP.
    #[serde(default, skip_serializing_if = "is_default")]
    pub rtcp: Rtcp,
    /// Its source address filter.
    #[serde(default, skip_serializing_if = "is_default")]
    pub address_filter: AddressFilter,
    /// Its source port filter.
    #[serde(default, skip_serializing_if = "is_default")]
    pub port_filter: PortFilter,
    /// What it has learnt of its remote, if it latches.
    #[serde(default, skip_serializing_if = "is_default")]
    pub latching: Option<Box<Latching>>,
}

impl Transport {
    pub(crate) fn new(id: TransportId, local: SocketAddr) -> Self {
        Self {
            id,
            local,
            remote: None,
            remote_rtcp: None,
            rtcp: Rtcp::default(),
            address_filter: AddressFilter::default(),
            port_filter: PortFilter::default(),
            latching: None,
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
        let Some(latching) = self.latching.as_mut().filter(|_| learns) else { return false };
        latching.learn(flow, source);
        true
    }

    /// Takes over what `request` sets for a transport, apart from the local address.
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
        self.rtcp = request.rtcp.unwrap_or(self.rtcp);
        self.address_filter = request.address_filter.unwrap_or(self.address_filter);
        self.port_filter = request.port_filter.unwrap_or(self.port_filter);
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
        Ok(())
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
