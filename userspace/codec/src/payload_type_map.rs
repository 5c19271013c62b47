//! Which payload type RTP leaves with.

use std::fmt;

/// For each of the 128 payload types that RTP can come with, the one that it leaves with.
/// By default that is the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PayloadTypeMap([u8; 128]);

impl PayloadTypeMap {
    const IDENTITY: Self = {
        let (mut types, mut number) = ([0; 128], 0);
        while number < types.len() {
            types[number] = number as u8;
            number += 1;
        }
        Self(types)
    };

    /// The payload type that RTP leaves with if it came with `from`.
    pub fn get(&self, from: u8) -> u8 {
        self.0.get(usize::from(from)).copied().unwrap_or(from)
    }

    /// Has `from` leave as `to`. It does nothing if either is over 127, and so no payload type.
    pub fn set(&mut self, from: u8, to: u8) {
        if from < 128 && to < 128 {
            self.0[usize::from(from)] = to;
        }
    }

    /// The payload types that change, from the first to the second, in ascending order.
    pub fn pairs(&self) -> impl Iterator<Item = [u8; 2]> {
        (0..).zip(&self.0).map(|(from, &to)| [from, to]).filter(|[from, to]| from != to)
    }

    /// Whether it changes nothing.
    pub fn is_identity(&self) -> bool {
        *self == Self::IDENTITY
    }
}

impl Default for PayloadTypeMap {
    fn default() -> Self {
        Self::IDENTITY
    }
}

impl FromIterator<[u8; 2]> for PayloadTypeMap {
    fn from_iter<I: IntoIterator<Item = [u8; 2]>>(pairs: I) -> Self {
        let mut map = Self::default();
        for [from, to] in pairs {
            map.set(from, to);
        }
        map
    }
}

impl fmt::Debug for PayloadTypeMap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self.pairs().map(|[from, to]| (from, to))).finish()
    }
}
