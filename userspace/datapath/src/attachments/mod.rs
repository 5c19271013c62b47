//! Keeps the program attached to the realms' interfaces as they come and go, and tells it which
//! addresses are whose there.

mod entry_program;
mod hooks;

use std::{
    collections::BTreeSet,
    net::IpAddr,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use trgw_gateway::{HostAddresses, Realm, RealmId};
use trgw_pipeline::Slots;
use trgw_xdp::{address::Family, layout::Entry};

pub(crate) use self::hooks::Hooks;
pub use self::hooks::detach;
use crate::{
    error::Error,
    host::{Features, LOOPBACK, Link, LinkKind, Netlink},
    maps::Maps,
    program::Program,
    report::{RealmState, XdpMode},
    settings::ModePolicy,
};

/// Far longer than a packet takes to finish with the directory bank that it started on.
const BANK_REST: Duration = Duration::from_millis(50);

/// A realm's interface, as far as forwarding needs to know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interface {
    pub(crate) index: u32,
    /// Whether to assume that it transmits native frames, where the kernel does not say.
    pub(crate) trusted: bool,
}

/// A device and VLAN on which the program sees a realm's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Inlet {
    device: u32,
    vlan: u16,
    mode: XdpMode,
}

/// A realm that has the program on its interface.
struct Attached {
    link: Link,
    carrier: Link,
    mode: XdpMode,
    trusted: bool,
    inlets: Vec<Inlet>,
}

pub(crate) struct Attachments {
    program: Program,
    hooks: Arc<Mutex<Hooks>>,
    /// Whether the hooks are this program's. Until and after that, they are left alone.
    pub(crate) is_in_force: bool,
    netlink: Netlink,
    policy: ModePolicy,
    realms: Vec<Realm>,
    slots: Arc<Slots>,
    maps: Arc<Maps>,
    attached: Vec<Result<Attached, Error>>,
    host: HostAddresses,
    published: (Vec<Entry>, Option<Instant>),
}

impl Attachments {
    /// Makes sure of a hook for every realm, or fails. Those that exist keep their program.
    pub(crate) fn prepare(
        program: Program,
        hooks: &Arc<Mutex<Hooks>>,
        realms: &[Realm],
        slots: &Arc<Slots>,
        maps: &Arc<Maps>,
        policy: ModePolicy,
    ) -> Result<Self, Error> {
        let mut attachments = Self {
            program,
            hooks: hooks.clone(),
            is_in_force: false,
            netlink: Netlink::open()?,
            policy,
            realms: realms.to_vec(),
            slots: slots.clone(),
            maps: maps.clone(),
            attached: Vec::new(),
            host: HostAddresses::default(),
            published: (Vec::new(), None),
        };
        hooks.lock().fill_if_empty(attachments.program.fast_path()?)?;
        attachments.attach()?;
        if let Some(index) = attachments.attached.iter().position(Result::is_err)
            && let Err(cause) = attachments.attached.swap_remove(index)
        {
            let (realm, cause) = (realms[index].name.clone(), Box::new(cause));
            return Err(Error::Realm { realm, cause });
        }
        Ok(attachments)
    }

    /// Swaps the program in on every hook.
    pub(crate) fn put_in_force(&mut self) -> Result<(), Error> {
        let swapped = self.hooks.lock().swap(self.program.fast_path()?, &mut self.netlink);
        self.is_in_force = true;
        self.reconcile().and(swapped)
    }

    /// Brings hooks and directory in line with the host's interfaces.
    pub(crate) fn reconcile(&mut self) -> Result<(), Error> {
        if !self.is_in_force {
            return Ok(());
        }
        let published = self.attach();
        let (mut hooks, used) = (self.hooks.lock(), || self.attached.iter().flatten());
        hooks.retain(|index| used().any(|realm| realm.inlets.iter().any(|it| it.device == index)));
        hooks.pin().and(published)
    }

    fn attach(&mut self) -> Result<(), Error> {
        self.attached = self.realms.clone().iter().map(|realm| self.attach_realm(realm)).collect();
        if let Ok(host) = self.netlink.addresses() {
            self.host = host;
        }
        self.publish()
    }

