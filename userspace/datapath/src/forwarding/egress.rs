//! The interfaces that packets leave by, and how frames can be put on each.

use std::collections::HashMap;

use trgw_xdp::layout::Reach;

use crate::{
    attachments::Interface,
    error::Error,
    host::{Features, Link, Netlink},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Egress {
    pub(super) link: Link,
    /// The device that carries its frames.
    pub(super) device: u32,
    pub(super) vlan: u16,
    takes_native_frames: bool,
}

impl Egress {
    /// How far a next hop on it can be used once its neighbour is known.
    pub(super) fn reach(&self) -> Reach {
        match self.link.ethernet {
            _ if !self.link.up => Reach::NONE,
            None => Reach::SLOW_PATH,
            Some(_) if self.takes_native_frames => Reach::NATIVE,
            Some(_) => Reach::GENERIC,
        }
    }

    pub(super) fn has_neighbours(&self) -> bool {
        self.link.up && self.link.resolves && self.link.ethernet.is_some()
    }
}

pub(super) struct Egresses {
    netlink: Netlink,
    features: Features,
    realms: Vec<Interface>,
    /// `None` for an interface that is gone.
    known: HashMap<u32, Option<Egress>>,
}

impl Egresses {
    pub(super) fn new() -> Result<Self, Error> {
        Ok(Self {
            netlink: Netlink::open()?,
            features: Features::new(),
            realms: Vec::new(),
            known: HashMap::new(),
        })
    }

    pub(super) fn get(&mut self, interface: u32) -> Option<&Egress> {
        if !self.known.contains_key(&interface) {
            let egress = self.examine(interface);
            self.known.insert(interface, egress);
        }
        self.known.get(&interface)?.as_ref()
    }

    /// Forgets all, and examines the interfaces of the `realms` afresh.
    pub(super) fn reset(&mut self, realms: &[Option<Interface>]) {
        self.realms = realms.iter().flatten().copied().collect();
        self.known.clear();
        for realm in realms.iter().flatten() {
            self.get(realm.index);
        }
    }

    /// Whether a carrier has come back, or a device now does or does not take native frames.
    pub(super) fn changed_unannounced(&mut self) -> bool {
        let mut devices = HashMap::new();
        self.known.values().flatten().any(|egress| {
            let native = devices
                .entry(egress.device)
                .or_insert_with(|| self.features.takes_native_frames(egress.device));
            native.is_some_and(|native| native != egress.takes_native_frames)
                || !egress.link.up
                    && self.netlink.link(egress.link.index).is_some_and(|link| link.up)
        })
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let slow = self.known.values().flatten().filter_map(|egress| {
            let name = &egress.link.name;
            match egress.reach() {
                Reach::GENERIC => Some(format!(
                    "{name} may discard frames that native XDP redirects to it, so media for it takes \
                     the slow path. For a veth, turn GRO on at its peer while that is up \
                     (`ethtool -K PEER gro on`), \
                     and before Linux 6.3 also set xdp_mode = \"native\". Otherwise set \
                     xdp_mode = \"generic\""
                )),
                Reach::SLOW_PATH => Some(format!("{name} is not Ethernet, so media for it takes the slow path")),
                _ => None,
            }
        });
        let mut warnings: Vec<_> = slow.collect();
        warnings.sort();
        warnings
    }

    fn examine(&mut self, interface: u32) -> Option<Egress> {
        let link = self.netlink.link(interface)?;
        let (carrier, vlan) = self.netlink.carrier(&link);
        let trusted = self.realms.iter().any(|realm| realm.index == interface && realm.trusted);
        Some(Egress {
            link,
            device: carrier.index,
            vlan,
            takes_native_frames: self
                .features
                .takes_native_frames(carrier.index)
                .unwrap_or(trusted),
        })
    }
}
