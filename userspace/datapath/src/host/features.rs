//! What a device's driver can do, from generic netlink.

use netlink_bindings::{ethtool, netdev};
use netlink_socket2::NetlinkSocket;

const ETHTOOL_MSG_FEATURES_GET: u8 = 11;

pub(crate) struct Features(NetlinkSocket);

impl Features {
    pub(crate) fn new() -> Self {
        Self(NetlinkSocket::new())
    }

    /// Whether `device` transmits frames that native XDP redirects to it. Before Linux 6.3 the
    /// kernel does not say.
    pub(crate) fn takes_native_frames(&mut self, device: u32) -> Option<bool> {
        let mut request = netdev::Request::new().op_dev_get_do();
        request.encode().push_ifindex(device);
        let mut replies = self.0.request(&request).ok()?;
        let features = replies.recv_one().ok()?.get_xdp_features().ok()?;
        Some(features & netdev::XdpAct::NdoXmit as u64 != 0)
    }

    /// Whether `device` takes the VLAN tag out of a frame before XDP sees it.
    pub(crate) fn strips_vlan_tags(&mut self, device: u32) -> Option<bool> {
        let mut request = ethtool::Request::new().op_features_get_do();
        // The bindings misnumber this command.
        request.header_mut().cmd = ETHTOOL_MSG_FEATURES_GET;
        request.encode().nested_header().push_dev_index(device).end_nested();
        let mut replies = self.0.request(&request).ok()?;
        let active = replies.recv_one().ok()?.get_active().ok()?.get_bits().ok()?;
        Some(
            active
                .get_bit()
                .any(|bit| bit.get_name().is_ok_and(|name| name == c"rx-vlan-hw-parse")),
        )
    }
}
