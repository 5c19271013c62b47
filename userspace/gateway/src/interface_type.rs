//! The reference points that traffic is counted by.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of interface that a termination serves (TS 29.162 10.1.3.1.1). It only labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "they are named after the reference points")]
pub enum InterfaceType {
    Nb,
    Iu,
    A,
    Mb,
    ExternalSipI,
}

impl fmt::Display for InterfaceType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Nb => "NboIP",
            Self::Iu => "IuoIP",
            Self::A => "AoIP",
            Self::Mb => "MboIP",
            Self::ExternalSipI => "ExtSIPI",
        })
    }
}
