//! What the rows of the store are, and how they are named.

use std::{collections::BTreeMap, ops::RangeInclusive};

/// The format of the rows. It is raised when an earlier release would misread them.
pub const VERSION: u32 = 2;

/// What a row holds. The numbers are part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// One row: the numbering, and the operator's word on service.
    Overview = 1,
    /// In format 1, the model's part of a call, under its context.
    Format1Call = 2,
    /// One row: what a controller has set on ROOT.
    H248Root = 3,
    /// In format 1, what H.248 says of a termination, under its number.
    Format1Record = 4,
    /// In format 1, an offer/answer session, under its context.
    Format1Session = 5,
    /// A [`CallRow`](crate::CallRow), under its context.
    Call = 6,
    /// What its controller has yet to be told of a termination, under its number. It may outlast
    /// the call.
    H248Reports = 16,

    /// A note of a released port number block.
    Resting = 64,
    /// A note of the answer to a gRPC request with an ID.
    GrpcAnswer = 65,
    /// A note of an H.248 message and its replies.
    H248Exchange = 66,
    /// A note of what came of an ng request.
    NgOutcome = 67,

    /// One row, until a daemon has acted on it: what damage was found.
    Damage = 120,
    /// One row: which takeover the other rows stem from.
    Lineage = 126,
    /// One row: how many commits there have been.
    Serial = 127,
}

/// A kind, and a number of 56 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(pub i64);

impl Key {
    const NUMBER_BITS: u32 = 56;
    /// From here on the rows are notes, whose number is when they expire.
    const FIRST_NOTE: Self = Self::new(Kind::Resting, 0);
    /// From here on the rows are about this host's file, and are not replicated.
    pub const FIRST_LOCAL: Self = Self::new(Kind::Damage, 0);

    /// The key of the row `number` of `kind`.
    pub const fn new(kind: Kind, number: u64) -> Self {
        Self((kind as i64) << Self::NUMBER_BITS | number as i64)
    }

    /// The keys of `kind`.
    pub fn all(kind: Kind) -> RangeInclusive<Self> {
        Self::new(kind, 0)..=Self::new(kind, (1 << Self::NUMBER_BITS) - 1)
    }

    /// Its number within its kind.
    pub const fn number(self) -> u64 {
        self.0 as u64 & ((1 << Self::NUMBER_BITS) - 1)
    }

    /// Its kind, which may be one that this release does not know.
    pub const fn kind(self) -> u8 {
        (self.0 >> Self::NUMBER_BITS) as u8
    }

    /// Whether its row expires.
    pub fn is_note(self) -> bool {
        (Self::FIRST_NOTE..Self::FIRST_LOCAL).contains(&self)
    }
}

/// Encoded rows.
pub type Rows = BTreeMap<Key, Vec<u8>>;
/// Rows to write, and rows to delete.
pub type Batch = BTreeMap<Key, Option<Vec<u8>>>;
