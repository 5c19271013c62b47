//! The `b=` line (RFC 8866 clause 5.8).

use std::fmt;
use std::str::FromStr;

use crate::{Cause, Field, field};

/// One limit on bandwidth.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bandwidth {
    /// What is limited, such as `AS`.
    pub kind: String,
    /// In kilobits per second for `AS` and `CT`; in bits per second for `RS`, `RR` and `TIAS`.
    pub amount: Field<u64>,
}

impl Bandwidth {
    /// The limit `kind:amount`.
    pub fn new(kind: &str, amount: u64) -> Self {
        Self { kind: kind.into(), amount: amount.into() }
    }
}

impl FromStr for Bandwidth {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let (kind, amount) = field::split(text, ':');
        Ok(Self {
            kind: field::parse("bandwidth type", kind.trim_ascii())?,
            amount: field::parse("bandwidth", amount.unwrap_or_default().trim_ascii())?,
        })
    }
}

impl fmt::Display for Bandwidth {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.kind, self.amount)
    }
}
