//! Network interfaces.

use std::io;

use netlink_packet_route::{
    RouteNetlinkMessage,
    link::{
        InfoData, InfoKind, InfoVlan, LinkAttribute, LinkFlags, LinkInfo, LinkLayerType,
        LinkMessage, LinkXdp, VlanProtocol, XdpAttached,
    },
};

use super::Netlink;

/// The kinds of interface that need their own treatment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkKind {
    /// An 802.1Q VLAN whose parent is in this namespace.
    Vlan {
        parent: u32,
        id: u16,
    },
    Bond,
    Veth,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub(crate) index: u32,
    pub(crate) name: String,
    pub(crate) kind: LinkKind,
    /// Its address, if it is Ethernet.
    pub(crate) ethernet: Option<[u8; 6]>,
    pub(crate) mtu: u32,
    /// Whether it is up and has a carrier.
    pub(crate) up: bool,
    /// Whether its neighbours have link addresses to find.
    pub(crate) resolves: bool,
    pub(crate) bond: Option<u32>,
    /// The ID of its XDP program, and whether that runs in the driver.
    pub(crate) program: Option<(u32, bool)>,
}

impl From<LinkMessage> for Link {
    fn from(message: LinkMessage) -> Self {
        let flags = message.header.flags;
        let is_ethernet = message.header.link_layer_type == LinkLayerType::Ether;
        let mut link = Self {
            index: message.header.index,
            name: String::new(),
            kind: LinkKind::Other,
            ethernet: None,
            mtu: 0,
            up: flags.contains(LinkFlags::Up | LinkFlags::LowerUp),
            resolves: !flags.contains(LinkFlags::Noarp),
            bond: None,
            program: None,
        };
        let (mut parent, mut parent_is_elsewhere, mut vlan) = (None, false, None);
        for attribute in message.attributes {
            match attribute {
                LinkAttribute::IfName(name) => link.name = name,
                LinkAttribute::Address(address) if is_ethernet => {
                    link.ethernet = address.try_into().ok()
                }
                LinkAttribute::Mtu(mtu) => link.mtu = mtu,
                LinkAttribute::Controller(index) => link.bond = Some(index),
                LinkAttribute::Link(index) => parent = Some(index),
                LinkAttribute::LinkNetNsId(_) => parent_is_elsewhere = true,
                LinkAttribute::Xdp(xdp) => link.program = program(&xdp),
                LinkAttribute::LinkInfo(infos) => {
                    for info in infos {
                        match info {
                            LinkInfo::Kind(InfoKind::Bond) => link.kind = LinkKind::Bond,
                            LinkInfo::Kind(InfoKind::Veth) => link.kind = LinkKind::Veth,
                            LinkInfo::Data(InfoData::Vlan(data)) => vlan = vlan_id(&data),
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
        }
        if let (Some(parent), Some(id), false) = (parent, vlan, parent_is_elsewhere) {
            link.kind = LinkKind::Vlan { parent, id };
        }
        link
    }
}

fn vlan_id(data: &[InfoVlan]) -> Option<u16> {
    let is_dot1q = data.contains(&InfoVlan::Protocol(VlanProtocol::Ieee8021Q));
    data.iter().find_map(|info| match info {
        InfoVlan::Id(id @ 1..) if is_dot1q => Some(*id),
        _ => None,
    })
}

fn program(xdp: &[LinkXdp]) -> Option<(u32, bool)> {
    let native = !xdp.contains(&LinkXdp::Attached(XdpAttached::SocketBuffer));
    xdp.iter().find_map(|attribute| match attribute {
        LinkXdp::DrvProgId(id) | LinkXdp::SkbProgId(id) | LinkXdp::ProgId(id) => {
            Some((*id, native))
        }
        _ => None,
    })
}

impl Netlink {
    pub(crate) fn link_named(&mut self, name: &str) -> Option<Link> {
        let mut request = LinkMessage::default();
        request.attributes.push(LinkAttribute::IfName(name.into()));
        self.get_link(request)
    }

    pub(crate) fn link(&mut self, index: u32) -> Option<Link> {
        let mut request = LinkMessage::default();
        request.header.index = index;
        self.get_link(request)
    }

    /// The device that carries the frames of `link`, and the VLAN that they have there.
    pub(crate) fn carrier(&mut self, link: &Link) -> (Link, u16) {
        if let LinkKind::Vlan { parent, id } = link.kind
            && let Some(parent) = self.link(parent)
            && !matches!(parent.kind, LinkKind::Vlan { .. })
        {
            return (parent, id);
        }
        (link.clone(), 0)
    }

    /// The members of `link`, if it is a bond.
    pub(crate) fn members(&mut self, link: &Link) -> Vec<Link> {
        if link.kind != LinkKind::Bond {
            return Vec::new();
        }
        let mut request = LinkMessage::default();
        request.attributes.push(LinkAttribute::Controller(link.index));
        self.dump_links(request).filter(|member| member.bond == Some(link.index)).collect()
    }

    pub(crate) fn links(&mut self) -> Vec<Link> {
        self.dump_links(LinkMessage::default()).collect()
    }

    fn dump_links(&mut self, request: LinkMessage) -> impl Iterator<Item = Link> {
        let replies = self.dump(RouteNetlinkMessage::GetLink(request)).unwrap_or_default();
        replies.into_iter().filter_map(as_link)
    }

    /// Takes off an XDP program that no process holds. It fails for one that is held.
    pub(crate) fn detach_program(&mut self, index: u32, native: bool) -> io::Result<()> {
        const GENERIC_MODE: u32 = 1 << 1;
        const NATIVE_MODE: u32 = 1 << 2;
        let mode = LinkXdp::Flags(if native { NATIVE_MODE } else { GENERIC_MODE });
        let mut request = LinkMessage::default();
        request.header.index = index;
        request.attributes.push(LinkAttribute::Xdp(vec![LinkXdp::Fd(-1), mode]));
        self.set(RouteNetlinkMessage::SetLink(request), 0)
    }

    fn get_link(&mut self, request: LinkMessage) -> Option<Link> {
        self.get(RouteNetlinkMessage::GetLink(request)).ok().and_then(as_link)
    }
}

fn as_link(reply: RouteNetlinkMessage) -> Option<Link> {
    match reply {
        RouteNetlinkMessage::NewLink(message) => Some(message.into()),
        _ => None,
    }
}
