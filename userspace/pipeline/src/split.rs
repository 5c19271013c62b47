//! Splitting a packet into fragments (TS 29.162 9.2.3, RFC 791 3.2).

use trgw_xdp::{address::Family, ip::IpHeader};

/// The header that the pieces of `ip` are modelled on.
pub(crate) fn splittable(mut ip: IpHeader) -> IpHeader {
    if ip.family == Family::V6 {
        ip.fragmentation = ip.fragmentation.with_header();
    }
    ip
}

/// The headers and payloads of packets of at most `limit` bytes, which carry `payload` under `ip`.
pub(crate) fn pieces(
    ip: IpHeader,
    payload: &[u8],
    limit: usize,
) -> impl Iterator<Item = (IpHeader, &[u8])> {
    // Offsets count in eights.
    let size = (limit.saturating_sub(ip.length()) & !7).max(8);
    payload.chunks(size).enumerate().map(move |(index, bytes)| {
        let offset = index * size;
        let fragmentation =
            ip.fragmentation.of_piece(offset, offset + bytes.len() == payload.len());
        (IpHeader { fragmentation, payload_length: bytes.len() as u16, ..ip }, bytes)
    })
}
