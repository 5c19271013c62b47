//! A call and all that its front ends know of it share one row, and so are back whole or not at all.

use serde::{Deserialize, Serialize};

/// The row of a call. The store does not look into its parts.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CallRow<Call, Session, Record> {
    /// The model's part.
    pub call: Call,
    /// Its offer/answer session, if it has one.
    pub session: Option<Session>,
    /// What H.248 says of its terminations, each after its number.
    pub records: Vec<(u32, Record)>,
}
