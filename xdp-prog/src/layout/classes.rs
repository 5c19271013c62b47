//! The protocols that share a media port, told apart by their first bytes (RFC 7983).

use core::ops::BitOr;

use bytemuck::{Pod, Zeroable};

use crate::{
    frame::Frame,
    packet::Packet,
    wire::{self, Udp},
};

/// A set of classes of UDP payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Classes(u8);

impl Classes {
    /// No class.
    pub const NONE: Self = Self(0);
    /// STUN.
    pub const STUN: Self = Self(1);
    /// DTLS.
    pub const DTLS: Self = Self(1 << 1);
    /// RTCP and SRTCP (RFC 5761 clause 4).
    pub const RTCP: Self = Self(1 << 2);
    /// RTP and SRTP, of any payload type.
    pub const RTP: Self = Self(1 << 3);
    /// Anything else.
    pub const OTHER: Self = Self(1 << 4);
    /// Every class.
    pub const ALL: Self = Self(0b1_1111);

    /// The class of the UDP `packet`. A later fragment does not show its class, and has all.
    #[inline(always)]
    pub fn of<F: Frame + ?Sized>(frame: &F, packet: &Packet) -> Self {
        if !packet.ip.fragmentation.is_first() {
            return Self::ALL;
        }
        if packet.rtp(frame).is_some() {
            return Self::RTP;
        }
        let is_long_enough = usize::from(packet.udp.length.get()) >= size_of::<Udp>() + 2;
        let start = frame.view::<[u8; 2]>(packet.payload_offset + size_of::<Udp>());
        match start.copied().filter(|_| is_long_enough) {
            Some([0..=3, _]) => Self::STUN,
            Some([20..=63, _]) => Self::DTLS,
            Some(start) if wire::is_rtcp(start) => Self::RTCP,
            _ => Self::OTHER,
        }
    }

    /// Whether the set has no class.
    #[inline(always)]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether the two sets have a class in common.
    #[inline(always)]
    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Classes {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
