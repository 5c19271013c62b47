//! The routes in use: for each pair of local and remote address, its next hop.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    num::NonZeroU32,
    ops::{Bound, RangeInclusive},
};

use ipnet::IpNet;
use slab::Slab;
use trgw_gateway::{Destination, RealmId};
use trgw_pipeline::Branch;
use trgw_xdp::layout::Slot;

use super::next_hops::{HopKey, NextHops, Way};
use crate::{attachments::Interface, error::Error, host::Netlink};

/// How many routes are looked up again while the lock is held.
const BATCH: usize = 64;
/// Beyond this many changed prefixes, all routes are looked up again in their place.
const MAX_STALE_PREFIXES: usize = 4096;

/// Ordered by destination first, so that the routes into a prefix lie together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RouteKey {
    destination: IpAddr,
    source: IpAddr,
    realm: u16,
    hairpin: bool,
    /// Whether it may lead to the host itself.
    local_server: bool,
}

impl RouteKey {
    pub(super) fn new(destination: &Destination, hairpin: bool, local_server: bool) -> Self {
        Self {
            destination: destination.to.ip(),
            source: destination.from.address.ip(),
            realm: destination.from.realm.0 as u16,
            hairpin,
            local_server,
        }
    }

    fn first_for(destination: IpAddr) -> Self {
        Self {
            destination,
            source: Ipv4Addr::UNSPECIFIED.into(),
            realm: 0,
            hairpin: false,
            local_server: false,
        }
    }
}

/// One of the destinations that a port can have.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct User {
    pub(super) slot: Slot,
    pub(super) branch: Branch,
}

/// A route, for as long as it has a user.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RouteId(NonZeroU32);

impl RouteId {
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }

    /// Its part of [`Routes::users`].
    fn users(self) -> RangeInclusive<(Self, User)> {
        let first = User { slot: Slot::NONE, branch: Branch::First };
        (self, first)..=(self, User { slot: Slot(u32::MAX), ..first })
    }
}

struct Route {
    key: RouteKey,
    next_hop: u32,
}

/// Routes that may have changed: those from `start` up to the destination `last`.
#[derive(PartialEq, Eq)]
struct StalePrefix {
    start: Bound<RouteKey>,
    last: IpAddr,
}

impl StalePrefix {
    const ALL: Self =
        Self { start: Bound::Unbounded, last: IpAddr::V6(Ipv6Addr::from_bits(u128::MAX)) };
}

pub(super) struct Routes {
    pub(super) next_hops: NextHops,
    ids: BTreeMap<RouteKey, RouteId>,
    routes: Slab<Route>,
    users: BTreeSet<(RouteId, User)>,
    stale: VecDeque<StalePrefix>,
    kernel: Lookup,
}

impl Routes {
    pub(super) fn new(next_hops: NextHops) -> Result<Self, Error> {
        Ok(Self {
            next_hops,
            ids: BTreeMap::new(),
            routes: Slab::new(),
            users: BTreeSet::new(),
            stale: VecDeque::new(),
            kernel: Lookup { netlink: Netlink::open()?, interfaces: Vec::new() },
        })
    }

    /// Makes `user` a user of a route, and returns that with the index of its next hop.
    pub(super) fn join(&mut self, key: RouteKey, user: User) -> (RouteId, u32) {
        let id = *self.ids.entry(key).or_insert_with(|| {
            let next_hop = self.next_hops.acquire(self.kernel.hop(key));
            let index = self.routes.insert(Route { key, next_hop });
            RouteId(NonZeroU32::MIN.saturating_add(index as u32))
        });
        self.users.insert((id, user));
        (id, self.routes[id.index()].next_hop)
    }

    pub(super) fn leave(&mut self, id: RouteId, user: User) {
        if self.users.remove(&(id, user)) && self.users.range(id.users()).next().is_none() {
            let route = self.routes.remove(id.index());
            self.next_hops.release(route.next_hop);
            self.ids.remove(&route.key);
        }
    }

    /// Whether `address` is another host's on the link of `realm`.
    pub(super) fn is_neighbour(&mut self, realm: RealmId, address: IpAddr) -> bool {
        let own = self.kernel.interfaces.get(realm.0).copied().flatten();
        own.is_some_and(|own| self.kernel.netlink.is_neighbour(own, address))
    }

    pub(super) fn follow_links(&mut self, interfaces: &[Option<Interface>]) {
        self.kernel.interfaces = interfaces.iter().map(|own| own.map(|own| own.index)).collect();
        self.next_hops.follow_links(interfaces);
        self.mark_stale(None);
    }

    /// Queues the routes into `prefix`, or all for `None`, to be looked up again.
    pub(super) fn mark_stale(&mut self, prefix: Option<IpNet>) {
        if self.stale.back() == Some(&StalePrefix::ALL) {
            return;
        }
        match prefix {
            Some(prefix) if self.stale.len() < MAX_STALE_PREFIXES => {
                self.stale.push_back(StalePrefix {
                    start: Bound::Included(RouteKey::first_for(prefix.network())),
                    last: prefix.broadcast(),
                })
            }
            _ => {
                // The pass under way goes on, or steady change would keep its end from being reached.
                self.stale.truncate(1);
                self.stale.push_back(StalePrefix::ALL);
            }
        }
    }

    /// Looks a batch of stale routes up again, and has the users of each changed one `repointed`.
    /// True if more are waiting.
    pub(super) fn review(&mut self, mut repoint: impl FnMut(User, u32)) -> bool {
        if self.stale.is_empty() && self.next_hops.has_regained_room() {
            self.mark_stale(None);
        }
        for _ in 0..BATCH {
            let Some(prefix) = self.stale.front_mut() else { break };
            let next = self.ids.range((prefix.start, Bound::Unbounded)).next();
            let Some((&key, &id)) = next.filter(|(key, _)| key.destination <= prefix.last) else {
                self.stale.pop_front();
                continue;
            };
            prefix.start = Bound::Excluded(key);
            let next_hop = self.next_hops.acquire(self.kernel.hop(key));
            let route = &mut self.routes[id.index()];
            if next_hop != route.next_hop {
                for &(_, user) in self.users.range(id.users()) {
                    repoint(user, next_hop);
                }
            }
            self.next_hops.release(std::mem::replace(&mut route.next_hop, next_hop));
        }
        !self.stale.is_empty()
    }
}

struct Lookup {
    netlink: Netlink,
    /// The interface of each realm.
    interfaces: Vec<Option<u32>>,
}

impl Lookup {
    fn hop(&mut self, key: RouteKey) -> HopKey {
        let own = self.interfaces.get(usize::from(key.realm)).copied().flatten();
        let way = if key.hairpin {
            Way::Hairpin
        } else if key.local_server && self.netlink.is_own(key.destination) {
            Way::Host
        } else {
            // Without its interface a realm has no way out. Another realm's would leak its media.
            let path = own.and_then(|_| {
                self.netlink.path(key.source, key.destination, own, &self.interfaces)
            });
            path.map_or(Way::Nowhere, Way::Out)
        };
        HopKey { source: key.source, way }
    }
}
