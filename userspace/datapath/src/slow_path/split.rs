//! Putting header and payload together, in pieces if need be (TS 29.162 9.2.3, RFC 791 3.2).

use trgw_xdp::{address::Family, ip::IpHeader};

/// The packet with header `ip` and `payload`, which may be shorter than `ip` says.
pub(super) fn assemble(ip: &IpHeader, payload: &[u8]) -> Vec<u8> {
    let mut packet = vec![0; ip.length()];
    ip.write(packet.as_mut_slice(), 0);
    packet.extend_from_slice(payload);
    packet
}

/// The header that the pieces of `ip` are modelled on.
pub(super) fn splittable(mut ip: IpHeader) -> IpHeader {
    if ip.family == Family::V6 {
        ip.fragmentation = ip.fragmentation.with_header();
    }
    ip
}

/// Packets of at most `limit` bytes that carry `payload` under `ip`.
pub(super) fn pieces(ip: &IpHeader, payload: &[u8], limit: usize) -> Vec<Vec<u8>> {
    if ip.packet_length() <= limit {
        return vec![assemble(ip, payload)];
    }
    // Offsets count in eights.
    let size = (limit.saturating_sub(ip.length()) & !7).max(8);
    let piece = |(index, bytes): (usize, &[u8])| {
        let offset = index * size;
        let header = IpHeader {
            fragmentation: ip.fragmentation.of_piece(offset, offset + bytes.len() == payload.len()),
            payload_length: bytes.len() as u16,
            ..*ip
        };
        assemble(&header, bytes)
    };
    payload.chunks(size).enumerate().map(piece).collect()
}
