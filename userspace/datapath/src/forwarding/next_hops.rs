//! The table of next hops.

use std::{net::IpAddr, sync::Arc};

use trgw_xdp::layout::{NextHop, Reach};

use super::{
    egress::{Egress, Egresses},
    neighbours::Neighbours,
    pool::{Acquired, Pool},
};
use crate::{
    attachments::Interface,
    error::Error,
    host::{LOOPBACK, Neighbour, Path},
    maps::Maps,
};

/// The entry that stands in for one being written.
const SPARE: usize = 0;
/// The entry that stays empty, and so leads nowhere. It is given out when the table is full.
const NOWHERE: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Way {
    /// There is no route.
    Nowhere,
    /// To another port of this gateway.
    Hairpin,
    /// To a media server on this host.
    Host,
    Out(Path),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct HopKey {
    pub(super) source: IpAddr,
    pub(super) way: Way,
}

pub(super) struct NextHops {
    maps: Arc<Maps>,
    /// Their users are routes.
    pool: Pool<HopKey>,
    /// Whether a route has been given [`NOWHERE`] for want of room.
    has_refused: bool,
    neighbours: Neighbours,
    egresses: Egresses,
}

impl NextHops {
    pub(super) fn new(maps: Arc<Maps>) -> Result<Self, Error> {
        Ok(Self {
            pool: Pool::new(NOWHERE + 1, maps.next_hops.len()),
            maps,
            has_refused: false,
            neighbours: Neighbours::new()?,
            egresses: Egresses::new()?,
        })
    }

    /// The index of the next hop for `key`, written and ready. Pair it with [`Self::release`].
    pub(super) fn acquire(&mut self, key: HopKey) -> u32 {
        let index = match self.pool.acquire(&key) {
            Acquired::Shared(index) => return index,
            Acquired::Fresh(index) => index,
            Acquired::Full => {
                self.has_refused = true;
                tracing::warn!(
                    "there are too many next hops, so media for {:?} is dropped",
                    key.way
                );
                return NOWHERE;
            }
        };
        match key.way {
            Way::Out(path) if self.neighbours.watch(path.neighbour, index) => {
                self.follow_neighbour(path.neighbour)
            }
            _ => self.write(index),
        }
        index
    }

    /// True once, when there is room again after a route was refused.
    pub(super) fn has_regained_room(&mut self) -> bool {
        !self.pool.is_full() && std::mem::take(&mut self.has_refused)
    }

    pub(super) fn release(&mut self, index: u32) {
        if let Some(HopKey { way: Way::Out(path), .. }) = self.pool.release(index) {
            self.neighbours.unwatch(path.neighbour, index);
        }
    }

    /// Brings the next hops that lead to `neighbour` up to date.
    pub(super) fn follow_neighbour(&mut self, neighbour: Neighbour) {
        let users = self.neighbours.users(neighbour).to_vec();
        if !users.is_empty()
            && self.egresses.get(neighbour.interface).is_some_and(Egress::has_neighbours)
        {
            self.neighbours.refresh(neighbour);
        }
        for index in users {
            self.write(index);
        }
    }

    pub(super) fn follow_links(&mut self, realms: &[Option<Interface>]) {
        self.egresses.reset(realms);
        for neighbour in self.neighbours.all() {
            self.follow_neighbour(neighbour);
        }
    }

    /// Asks again for silent neighbours. True if a link has changed unannounced.
    pub(super) fn tick(&mut self) -> bool {
        for neighbour in self.neighbours.due() {
            self.follow_neighbour(neighbour);
        }
        self.egresses.changed_unannounced()
    }

    /// The neighbour that next hop `index` leads to, and the name of its interface.
    pub(super) fn first_step(&mut self, index: u32) -> Option<(IpAddr, String)> {
        let Way::Out(Path { neighbour, .. }) = self.pool.key(index)?.way else { return None };
        Some((neighbour.address, self.egresses.get(neighbour.interface)?.link.name.clone()))
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        self.egresses.warnings()
    }

    fn write(&mut self, index: u32) {
        let Some(&key) = self.pool.key(index) else { return };
        let mut next_hop = NextHop { source: key.source.into(), ..NextHop::default() };
        match key.way {
            Way::Nowhere => {}
            Way::Hairpin => (next_hop.reach, next_hop.mtu) = (Reach::NATIVE, u16::MAX),
            Way::Host => {
                (next_hop.reach, next_hop.mtu) = (Reach::SLOW_PATH, u16::MAX);
                next_hop.interface = LOOPBACK;
            }
            Way::Out(path) => self.fill(&mut next_hop, path),
        }
        let table = &self.maps.next_hops;
        table[index as usize].write(next_hop, &table[SPARE]);
    }

    fn fill(&mut self, next_hop: &mut NextHop, path: Path) {
        let Some(egress) = self.egresses.get(path.neighbour.interface) else { return };
        let own = egress.link.ethernet.unwrap_or_default();
        // Without ARP the kernel addresses a frame to the interface itself.
        let neighbour = if egress.has_neighbours() {
            self.neighbours.link_address(path.neighbour)
        } else {
            Some(own)
        };
        let mtu = path.mtu.unwrap_or(u32::MAX).min(egress.link.mtu);
        next_hop.link_addresses = bytemuck::must_cast([neighbour.unwrap_or_default(), own]);
        next_hop.device = egress.device;
        next_hop.interface = egress.link.index;
        next_hop.vlan = egress.vlan;
        next_hop.mtu = u16::try_from(mtu).unwrap_or(u16::MAX);
        next_hop.reach = neighbour.map_or(Reach::UNRESOLVED, |_| egress.reach());
    }
}
