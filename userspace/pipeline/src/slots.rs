//! Which slot each port of each realm has. It follows from the configuration alone.

use std::{
    collections::HashMap,
    net::{IpAddr, SocketAddr},
};

use trgw_gateway::{LocalPort, Realm, RealmId};
use trgw_xdp::layout::{PortSpan, Slot};

/// Keeps the largest map within the 4 GiB that the kernel allows.
pub const MAX_SLOTS: u64 = 1 << 23;

/// The realms have this many ports, which is more than [`MAX_SLOTS`].
#[derive(Clone, Copy, Debug)]
pub struct TooManyPorts(pub u64);

/// A realm's ports on one of its addresses.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// The realm.
    pub realm: RealmId,
    /// The address.
    pub address: IpAddr,
    /// The ports, and their slots.
    pub ports: PortSpan,
}

/// The slots of all realms.
#[derive(Debug)]
pub struct Slots {
    /// In the order of their slots.
    spans: Vec<Span>,
    by_address: HashMap<IpAddr, Vec<Span>>,
    count: u32,
    realms: Vec<Realm>,
}

impl Slots {
    /// Gives out the slots of `realms`, in their order.
    pub fn new(realms: &[Realm]) -> Result<Self, TooManyPorts> {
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
            return Err(TooManyPorts(next));
        }
        let mut by_address = HashMap::<_, Vec<_>>::new();
        for &span in &spans {
            by_address.entry(span.address).or_default().push(span);
        }
        Ok(Self { spans, by_address, count: next as u32, realms: realms.to_vec() })
    }

    /// The realms, in the order of their IDs.
    pub fn realms(&self) -> &[Realm] {
        &self.realms
    }

    /// How many slots there are, with [`Slot::NONE`].
    pub fn count(&self) -> u32 {
        self.count
    }

    /// Enough for every port to have a next hop of its own, up to far more than a host has
    /// neighbours, and for freed ones to lie idle a while.
    pub fn next_hop_count(&self) -> u32 {
        self.count.min(1 << 16) + 4096
    }

    /// Each address of each realm, in the order of their slots.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// The slots of `address` in every realm that has it.
    pub fn all_at(&self, address: SocketAddr) -> impl Iterator<Item = (RealmId, Slot)> {
        let spans = self.by_address.get(&address.ip()).into_iter().flatten();
        spans
            .map(move |span| (span.realm, span.ports.slot(address.port())))
            .filter(|&(_, slot)| slot != Slot::NONE)
    }

    /// The slot of `port`, if its realm has it.
    pub fn of(&self, port: LocalPort) -> Option<Slot> {
        let mut slots = self.all_at(port.address);
        slots.find_map(|(realm, slot)| (realm == port.realm).then_some(slot))
    }

    /// The slot that a packet sent to `address` in `realm` comes to, if it is one of ours.
    pub fn reached(&self, realm: RealmId, address: SocketAddr) -> Option<Slot> {
        let elsewhere = || self.all_at(address).next().map(|(_, slot)| slot);
        self.of(LocalPort { realm, address }).or_else(elsewhere)
    }

    /// The realm that has `slot`.
    pub fn realm_of(&self, slot: Slot) -> Option<RealmId> {
        let after = self.spans.partition_point(|span| span.ports.first_slot <= slot.0);
        Some(self.spans.get(after.checked_sub(1)?)?.realm)
    }
}
