//! What a port does for media services, and for a stream that has had one. Only a rule that
//! [`super::Rule::is_served`] leads here.

use super::SharedWord;
use crate::wire::{Be16, Be32, Rtp};

/// What changes in the header of relayed RTP. All zeros changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RtpRewrite {
    /// Two payload types, each with the one that it becomes.
    pub payload_types: [[u8; 2]; 2],
    /// The SSRC of the packets that are spliced, and the one that they get.
    pub ssrcs: [u32; 2],
    /// What is added to their sequence numbers.
    pub sequence: u16,
    /// What is added to their timestamps.
    pub timestamp: u32,
}

impl RtpRewrite {
    /// What `rtp` becomes.
    #[inline(always)]
    pub fn apply(&self, mut rtp: Rtp) -> Rtp {
        let ([voice, events], kind) = (self.payload_types, rtp.kind & 0x7f);
        let [from, to] = if voice[0] == kind && voice[1] != kind { voice } else { events };
        if from == kind {
            rtp.kind = rtp.kind & 0x80 | to;
        }
        if u32::from_be(rtp.ssrc) == self.ssrcs[0] {
            rtp.ssrc = self.ssrcs[1].to_be();
            rtp.sequence = Be16::new(rtp.sequence.get().wrapping_add(self.sequence));
            rtp.timestamp = Be32::new(rtp.timestamp.get().wrapping_add(self.timestamp));
        }
        rtp
    }
}

/// A port's part in media services.
#[repr(C)]
pub struct Service {
    /// The RTP that goes to the slow path: a bit for each payload type, modulo 64. With all
    /// of them set, so does what is not RTP.
    pub punted: SharedWord,
    payload_types: SharedWord,
    ssrcs: SharedWord,
    offsets: SharedWord,
}

impl Service {
    /// Whether a packet is for the slow path, by its header if it is RTP.
    #[inline(always)]
    pub fn punts(&self, rtp: Option<Rtp>) -> bool {
        let punted = self.punted.get();
        match rtp {
            Some(rtp) => punted >> (rtp.kind & 63) & 1 != 0,
            None => punted == u64::MAX,
        }
    }

    /// What changes in the RTP that the port relays.
    #[inline(always)]
    pub fn rtp_rewrite(&self) -> RtpRewrite {
        let (types, ssrcs, offsets) =
            (self.payload_types.get(), self.ssrcs.get(), self.offsets.get());
        RtpRewrite {
            payload_types: bytemuck::must_cast(types as u32),
            ssrcs: bytemuck::must_cast(ssrcs),
            sequence: (offsets >> 32) as u16,
            timestamp: offsets as u32,
        }
    }

    /// Sets that. A splice is written while the port's RTP is punted, so no packet sees half.
    pub fn set_rtp_rewrite(&self, rtp_rewrite: RtpRewrite) {
        self.payload_types.set(bytemuck::must_cast::<_, u32>(rtp_rewrite.payload_types).into());
        self.offsets.set(u64::from(rtp_rewrite.sequence) << 32 | u64::from(rtp_rewrite.timestamp));
        self.ssrcs.set(bytemuck::must_cast(rtp_rewrite.ssrcs));
    }
}
