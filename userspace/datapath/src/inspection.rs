//! What can be learnt of the host without changing it, or a gateway that runs on it.

use std::net::IpAddr;

use aya::programs::loaded_programs;
use ipnet::IpNet;
use trgw_pipeline::Slots;

use crate::{
    error::Error,
    host::{Features, Link, LinkKind, Netlink},
    program::{self, Program},
    settings::Settings,
};
pub use crate::{
    host::{
        features::XdpSupport,
        port_conflicts::{PortConflict, of as port_conflicts},
        privileges::missing as missing_capabilities,
    },
    pins::place::{PinPlace, pin_place},
};

/// Has the kernel verify the XDP program, which is attached nowhere.
pub fn try_program(settings: Settings) -> Result<(), Error> {
    Program::load(&Slots::new(&[])?, settings, None).map(drop)
}

/// A realm's interface.
#[derive(Debug)]
pub struct Interface {
    /// Whether it is Ethernet.
    pub is_ethernet: bool,
    /// Whether it is up and has a carrier.
    pub up: bool,
    /// Its MTU.
    pub mtu: u32,
    /// Whether it is a VLAN of its carrier.
    pub is_vlan: bool,
    /// The device that the program runs on.
    pub carrier: Device,
    /// If that is a bond, its members.
    pub members: Vec<Device>,
}

/// A device that frames arrive on.
#[derive(Debug)]
pub struct Device {
    /// Its name.
    pub name: String,
    /// Its MTU.
    pub mtu: u32,
    /// Whether it is a veth.
    pub is_veth: bool,
    /// What its driver can do. Before Linux 6.3 the kernel does not say.
    pub xdp: Option<XdpSupport>,
    /// The offloads that are on, by the kernel's names.
    pub offloads: Vec<String>,
    /// The XDP program that it has.
    pub program: Option<Occupant>,
}

/// An XDP program on a device.
#[derive(Debug)]
pub struct Occupant {
    /// Its ID.
    pub id: u32,
    /// Its name, which only `CAP_SYS_ADMIN` may read.
    pub name: Option<String>,
    /// Whether it runs in the driver.
    pub is_native: bool,
}

impl Occupant {
    /// Whether it is known not to be a gateway's.
    pub fn is_foreign(&self) -> bool {
        self.name.as_ref().is_some_and(|name| name != program::NAME)
    }
}

/// Asks the kernel about interfaces.
pub struct Inspector {
    netlink: Netlink,
    features: Features,
}

impl Inspector {
    /// It needs no privileges.
    pub fn open() -> Result<Self, Error> {
        Ok(Self { netlink: Netlink::open()?, features: Features::new() })
    }

    /// Whether the host has `address`, and if not, the subnet of the host's that it lies in.
    pub fn find_address(&mut self, address: IpAddr) -> Result<(), Option<IpNet>> {
        let subnets = self.netlink.subnets();
        if subnets.iter().any(|own| own.addr() == address) {
            return Ok(());
        }
        Err(subnets.into_iter().find(|own| own.contains(&address)))
    }

    /// The interface called `name`, if there is one.
    pub fn interface(&mut self, name: &str) -> Option<Interface> {
        let link = self.netlink.link_named(name)?;
        let (carrier, vlan) = self.netlink.carrier(&link);
        let members = self.netlink.members(&carrier);
        Some(Interface {
            is_ethernet: link.ethernet.is_some(),
            up: link.up,
            mtu: link.mtu,
            is_vlan: vlan != 0,
            carrier: self.device(carrier),
            members: members.into_iter().map(|member| self.device(member)).collect(),
        })
    }

    fn device(&mut self, link: Link) -> Device {
        let occupant = |(id, is_native)| {
            let info = loaded_programs().take(1 << 16).flatten().find(|info| info.id() == id);
            let name = info.map(|info| info.name_as_str().unwrap_or_default().into());
            Occupant { id, name, is_native }
        };
        Device {
            mtu: link.mtu,
            is_veth: link.kind == LinkKind::Veth,
            xdp: self.features.xdp_support(link.index),
            offloads: self.features.offloads(link.index).unwrap_or_default(),
            program: link.program.map(occupant),
            name: link.name,
        }
    }
}
