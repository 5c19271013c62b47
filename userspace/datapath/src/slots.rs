//! Which slot each port of each realm has. It follows from the configuration alone.

use std::{
    collections::HashMap,
    net::{IpAddr, SocketAddr},
};

use trgw_gateway::{LocalPort, Realm, RealmId};
use trgw_xdp::layout::{PortSpan, Slot};

use crate::Error;

/// Keeps the largest map within the 4 GiB that the kernel allows.
pub(crate) const MAX_SLOTS: u64 = 1 << 23;

/// A realm's ports on one of its addresses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) realm: RealmId,
    pub(crate) address: IpAddr,
    pub(crate) ports: PortSpan,
}

#[derive(Debug)]
pub(crate) struct Slots {
    /// In the order of their slots.
    spans: Vec<Span>,
    by_address: HashMap<IpAddr, Vec<Span>>,
    count: u32,
    pub(crate) realms: Vec<Realm>,
}

impl Slots {
    pub(crate) fn new(realms: &[Realm]) -> Result<Self, Error> {
        let mut spans = Vec::new();
        let mut next = u64::from(Slot::NONE.0) + 1;
        for (index, realm) in realms.iter().enumerate() {
            for &address in &realm.addresses {
                let ports = PortSpan {
                    first_slot: next as u32,
                    first_port: realm.ports.first(),
                    last_port: realm.ports.last(),
                };
                next += u64::from(ports.slots());
                spans.push(Span { realm: RealmId(index), address, ports });
            }
        }
        if next > MAX_SLOTS {
            return Err(Error::TooManyPorts(next));
        }
        let mut by_address = HashMap::<_, Vec<_>>::new();
        for &span in &spans {
            by_address.entry(span.address).or_default().push(span);
        }
        Ok(Self { spans, by_address, count: next as u32, realms: realms.to_vec() })
    }

    pub(crate) fn count(&self) -> u32 {
        self.count
    }

    /// Enough for every port to have a next hop of its own, up to far more than a host has
    /// neighbours, and for freed ones to lie idle a while.
    pub(crate) fn next_hop_count(&self) -> u32 {
        self.count.min(1 << 16) + 4096
    }

    pub(crate) fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// The slots of `address` in every realm that has it.
    pub(crate) fn all_at(&self, address: SocketAddr) -> impl Iterator<Item = (RealmId, Slot)> {
        let spans = self.by_address.get(&address.ip()).into_iter().flatten();
        spans
            .map(move |span| (span.realm, span.ports.slot(address.port())))
            .filter(|&(_, slot)| slot != Slot::NONE)
    }

    pub(crate) fn of(&self, port: LocalPort) -> Option<Slot> {
        let mut slots = self.all_at(port.address);
        slots.find_map(|(realm, slot)| (realm == port.realm).then_some(slot))
    }

    /// The slot that a packet sent to `address` in `realm` comes to, if it is one of ours.
    pub(crate) fn reached(&self, realm: RealmId, address: SocketAddr) -> Option<Slot> {
        let elsewhere = || self.all_at(address).next().map(|(_, slot)| slot);
        self.of(LocalPort { realm, address }).or_else(elsewhere)
    }

    pub(crate) fn realm_of(&self, slot: Slot) -> Option<RealmId> {
        let after = self.spans.partition_point(|span| span.ports.first_slot <= slot.0);
        Some(self.spans.get(after.checked_sub(1)?)?.realm)
    }
}
