//! IPv4 options and IPv6 extension headers. They are never translated, but a source route among
//! them has consequences (TS 29.162 9.2.2.2, 9.2.2.4).

use std::mem::offset_of;

use trgw_xdp::{
    address::{Address, Family},
    checksum::Sum,
    drop_reason::DropReason,
    frame::Frame,
    packet::{Packet, is_extension},
    wire::{Extension, Ipv4, Ipv6, protocol},
};

const END_OF_OPTIONS: u8 = 0;
const NO_OPERATION: u8 = 1;
const LOOSE_SOURCE_ROUTE: u8 = 131;
const STRICT_SOURCE_ROUTE: u8 = 137;
const SEGMENT_ROUTING: u8 = 4;

/// A source route that is not used up.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SourceRoute {
    Ipv4,
    Ipv6 {
        /// Where its Segments Left field is in the packet.
        pointer: u32,
        /// The last address of the route, which the UDP checksum covers (RFC 8200 8.1).
        final_destination: Option<Address>,
    },
}

/// Looks through the options of `packet`.
#[inline]
pub(crate) fn source_route(
    frame: &[u8],
    packet: &Packet,
) -> Result<Option<SourceRoute>, DropReason> {
    // Admission has verified a bare header.
    if !packet.has_options() {
        return Ok(None);
    }
    let headers = frame.get(packet.ip_offset..packet.payload_offset);
    let found = headers.and_then(|headers| match packet.ip.family {
        Family::V4 => in_ipv4(headers),
        Family::V6 => in_ipv6(headers),
    });
    found.ok_or(DropReason::Malformed)
}

/// RFC 791 3.1. `None` if the header is malformed.
fn in_ipv4(header: &[u8]) -> Option<Option<SourceRoute>> {
    if Sum::of(header).fold() != 0xffff {
        return None;
    }
    let mut options = header.get(size_of::<Ipv4>()..)?;
    loop {
        let length = match *options {
            [] | [END_OF_OPTIONS, ..] => return Some(None),
            [NO_OPERATION, ..] => 1,
            [LOOSE_SOURCE_ROUTE | STRICT_SOURCE_ROUTE, length, pointer, ..]
                if pointer <= length =>
            {
                return Some(Some(SourceRoute::Ipv4));
            }
            [_, length @ 2..=u8::MAX, ..] => length,
            _ => return None,
        };
        options = options.get(length.into()..)?;
    }
}

/// RFC 8200 4.4. `None` if the headers are malformed.
fn in_ipv6(headers: &[u8]) -> Option<Option<SourceRoute>> {
    let mut kind = headers.view::<Ipv6>(0)?.next_header;
    let mut offset = size_of::<Ipv6>();
    while is_extension(kind) {
        let extension = headers.view::<Extension>(offset)?;
        let end = offset + (usize::from(extension.length) + 1) * 8;
        if kind == protocol::ROUTING && extension.segments_left != 0 {
            // A segment list runs backwards (RFC 8754 clause 2).
            let addresses = headers.get(offset + 8..end)?;
            let last = match extension.routing_type {
                SEGMENT_ROUTING => addresses.first_chunk::<16>(),
                _ => addresses.last_chunk::<16>(),
            };
            return Some(Some(SourceRoute::Ipv6 {
                pointer: (offset + offset_of!(Extension, segments_left)) as u32,
                final_destination: last.map(|&octets| bytemuck::must_cast(octets)),
            }));
        }
        (kind, offset) = (extension.next_header, end);
    }
    Some(None)
}
