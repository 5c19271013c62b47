//! The two octets that precede every tunnelled message (BCTP, ITU-T Q.1990).
//!
//! A [`Bearer`](crate::Bearer) adds, removes and answers them itself. The usual header is two
//! ASCII spaces, so whatever carries tunnel data as text must not trim it.

use crate::Fault;

const ERROR_INDICATOR: u8 = 0x40;
const VERSION_MASK: u8 = 0x1f;
const PROTOCOL_MASK: u8 = 0x3f;
/// The bits of each octet that never vary, and their values.
const FIXED_MASK: [u8; 2] = [0xa0, 0x80];
const FIXED: [u8; 2] = [0x20, 0x00];

/// A BCTP header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// BVI, five bits. Zero stands for version 1.
    pub version_indicator: u8,
    /// BVEI: the sender does not support the version that it was sent.
    pub version_error: bool,
    /// TPI, six bits: the tunnelled protocol.
    pub protocol_indicator: u8,
    /// TPEI: the sender does not support the protocol that it was sent.
    pub protocol_error: bool,
}

impl Header {
    /// IPBCP in version 1 of BCTP.
    pub const IPBCP: Self = Self {
        version_indicator: 0,
        version_error: false,
        protocol_indicator: 0x20,
        protocol_error: false,
    };

    /// Splits tunnel data into its header and the message after it.
    pub fn decode(data: &[u8]) -> Result<(Self, &[u8]), Fault> {
        let (&[first, second], message) = data.split_first_chunk().ok_or(Fault::TunnelHeader)?;
        if [first & FIXED_MASK[0], second & FIXED_MASK[1]] != FIXED {
            return Err(Fault::TunnelHeader);
        }
        let header = Self {
            version_indicator: first & VERSION_MASK,
            version_error: first & ERROR_INDICATOR != 0,
            protocol_indicator: second & PROTOCOL_MASK,
            protocol_error: second & ERROR_INDICATOR != 0,
        };
        Ok((header, message))
    }

    /// The two octets. Bits that an indicator has no room for are dropped.
    pub fn encode(self) -> [u8; 2] {
        let error = |set| if set { ERROR_INDICATOR } else { 0 };
        [
            FIXED[0] | error(self.version_error) | (self.version_indicator & VERSION_MASK),
            FIXED[1] | error(self.protocol_error) | (self.protocol_indicator & PROTOCOL_MASK),
        ]
    }

    /// Whether either error indicator is set.
    pub fn is_error(self) -> bool {
        self.version_error || self.protocol_error
    }

    /// The bare header that answers an unknown version or protocol. It names our version and the
    /// protocol received. An error indication is never answered, so two peers cannot loop.
    pub fn error_reply(self) -> Option<Self> {
        let version_error = self.version_indicator != Self::IPBCP.version_indicator;
        // What the protocol indicator means in another version is not known.
        let protocol_error =
            !version_error && self.protocol_indicator != Self::IPBCP.protocol_indicator;
        let version_indicator = Self::IPBCP.version_indicator;
        let reply = Self { version_indicator, version_error, protocol_error, ..self };
        (reply.is_error() && !self.is_error()).then_some(reply)
    }
}
