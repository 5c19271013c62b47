//! The kinds of traffic.

use std::fmt;

use clap::ValueEnum;
use trgw_ring::Quirk;
use trgw_tests::Version::{self, V4, V6};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Traffic {
    #[value(name = "4to4")]
    FourToFour,
    #[value(name = "4to6")]
    FourToSix,
    #[value(name = "6to4")]
    SixToFour,
    #[value(name = "6to6")]
    SixToSix,
    /// With DF clear, so that it gains a Fragment header
    #[value(name = "4to6-df-clear")]
    DfClear,
    /// With both limits of policing on, and DSCP marking
    #[value(name = "4to6-policed")]
    Policed,
    /// With UDP checksum 0, so that one is computed
    #[value(name = "4to6-checksum-0")]
    ZeroChecksum,
    /// With a Destination Options header, which takes the slow path
    #[value(name = "6to4-slow-path")]
    SlowPath,
}

impl Traffic {
    pub fn versions(self) -> (Version, Version) {
        match self {
            Self::FourToFour => (V4, V4),
            Self::FourToSix | Self::DfClear | Self::Policed | Self::ZeroChecksum => (V4, V6),
            Self::SixToFour | Self::SlowPath => (V6, V4),
            Self::SixToSix => (V6, V6),
        }
    }

    /// The one that the gateway marks it with.
    pub fn code_point(self) -> Option<u8> {
        (self == Self::Policed).then_some(34)
    }

    pub fn quirk(self) -> Quirk {
        match self {
            Self::DfClear => Quirk::DF_CLEAR,
            Self::ZeroChecksum => Quirk::ZERO_CHECKSUM,
            Self::SlowPath => Quirk::OPTIONS,
            _ => Quirk::NONE,
        }
    }
}

impl fmt::Display for Traffic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.to_possible_value().unwrap_or_else(|| "".into()).get_name())
    }
}
