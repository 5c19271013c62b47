//! The names of things.

use std::{fmt, ops::RangeInclusive};

use serde::{Deserialize, Serialize};

macro_rules! identifier {
    ($(#[$meta:meta])* $name:ident($integer:ty)) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub $integer);

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }
    };
}

identifier! {
    /// A context, which the command line calls a call.
    ContextId(u32)
}
identifier! {
    /// A termination, unique in the gateway.
    TerminationId(u32)
}
identifier! {
    /// A stream. Those with the same number in one context are connected.
    StreamId(u16)
}
identifier! {
    /// A transport, unique in its termination.
    TransportId(u16)
}
identifier! {
    /// A realm, by its place in the configuration.
    #[derive(Default)]
    RealmId(usize)
}

/// One stream of one termination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LegId {
    /// The termination.
    pub termination: TerminationId,
    /// The stream.
    pub stream: StreamId,
}

/// Hands out numbers in turn, so that a released one comes back as late as can be.
#[derive(Clone, Debug)]
pub(crate) struct Numbering {
    range: RangeInclusive<u32>,
    last: u32,
}

impl Numbering {
    /// H.248.1 A.1 keeps zero and the two highest for itself.
    pub(crate) const CONTEXTS: Self = Self::new(1..=u32::MAX - 2);
    /// A binary termination ID has 29 bits for the number.
    pub(crate) const TERMINATIONS: Self = Self::new(1..=(1 << 29) - 1);

    const fn new(range: RangeInclusive<u32>) -> Self {
        Self { range, last: 0 }
    }

    /// A number that has not been passed, and that seldom changes.
    pub(crate) fn ceiling(&self) -> u32 {
        let end = *self.range.end();
        self.last.checked_next_multiple_of(1000).map_or(end, |ceiling| ceiling.min(end))
    }

    /// Goes on from after `last`.
    pub(crate) fn resume(&mut self, last: u64) {
        self.last = (last % (u64::from(*self.range.end()) + 1)) as u32;
    }

    /// The next number that is not taken. Ports run out long before numbers do.
    pub(crate) fn next(&mut self, is_taken: impl Fn(u32) -> bool) -> u32 {
        loop {
            let wraps = self.last == *self.range.end();
            self.last = if wraps { *self.range.start() } else { self.last + 1 };
            if !is_taken(self.last) {
                return self.last;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_wrap_and_skip_those_in_use() {
        let mut numbering = Numbering::new(1..=3);
        let numbers = [(); 4].map(|()| numbering.next(|number| number == 1));
        assert_eq!(numbers, [2, 3, 2, 3]);
    }
}
