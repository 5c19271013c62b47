//! Port number blocks: an even port for RTP and the next for RTCP (TS 29.414 6.2.2).
//!
//! A released block rests before it is used again, so that late packets of its old call cannot
//! enter a new one (6.3.2.3). Free blocks queue, so each rests as long as the load allows.

use std::{
    collections::{BTreeSet, VecDeque},
    net::{IpAddr, SocketAddr},
    time::Instant,
};

use crate::{
    error::Error,
    local_request::LocalRequest,
    realm::{IpVersion, PortRange, Realm},
};

/// When a free block may be used. `None` is at once, and sorts first.
type Rested = Option<Instant>;

/// A block that a command has taken, and may yet give back.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lease {
    pub(crate) local: SocketAddr,
    rested: Rested,
}

/// The blocks of one realm.
#[derive(Debug)]
pub(crate) struct Ports {
    pools: Vec<Pool>,
    /// Where the search for an address starts, so that calls spread over all of them.
    turn: usize,
}

impl Ports {
    pub(crate) fn new(realm: &Realm) -> Self {
        let pool = |&address| Pool::new(address, realm.ports);
        Self { pools: realm.addresses.iter().map(pool).collect(), turn: 0 }
    }

    /// The blocks that no stream has, resting or not.
    pub(crate) fn free(&self) -> usize {
        self.pools.iter().map(|pool| pool.queue.len()).sum()
    }

    /// For one IP version: the blocks that streams have, and all blocks.
    pub(crate) fn usage(&self, version: IpVersion) -> (usize, usize) {
        self.pools_of(version).fold((0, 0), |(used, all), pool| {
            (used + pool.rested.len() - pool.queue.len(), all + pool.rested.len())
        })
    }

    /// How many blocks of `version` could be taken, at the time of the last [`Self::take`].
    pub(crate) fn rested(&self, version: IpVersion) -> usize {
        self.pools_of(version).map(|pool| pool.queue.len().saturating_sub(pool.resting.len())).sum()
    }

    fn pools_of(&self, version: IpVersion) -> impl Iterator<Item = &Pool> {
        self.pools.iter().filter(move |pool| IpVersion::of(pool.address) == version)
    }

    /// Takes a block that fits `request`, on the `preferred` address if it can.
    pub(crate) fn take(
        &mut self,
        realm: &Realm,
        request: LocalRequest,
        preferred: Option<IpAddr>,
        now: Instant,
    ) -> Result<Lease, Error> {
        request.check(realm)?;
        for pool in &mut self.pools {
            while pool.resting.pop_front_if(|rested| *rested <= now).is_some() {}
        }
        let count = self.pools.len();
        let start = self.pools.iter().position(|pool| Some(pool.address) == preferred);
        let start = start.unwrap_or(self.turn);
        let mut resting = 0;
        for index in (start..start + count).map(|index| index % count) {
            let pool = &mut self.pools[index];
            if !request.fits_address(pool.address) {
                continue;
            }
            if let Some(lease) = pool.take(request.port, now) {
                self.turn = (index + 1) % count;
                return Ok(lease);
            }
            resting += pool.queue.len();
        }
        let realm = realm.name.clone();
        Err(match request.port {
            Some(port) => Error::PortTaken { realm, port },
            None => Error::NoPorts { realm, resting },
        })
    }

    /// Takes the block at `local`, rested or not.
    pub(crate) fn claim(&mut self, realm: &Realm, local: SocketAddr) -> Result<Lease, Error> {
        let (address, port) = (local.ip(), local.port());
        LocalRequest { version: None, address: Some(address), port: Some(port) }.check(realm)?;
        let pool = self.pools.iter_mut().find(|pool| pool.address == address);
        let lease = pool.and_then(|pool| {
            let rested = pool.rested[pool.index(port)];
            pool.queue.remove(&(rested, port)).then_some(Lease { local, rested })
        });
        lease.ok_or_else(|| Error::PortTaken { realm: realm.name.clone(), port })
    }

    /// The free blocks that have yet to rest at `now`, and until when.
    pub(crate) fn resting(&self, now: Instant) -> impl Iterator<Item = (Instant, SocketAddr)> {
        self.pools.iter().flat_map(move |pool| {
            let blocks = pool.queue.range((Some(now), 0)..);
            blocks.filter_map(|&(rested, port)| Some((rested?, (pool.address, port).into())))
        })
    }

    /// Puts a block that never carried media back where it was.
    pub(crate) fn give_back(&mut self, lease: Lease) {
        self.free_block(lease.local, lease.rested);
    }

    /// Frees a block, to be used again from `rested`.
    pub(crate) fn release(&mut self, local: SocketAddr, rested: Instant) {
        if let Some(pool) = self.free_block(local, Some(rested)) {
            pool.resting.push_back(rested);
        }
    }

    fn free_block(&mut self, local: SocketAddr, rested: Rested) -> Option<&mut Pool> {
        let pool = self.pools.iter_mut().find(|pool| pool.address == local.ip())?;
        let index = pool.index(local.port());
        pool.rested[index] = rested;
        pool.queue.insert((rested, local.port()));
        Some(pool)
    }
}

/// The blocks of one address.
#[derive(Debug)]
struct Pool {
    address: IpAddr,
    range: PortRange,
    /// The free blocks, the longest rested first.
    queue: BTreeSet<(Rested, u16)>,
    /// Each block's place in the queue, for finding it by port.
    rested: Vec<Rested>,
    /// When each block that was lately released has rested, in order.
    resting: VecDeque<Instant>,
}

impl Pool {
    fn new(address: IpAddr, range: PortRange) -> Self {
        Self {
            address,
            range,
            queue: range.blocks().map(|port| (None, port)).collect(),
            rested: range.blocks().map(|_| None).collect(),
            resting: VecDeque::new(),
        }
    }

    fn index(&self, port: u16) -> usize {
        usize::from(port - self.range.first()) / 2
    }

    fn take(&mut self, port: Option<u16>, now: Instant) -> Option<Lease> {
        let (rested, port) = match port {
            Some(port) => (self.rested[self.index(port)], port),
            None => *self.queue.first()?,
        };
        let local = SocketAddr::new(self.address, port);
        (rested <= Some(now) && self.queue.remove(&(rested, port)))
            .then_some(Lease { local, rested })
    }
}
