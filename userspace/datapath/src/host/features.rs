//! What a device's driver can do, from generic netlink.

use netlink_bindings::{ethtool, netdev};
use netlink_socket2::NetlinkSocket;

const ETHTOOL_MSG_FEATURES_GET: u8 = 11;

/// What a driver can do with XDP.
#[derive(Clone, Copy, Debug)]
pub struct XdpSupport {
    /// It runs a program, and redirects frames for it.
    pub redirects: bool,
    /// It transmits frames that are redirected to it.
    pub transmits: bool,
    /// It runs a program on a frame that lies in several buffers.
    pub takes_jumbos: bool,
}

pub(crate) struct Features(NetlinkSocket);

impl Features {
    pub(crate) fn new() -> Self {
        Self(NetlinkSocket::new())
    }

    /// Whether `device` transmits frames that native XDP redirects to it. Before Linux 6.3 the
    /// kernel does not say.
    pub(crate) fn takes_native_frames(&mut self, device: u32) -> Option<bool> {
        Some(self.xdp_support(device)?.transmits)
    }

    pub(crate) fn xdp_support(&mut self, device: u32) -> Option<XdpSupport> {
        let mut request = netdev::Request::new().op_dev_get_do();
        request.encode().push_ifindex(device);
        let mut replies = self.0.request(&request).ok()?;
        let features = replies.recv_one().ok()?.get_xdp_features().ok()?;
        let has = |feature: netdev::XdpAct| features & feature as u64 != 0;
        Some(XdpSupport {
            redirects: has(netdev::XdpAct::Redirect),
            transmits: has(netdev::XdpAct::NdoXmit),
            takes_jumbos: has(netdev::XdpAct::RxSg),
        })
    }

    /// Whether `device` takes the VLAN tag out of a frame before XDP sees it.
    pub(crate) fn strips_vlan_tags(&mut self, device: u32) -> Option<bool> {
        Some(self.offloads(device)?.iter().any(|name| name == "rx-vlan-hw-parse"))
    }

    /// The names of the offloads that are on.
    pub(crate) fn offloads(&mut self, device: u32) -> Option<Vec<String>> {
        let mut request = ethtool::Request::new().op_features_get_do();
        // The bindings misnumber this command.
        request.header_mut().cmd = ETHTOOL_MSG_FEATURES_GET;
        request.encode().nested_header().push_dev_index(device).end_nested();
        let mut replies = self.0.request(&request).ok()?;
        let active = replies.recv_one().ok()?.get_active().ok()?.get_bits().ok()?;
        let names =
            active.get_bit().filter_map(|bit| Some(bit.get_name().ok()?.to_str().ok()?.into()));
        Some(names.collect())
    }
}