    fn attach_realm(&mut self, realm: &Realm) -> Result<Attached, Error> {
        let name = realm.interface.as_str();
        let link = self.netlink.link_named(name).ok_or_else(|| Error::NoInterface(name.into()))?;
        if link.ethernet.is_none() {
            return Err(Error::NotEthernet(name.into()));
        }
        let (carrier, vlan) = self.netlink.carrier(&link);
        let members = self.netlink.members(&carrier);
        let mut hooks = self.hooks.lock();
        let mode = hooks.ensure(&mut self.netlink, &carrier, self.policy)?;
        let devices = || members.iter().chain([&carrier]);
        let inlet = |device: &Link| Inlet { device: device.index, vlan, mode };
        let mut inlets: Vec<_> = devices().map(inlet).collect();
        if vlan != 0 {
            // A frame whose tag an offload has hidden passes the parent, and is caught here.
            let mode = hooks.ensure(&mut self.netlink, &link, ModePolicy::Generic)?;
            inlets.push(Inlet { device: link.index, vlan: 0, mode });
        }
        if !realm.remotes.local_servers.is_empty()
            && let Some(loopback) = self.netlink.link(LOOPBACK)
        {
            let mode = hooks.ensure(&mut self.netlink, &loopback, ModePolicy::Generic)?;
            inlets.push(Inlet { device: LOOPBACK, vlan: 0, mode });
        }
        // A veth discards native frames unless its peer is prepared, which cannot be seen from here.
        let trusted = self.policy == ModePolicy::Native
            || mode == XdpMode::Native && devices().all(|device| device.kind != LinkKind::Veth);
        Ok(Attached { link, carrier, mode, trusted, inlets })
    }

    fn publish(&mut self) -> Result<(), Error> {
        let mut entries = Vec::new();
        for span in self.slots.spans() {
            let Ok(realm) = &self.attached[span.realm.0] else { continue };
            entries.extend(realm.inlets.iter().map(|inlet| Entry {
                link: Entry::link(inlet.device, inlet.vlan, Family::of(span.address)),
                address: span.address.into(),
                ports: span.ports,
                interface: realm.link.index,
                generic: (inlet.mode == XdpMode::Generic).into(),
            }));
        }
        let (published, switched) = &self.published;
        if bytemuck::cast_slice::<_, u8>(published) == bytemuck::cast_slice::<_, u8>(&entries) {
            return Ok(());
        }
        thread::sleep(switched.map_or(Duration::ZERO, |at| BANK_REST.saturating_sub(at.elapsed())));
        let directory = self.maps.directory();
        directory.replace(&entries).map_err(|entry| Error::TooManyAddresses(entry.ip_address()))?;
        self.published = (entries, Some(Instant::now()));
        Ok(())
    }

    pub(crate) fn host(&self) -> HostAddresses {
        self.host.clone()
    }

    /// Each realm's interface, if it exists.
    pub(crate) fn interfaces(&self) -> Vec<Option<Interface>> {
        let interface =
            |realm: &Attached| Interface { index: realm.link.index, trusted: realm.trusted };
        self.attached.iter().map(|realm| realm.as_ref().ok().map(interface)).collect()
    }

    pub(crate) fn states(&self) -> Vec<RealmState> {
        (0..self.realms.len()).map(|index| self.state(RealmId(index))).collect()
    }

    fn state(&self, id: RealmId) -> RealmState {
        let attached = &self.attached[id.0];
        let has_address = self.realms[id.0].addresses.iter().any(|own| self.host.own.contains(own));
        RealmState {
            mode: attached.as_ref().ok().map(|realm| realm.mode),
            fault: match attached {
                Err(error) => Some(error.to_string()),
                Ok(realm) if !realm.link.up => Some(format!("{} is down", realm.link.name)),
                Ok(_) if !has_address => Some("the host has none of its addresses".into()),
                Ok(_) => None,
            },
        }
    }

    pub(crate) fn any_native(&self) -> bool {
        self.attached.iter().flatten().any(|realm| realm.mode == XdpMode::Native)
    }

    pub(crate) fn missing_addresses(&self) -> Vec<String> {
        let all =
            self.realms.iter().flat_map(|realm| realm.addresses.iter().map(move |it| (realm, it)));
        let describe = |(Realm { name, interface, .. }, address): (&Realm, &IpAddr)| {
            format!(
                "realm \"{name}\": the host does not have the address {address}, so peers cannot \
                 reach it. Add it to {interface}"
            )
        };
        all.filter(|(_, address)| !self.host.own.contains(address)).map(describe).collect()
    }

    pub(crate) fn warnings(&self) -> BTreeSet<String> {
        let mut features = Features::new();
        let mut warnings = BTreeSet::from_iter(self.hooks.lock().warning.clone());
        for attached in &self.attached {
            if let Ok(Attached { link, carrier, .. }) = attached
                && link.index != carrier.index
                && features.strips_vlan_tags(carrier.index) == Some(true)
            {
                warnings.insert(format!(
                    "{0} may hide VLAN tags from XDP, so its VLANs are served in generic mode, which \
                     is slower. Run `ethtool -K {0} rxvlan off`",
                    carrier.name
                ));
            }
        }
        warnings
    }
}
