//! RTP packets (RFC 3550 5.1).

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) marker: bool,
    pub(crate) payload_type: u8,
    pub(crate) sequence: u16,
    pub(crate) timestamp: u32,
    pub(crate) ssrc: u32,
}

impl Header {
    /// The header of `packet`, and its payload without contributors, extension and padding.
    pub(crate) fn read(packet: &[u8]) -> Option<(Self, &[u8])> {
        let (&[first, kind, a, b], rest) = packet.split_first_chunk()?;
        let (timestamp, rest) = rest.split_first_chunk()?;
        let (ssrc, rest) = rest.split_first_chunk()?;
        let mut payload = rest.get(4 * usize::from(first & 0x0f)..)?;
        if first & 0x10 != 0 {
            let (&[_, _, high, low], rest) = payload.split_first_chunk()?;
            payload = rest.get(4 * usize::from(u16::from_be_bytes([high, low]))..)?;
        }
        if first & 0x20 != 0 {
            payload = &payload[..payload.len().checked_sub((*payload.last()?).into())?];
        }
        let header = Self {
            marker: kind & 0x80 != 0,
            payload_type: kind & 0x7f,
            sequence: u16::from_be_bytes([a, b]),
            timestamp: u32::from_be_bytes(*timestamp),
            ssrc: u32::from_be_bytes(*ssrc),
        };
        (first >> 6 == 2).then_some((header, payload))
    }

    pub(crate) fn write(&self, payload: &[u8]) -> Vec<u8> {
        let start = [0x80, u8::from(self.marker) << 7 | self.payload_type];
        let (timestamp, ssrc) = (self.timestamp.to_be_bytes(), self.ssrc.to_be_bytes());
        [&start[..], &self.sequence.to_be_bytes(), &timestamp, &ssrc, payload].concat()
    }
}
