//! What a rule does with each of RTP's 128 payload types.

use super::SharedWord;
use crate::verifier::opaque;

/// A payload-type map, and the payload types that go to a worker. All zeros does nothing.
///
/// Rules that need the same table share it. It is written before any rule names it, and not again
/// until none has for a while, so a packet sees a table change whole when its rule does.
#[derive(Default)]
#[repr(C)]
pub struct PayloadTable {
    /// A byte for each payload type: the bits in which the one that it becomes differs from it.
    flips: [SharedWord; 16],
    /// A bit for each payload type.
    punted: [SharedWord; 2],
}

impl PayloadTable {
    /// The index of the table that stays empty.
    pub const NONE: u16 = 0;

    /// The payload type that `received` leaves as.
    #[inline(always)]
    pub fn map(&self, received: u8) -> u8 {
        let word = self.flips[opaque(usize::from(received / 8)) % 16].get();
        received ^ (word >> (received % 8 * 8)) as u8
    }

    /// Whether RTP that comes with the payload type `received` goes to a worker.
    #[inline(always)]
    pub fn punts(&self, received: u8) -> bool {
        self.punted[opaque(usize::from(received / 64)) % 2].get() >> (received % 64) & 1 != 0
    }

    /// Has the first payload type of each of `pairs` leave as the second, and punts those whose bits
    /// are set in `punted`. Of two pairs for one type, the first counts.
    pub fn set(&self, pairs: &[[u8; 2]], punted: u128) {
        let mut flips = [0; 128];
        for &[received, sent] in pairs.iter().rev() {
            if let Some(flip) = flips.get_mut(usize::from(received)) {
                *flip = (received ^ sent) & 0x7f;
            }
        }
        for (word, &bytes) in self.flips.iter().zip(flips.as_chunks().0) {
            word.set(u64::from_le_bytes(bytes));
        }
        self.punted[0].set(punted as u64);
        self.punted[1].set((punted >> 64) as u64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_payload_type_can_be_mapped_at_once() {
        let table = PayloadTable::default();
        assert!((0..128).all(|kind| table.map(kind) == kind));
        let pairs: [[u8; 2]; 128] = core::array::from_fn(|kind| [kind as u8, 127 - kind as u8]);
        table.set(&pairs, 0);
        assert!((0..128).all(|kind| table.map(kind) == 127 - kind));
        table.set(&[[96, 97], [96, 98]], 0);
        assert_eq!([0, 96, 97].map(|kind| table.map(kind)), [0, 97, 97]);
    }

    #[test]
    fn a_punted_payload_type_takes_no_other_with_it() {
        let table = PayloadTable::default();
        for punted in 0..128 {
            table.set(&[], 1 << punted);
            assert!((0..128).all(|kind| table.punts(kind) == (kind == punted)));
        }
    }
}
