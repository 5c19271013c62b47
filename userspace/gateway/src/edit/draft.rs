//! A command at work. It edits a copy of its context, so that failing is just forgetting the copy
//! and giving back the ports that it took.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use crate::{
    context::Termination,
    destinations::{Destinations, HostAddresses},
    error::Error,
    ids::RealmId,
    local_request::LocalRequest,
    ports::{Lease, Ports},
    realm::{IpVersion, Realm},
    request::{StreamRequest, TerminationRequest},
};

/// The ports that one command takes. They go back unless it [`Self::succeeded`].
pub(crate) struct Draft<'a> {
    realms: &'a [Realm],
    host: &'a HostAddresses,
    ports: &'a mut [Ports],
    leases: Vec<(RealmId, Lease)>,
    emergency: bool,
    now: Instant,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(
        realms: &'a [Realm],
        host: &'a HostAddresses,
        ports: &'a mut [Ports],
        emergency: bool,
        now: Instant,
    ) -> Self {
        Self { realms, host, ports, leases: Vec::new(), emergency, now }
    }

    pub(crate) fn succeeded(mut self) {
        self.leases.clear();
    }

    pub(crate) fn now(&self) -> Instant {
        self.now
    }

    pub(crate) fn destinations(&self, realm: RealmId) -> Destinations<'a> {
        Destinations { realms: self.realms, realm, host: self.host }
    }

    /// Takes a block that the command can do without.
    pub(crate) fn try_take(
        &mut self,
        owner: &Termination,
        request: &StreamRequest,
    ) -> Option<SocketAddr> {
        let held = self.leases.len();
        let taken = self.take(owner, request).ok();
        if let (None, Some(&(realm, lease))) = (taken, self.leases.get(held)) {
            self.abandon(realm, lease.local);
        }
        taken
    }

    /// Gives back a block if this command took it. An older one is released once it is unbound.
    pub(crate) fn abandon(&mut self, realm: RealmId, local: SocketAddr) {
        let is_it = |(own, lease): &mut (RealmId, Lease)| *own == realm && lease.local == local;
        for (_, lease) in self.leases.extract_if(.., is_it) {
            self.ports[realm.0].give_back(lease);
        }
    }

    /// Changes `termination` as `request` says, apart from its realm and its bearer.
    pub(crate) fn configure(
        &mut self,
        termination: &mut Termination,
        request: &TerminationRequest,
    ) -> Result<(), Error> {
        termination.interface_type = request.interface_type.or(termination.interface_type);
        termination.inactivity = request.inactivity.unwrap_or(termination.inactivity);
        termination.heartbeat = request.heartbeat.unwrap_or(termination.heartbeat);
        if let Some(inactivity) = termination.inactivity {
            check_period("inactivity detection time", inactivity.time)?;
        }
        if let Some(interval) = termination.heartbeat {
            check_period("heartbeat interval", interval)?;
        }
        self.configure_streams(termination, &request.streams)
    }

    fn configure_streams(
        &mut self,
        termination: &mut Termination,
        requests: &[StreamRequest],
    ) -> Result<(), Error> {
        // Enough to end every stream and make as many anew.
        if requests.len() > 2 * Termination::MAX_STREAMS {
            return Err(Error::TooManyStreams);
        }
        for (index, request) in requests.iter().enumerate() {
            if requests[..index].iter().any(|earlier| earlier.id == request.id) {
                return Err(Error::RepeatedStream(request.id));
            }
            if request.end {
                termination.end_stream(request.id);
            } else {
                self.configure_stream(termination, request)?;
            }
        }
        termination.streams.shrink_to_fit();
        termination.transports.shrink_to_fit();
        Ok(())
    }

    /// Changes or makes one stream. Its transport moves to another block if the request needs that.
    fn configure_stream(
        &mut self,
        termination: &mut Termination,
        request: &StreamRequest,
    ) -> Result<(), Error> {
        let local = match termination.leg(request.id).map(|leg| leg.transport.local) {
            Some(local) if request.local.fits(local) => local,
            None if termination.streams.len() == Termination::MAX_STREAMS => {
                return Err(Error::TooManyStreams);
            }
            _ => self.take(termination, request)?,
        };
        if termination.stream(request.id).is_none() {
            termination.open_stream(request.id, local);
        }
        let allowed = self.destinations(termination.realm);
        if let Some((stream, transport)) = termination.stream_mut(request.id) {
            transport.local = local;
            transport.configure(request, allowed)?;
            stream.configure(request)?;
        }
        Ok(())
    }

    fn take(&mut self, owner: &Termination, request: &StreamRequest) -> Result<SocketAddr, Error> {
        let realm = &self.realms[owner.realm.0];
        // The transports of a termination share an address where they can, as one `c=` line says.
        let sibling = owner.transports.first().map(|transport| transport.local.ip());
        let mut wanted = request.local;
        if wanted.version.is_none() && wanted.address.is_none() {
            // A remote on hold may be written in a version that the realm lacks.
            let offers = |version| realm.addresses.iter().any(|&own| IpVersion::of(own) == version);
            let remote = request.remote.map(|remote| remote.ip());
            let remote = remote.filter(|&ip| !ip.is_unspecified() || offers(IpVersion::of(ip)));
            let model = remote.or(sibling).or(realm.addresses.first().copied());
            wanted = LocalRequest { version: model.map(IpVersion::of), ..wanted };
        }
        let ports = &mut self.ports[owner.realm.0];
        let lease = match wanted.address.zip(wanted.port).filter(|_| request.reclaims) {
            Some(former) => ports.claim(realm, former.into())?,
            None => ports.take(realm, wanted, sibling, self.now)?,
        };
        self.leases.push((owner.realm, lease));
        if !self.emergency
            && ports.rested(IpVersion::of(lease.local.ip())) < realm.emergency_reserve
        {
            return Err(Error::Reserved(realm.name.clone()));
        }
        Ok(lease.local)
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        for &(realm, lease) in &self.leases {
            self.ports[realm.0].give_back(lease);
        }
    }
}

/// Refuses a period that would keep the control loop busy, or overflow the clock.
fn check_period(what: &'static str, period: Duration) -> Result<(), Error> {
    let allowed = Duration::from_millis(100)..=Duration::from_secs(u32::MAX.into());
    if allowed.contains(&period) { Ok(()) } else { Err(Error::UnfitPeriod(what)) }
}
