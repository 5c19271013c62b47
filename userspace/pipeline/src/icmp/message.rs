//! An ICMP error on the wire, with the extensions of RFC 4884.

use trgw_xdp::{
    address::Family,
    checksum::{Checksum, Sum},
    frame::Frame,
    ip::IpHeader,
    packet::Packet,
    translation::address_sum,
    wire::{Be16, Icmp, protocol},
};

use super::codes::Head;

/// The least that is quoted in front of an extension (RFC 4884 clause 3).
const SHORTEST_QUOTE: usize = 128;

pub(super) struct Message<'a> {
    pub(super) head: Head,
    /// The start of the packet that the error is about.
    pub(super) quote: Vec<u8>,
    pub(super) extension: &'a [u8],
}

/// Where a message says how long its quote is.
#[derive(Clone, Copy)]
struct LengthField {
    /// Its place in the parameter.
    shift: u32,
    /// The bytes that it counts in.
    unit: usize,
}

impl LengthField {
    fn of(head: Head) -> Option<Self> {
        match (head.family, head.kind) {
            (Family::V4, _) => Some(Self { shift: 16, unit: 4 }),
            (Family::V6, 1 | 3) => Some(Self { shift: 24, unit: 8 }),
            (Family::V6, _) => None,
        }
    }
}

impl<'a> Message<'a> {
    /// The error that `packet` carries, if it is whole and undamaged.
    pub(super) fn parse(frame: &'a [u8], packet: &Packet) -> Option<Self> {
        let bytes = frame.get(packet.payload_offset..packet.end())?;
        let header = frame.get(packet.ip_offset..packet.payload_offset)?;
        let is_intact = |sum: Sum| sum.fold() == 0xffff;
        if !is_intact(sum(&packet.ip, bytes))
            || packet.ip.family == Family::V4 && !is_intact(Sum::of(header))
        {
            return None;
        }
        let icmp = bytes.view::<Icmp>(0)?;
        let mut head = Head {
            family: packet.ip.family,
            kind: icmp.kind,
            code: icmp.code,
            parameter: u32::from_be_bytes(icmp.parameter),
        };
        let body = bytes.get(size_of::<Icmp>()..)?;
        let mut length = body.len();
        if let Some(LengthField { shift, unit }) = LengthField::of(head) {
            let stated = (head.parameter >> shift & 0xff) as usize * unit;
            head.parameter &= !(0xff << shift);
            // A length that cannot be right is from a router that knows nothing of extensions.
            if (SHORTEST_QUOTE..body.len()).contains(&stated) {
                length = stated;
            }
        }
        let (quote, extension) = body.split_at(length);
        let quote = quote.to_vec();
        Some(Self { head, quote, extension })
    }

    /// Its bytes, cut to what every path takes (RFC 1812 4.3.2.3, RFC 4443 2.4), with `ip` made to
    /// carry them. The quote is cut first, and an extension is kept whole or left out.
    pub(super) fn into_payload(mut self, ip: &mut IpHeader) -> Vec<u8> {
        let limit;
        (ip.protocol, limit) = match ip.family {
            Family::V4 => (protocol::ICMP, 576),
            Family::V6 => (protocol::ICMPV6, 1280),
        };
        let room = limit - ip.length() - size_of::<Icmp>();
        match LengthField::of(self.head) {
            Some(LengthField { shift, unit })
                if (1..=room - SHORTEST_QUOTE).contains(&self.extension.len()) =>
            {
                let kept = self.quote.len().min(room - self.extension.len()) / unit * unit;
                self.quote.truncate(kept);
                self.quote.resize(kept.max(SHORTEST_QUOTE), 0);
                self.head.parameter |= ((self.quote.len() / unit) as u32) << shift;
            }
            _ => {
                self.quote.truncate(room);
                self.extension = &[];
            }
        }
        let mut icmp = Icmp {
            kind: self.head.kind,
            code: self.head.code,
            checksum: Checksum(0),
            parameter: self.head.parameter.to_be_bytes(),
        };
        let bytes = |icmp: &Icmp| [bytemuck::bytes_of(icmp), &self.quote, self.extension].concat();
        icmp.checksum = sum(ip, &bytes(&icmp)).checksum();
        let bytes = bytes(&icmp);
        ip.payload_length = bytes.len() as u16;
        bytes
    }
}

/// The sum of the message `bytes` under `ip`. Only ICMPv6 has a pseudo-header.
fn sum(ip: &IpHeader, bytes: &[u8]) -> Sum {
    match ip.family {
        Family::V4 => Sum::of(bytes),
        Family::V6 => Sum::of(bytes)
            .and(address_sum(ip))
            .add16(Be16::new(bytes.len() as u16).0)
            .add16(Be16::new(protocol::ICMPV6.into()).0),
    }
}
