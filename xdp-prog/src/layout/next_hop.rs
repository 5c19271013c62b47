//! Where a frame goes once it is rewritten. Bindings share these.

use bytemuck::{Pod, Zeroable};

use super::SeqLock;
use crate::{
    address::Address,
    frame::FrameMut,
    wire::{Be16, Ethernet, VlanTag, ether_type},
};

/// How far a [`NextHop`] can be used. Each level allows what the ones below it do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Reach(u32);

impl Reach {
    /// There is no route, or the link is down.
    pub const NONE: Self = Self(0);
    /// The neighbour's link address is not known yet.
    pub const UNRESOLVED: Self = Self(1);
    /// Only the slow path can send there: the device is not Ethernet.
    pub const SLOW_PATH: Self = Self(2);
    /// Generic XDP can redirect there. The device would discard a native frame.
    pub const GENERIC: Self = Self(3);
    /// Native XDP can redirect there.
    pub const NATIVE: Self = Self(4);
}

/// A [`NextHop`] as its map holds it, in one cache line.
pub type SharedNextHop = SeqLock<NextHop, 7>;

/// A source address, and a neighbour on a device.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct NextHop {
    /// The outgoing source address.
    pub source: Address,
    /// The neighbour's link address, then the interface's.
    pub link_addresses: [u32; 3],
    /// The device that XDP redirects to. For a VLAN it is the parent.
    pub device: u32,
    /// The interface that the route names, which the slow path sends on.
    pub interface: u32,
    /// How far it can be used.
    pub reach: Reach,
    /// The VLAN to tag frames for `device` with, or zero.
    pub vlan: u16,
    /// The MTU of the route.
    pub mtu: u16,
    /// Zero.
    pub spare: [u32; 3],
}

impl NextHop {
    /// The bytes that [`Self::write_link_header`] takes.
    #[inline(always)]
    pub const fn link_header_length(&self) -> usize {
        size_of::<Ethernet>() + if self.vlan == 0 { 0 } else { size_of::<VlanTag>() }
    }

    /// Starts `frame` with an Ethernet header for a packet of `ether_type`.
    #[inline(always)]
    pub fn write_link_header(
        &self,
        frame: &mut (impl FrameMut + ?Sized),
        ether_type: Be16,
    ) -> Option<()> {
        let ethernet = frame.view_mut::<Ethernet>(0)?;
        ethernet.addresses = self.link_addresses;
        if self.vlan == 0 {
            ethernet.ether_type = ether_type;
        } else {
            ethernet.ether_type = ether_type::VLAN;
            *frame.view_mut(size_of::<Ethernet>())? =
                VlanTag { control: Be16::new(self.vlan), ether_type };
        }
        Some(())
    }
}
