//! The two payload formats of RFC 4867: bandwidth-efficient (4.3) and octet-aligned (4.4).

use trgw_codec::Amr;

/// The codec mode request that asks for nothing, and the frame type of no data.
pub(super) const NONE: u8 = 15;
/// Bounds the work that one packet can ask for.
const MOST_FRAMES: usize = 12;

/// A frame in the storage format (5.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stored(pub(super) [u8; 64]);

impl Stored {
    pub(super) const NO_DATA: Self = Self::of_type(NONE);

    const fn of_type(kind: u8) -> Self {
        let mut bytes = [0; 64];
        bytes[0] = kind << 3 | 4;
        Self(bytes)
    }

    pub(super) const fn kind(&self) -> u8 {
        self.0[0] >> 3 & 15
    }
}

/// The bits in a frame of type `kind`, unless that is one for which a packet is discarded (4.3.2).
fn length(format: Amr, kind: u8) -> Option<usize> {
    const NARROW: &[usize] = &[95, 103, 118, 134, 148, 159, 204, 244, 39];
    const WIDE: &[usize] = &[132, 177, 253, 285, 317, 365, 397, 461, 477, 40];
    let is_empty = kind == NONE || format.wide && kind == 14;
    (if format.wide { WIDE } else { NARROW })
        .get(usize::from(kind))
        .copied()
        .or(is_empty.then_some(0))
}

/// The codec mode request of `payload`, and its frames. A damaged one is given as no data.
pub(super) fn unpack(format: Amr, payload: &[u8]) -> Option<(u8, Vec<Stored>)> {
    let mut reader = Reader { payload, place: 0, format };
    let request = reader.field(4)?;
    let mut entries = Vec::new();
    while entries.last().is_none_or(|entry| entry & 0x20 != 0) {
        entries.push(reader.field(6).filter(|_| entries.len() < MOST_FRAMES)?);
    }
    let frame = |entry: u8| {
        let mut frame = Stored::of_type(entry >> 1 & 15);
        let bits = length(format, frame.kind())?;
        for (byte, start) in frame.0[1..].iter_mut().zip((0..bits).step_by(8)) {
            let count = (bits - start).min(8);
            *byte = reader.field(count)? << (8 - count);
        }
        Some(if entry & 1 == 1 { frame } else { Stored::NO_DATA })
    };
    let frames = entries.into_iter().map(frame).collect::<Option<_>>()?;
    // 4.5.1: a packet whose length does not fit its table of contents is discarded.
    (reader.place.div_ceil(8) == payload.len()).then_some((request, frames))
}

pub(super) fn pack(format: Amr, request: u8, frames: &[Stored]) -> Vec<u8> {
    let (mut payload, mut place) = (Vec::with_capacity(2 + 62 * frames.len()), 0usize);
    let mut field = |value: u8, count: usize| {
        let [high, low] = (u16::from(value) << (16 - count) >> (place % 8)).to_be_bytes();
        payload.resize(place / 8 + 2, 0);
        payload[place / 8] |= high;
        payload[place / 8 + 1] = low;
        place += if format.octet_aligned { 8 } else { count };
    };
    field(request, 4);
    for (index, frame) in frames.iter().enumerate() {
        field(u8::from(index + 1 < frames.len()) << 5 | frame.kind() << 1 | 1, 6);
    }
    for frame in frames {
        let bits = length(format, frame.kind()).unwrap_or_default();
        for (byte, start) in frame.0[1..].iter().zip((0..bits).step_by(8)) {
            let count = (bits - start).min(8);
            field(byte >> (8 - count), count);
        }
    }
    payload.truncate(place.div_ceil(8));
    payload
}

struct Reader<'a> {
    payload: &'a [u8],
    /// In bits.
    place: usize,
    format: Amr,
}

impl Reader<'_> {
    /// The next `count` bits, from one to eight. Octet-aligned, each field is padded to a byte.
    fn field(&mut self, count: usize) -> Option<u8> {
        let (first, last) = (self.place / 8, (self.place + count - 1) / 8);
        let word = u16::from_be_bytes([*self.payload.get(first)?, *self.payload.get(last)?]);
        let value = word << (self.place % 8) >> (16 - count);
        self.place += if self.format.octet_aligned { 8 } else { count };
        Some(value as u8)
    }
}
