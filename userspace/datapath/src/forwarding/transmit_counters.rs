//! What each port has sent.
//!
//! A packet is counted once, at the port that it arrives at, which spares it a cache line. What a
//! port has sent is therefore worked out here: the balance of its account, and all that the ports
//! that now feed it have received.

use std::{collections::BTreeSet, hash::Hasher, net::IpAddr, sync::Arc};

use fnv::FnvHasher;
use trgw_gateway::{LocalPort, Realm};
use trgw_xdp::layout::{Slot, Traffic};

use crate::maps::Maps;

pub(super) struct TransmitCounters {
    maps: Arc<Maps>,
    realms: Vec<String>,
    /// Each port with each of its feeders.
    feeders: BTreeSet<(Slot, Slot)>,
}

impl TransmitCounters {
    pub(super) fn new(maps: Arc<Maps>, realms: &[Realm]) -> Self {
        let realms = realms.iter().map(|realm| realm.name.to_ascii_lowercase()).collect();
        Self { maps, realms, feeders: BTreeSet::new() }
    }

    /// Starts `slot`, which is that of `port`, from nothing.
    pub(super) fn open(&mut self, slot: Slot, port: LocalPort) {
        self.maps.binding(slot).counters.clear();
        let account = self.maps.account(slot);
        account.port.set(self.identity(port));
        account.credit(-self.sent(slot));
    }

    /// Notes that `feeder`'s packets left from one port `before`, and leave from another `after`.
    pub(super) fn redirect(&mut self, feeder: Slot, before: Option<Slot>, after: Option<Slot>) {
        if before == after {
            return;
        }
        let received = self.received(feeder);
        if let Some(port) = before {
            self.feeders.remove(&(port, feeder));
            self.maps.account(port).credit(received);
        }
        self.maps.account(feeder).outlet.set(after.unwrap_or(Slot::NONE).0.into());
        if let Some(port) = after {
            self.feeders.insert((port, feeder));
            self.maps.account(port).credit(-received);
        }
    }

    pub(super) fn received(&self, slot: Slot) -> Traffic {
        self.maps.binding(slot).counters.totals()
    }

    pub(super) fn sent(&self, slot: Slot) -> Traffic {
        let feeders = self.feeders.range((slot, Slot::NONE)..=(slot, Slot(u32::MAX)));
        let balance = self.maps.account(slot).balance();
        feeders.fold(balance, |sent, &(_, feeder)| sent + self.received(feeder))
    }

    /// What `port` is known by in the maps of any configuration. It is part of their layout.
    fn identity(&self, port: LocalPort) -> u64 {
        let address = match port.address.ip() {
            IpAddr::V4(address) => address.to_ipv6_mapped(),
            IpAddr::V6(address) => address,
        };
        let mut hasher = FnvHasher::default();
        hasher.write(&address.octets());
        hasher.write(self.realms.get(port.realm.0).map_or("", String::as_str).as_bytes());
        hasher.finish() << 16 | u64::from(port.address.port())
    }
}
