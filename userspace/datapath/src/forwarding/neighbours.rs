//! The link addresses of the neighbours in use.
//!
//! The kernel never sees what XDP sends, so it would let their entries go stale and then forget
//! them. This keeps asking it to check them. A link address stays in use until such a check fails,
//! so checking costs no packet.

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use crate::{
    error::Error,
    host::{Neighbour, Netlink, Resolution},
};

/// How long to wait before asking again for a neighbour that the kernel would not look for.
const RETRY: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Watched {
    link_address: Option<[u8; 6]>,
    /// The indices of the next hops that lead to it.
    users: Vec<u32>,
}

pub(super) struct Neighbours {
    netlink: Netlink,
    watched: HashMap<Neighbour, Watched>,
    /// Those that have been asked for, and have not been heard from since.
    unanswered: HashSet<Neighbour>,
    next_retry: Instant,
}

impl Neighbours {
    pub(super) fn new() -> Result<Self, Error> {
        Ok(Self {
            netlink: Netlink::open()?,
            watched: HashMap::new(),
            unanswered: HashSet::new(),
            next_retry: Instant::now(),
        })
    }

    /// Notes that next hop `user` leads to `neighbour`. True if it is the first.
    pub(super) fn watch(&mut self, neighbour: Neighbour, user: u32) -> bool {
        let users = &mut self.watched.entry(neighbour).or_default().users;
        users.push(user);
        users.len() == 1
    }

    pub(super) fn unwatch(&mut self, neighbour: Neighbour, user: u32) {
        let Some(watched) = self.watched.get_mut(&neighbour) else { return };
        watched.users.retain(|&other| other != user);
        if watched.users.is_empty() {
            self.watched.remove(&neighbour);
            self.unanswered.remove(&neighbour);
        }
    }

    pub(super) fn link_address(&self, neighbour: Neighbour) -> Option<[u8; 6]> {
        self.watched.get(&neighbour)?.link_address
    }

    pub(super) fn users(&self, neighbour: Neighbour) -> &[u32] {
        self.watched.get(&neighbour).map_or(&[], |watched| &watched.users)
    }

    pub(super) fn all(&self) -> Vec<Neighbour> {
        self.watched.keys().copied().collect()
    }

    /// Those whose turn it is to be asked for again.
    pub(super) fn due(&mut self) -> Vec<Neighbour> {
        let now = Instant::now();
        if now < self.next_retry {
            return Vec::new();
        }
        self.next_retry = now + RETRY;
        self.unanswered.iter().copied().collect()
    }

    /// Reads the kernel's entry for `neighbour`, and has it found or checked if it needs to be.
    pub(super) fn refresh(&mut self, neighbour: Neighbour) {
        let Some(watched) = self.watched.get_mut(&neighbour) else { return };
        let resolution = self.netlink.resolution(neighbour);
        match resolution {
            Resolution::Known(address) | Resolution::Stale(address) => {
                watched.link_address = Some(address)
            }
            Resolution::Failed => watched.link_address = None,
            Resolution::Absent | Resolution::Asking => {}
        }
        if let Resolution::Known(_) = resolution {
            self.unanswered.remove(&neighbour);
            return;
        }
        if resolution != Resolution::Asking {
            self.netlink.solicit(neighbour);
        }
        self.unanswered.insert(neighbour);
    }
}
