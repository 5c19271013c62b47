//! How a worker has a port's RTP carry on from what the receiver has had before.

use bytemuck::{Pod, Zeroable};

use super::Classes;
use crate::wire::{Be16, Be32, Rtp};

/// What changes in the RTP of one source, besides the payload type. All zeros changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct RtpRewrite {
    /// The SSRC of the packets that are rewritten.
    pub received_ssrc: u32,
    /// The SSRC that they get.
    pub sent_ssrc: u32,
    /// What is added to their timestamps.
    pub timestamp: u32,
    /// What is added to their sequence numbers.
    pub sequence: u16,
    /// The classes of packets that the worker must see meanwhile, besides those that the rule punts.
    pub punts: Classes,
    /// Zero.
    pub spare: u8,
}

impl RtpRewrite {
    /// What `rtp` becomes.
    #[inline(always)]
    pub fn apply(&self, mut rtp: Rtp) -> Rtp {
        if u32::from_be(rtp.ssrc) == self.received_ssrc {
            rtp.ssrc = self.sent_ssrc.to_be();
            rtp.sequence = Be16::new(rtp.sequence.get().wrapping_add(self.sequence));
            rtp.timestamp = Be32::new(rtp.timestamp.get().wrapping_add(self.timestamp));
        }
        rtp
    }
}
