//! What the datapath has saved with a stream.

use serde::{Deserialize, Serialize};

/// What packets have taught the datapath about a stream, and it needs again after a restart. The
/// model saves it with the call and hands it back at a restore, and never looks inside.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint(pub Vec<u32>);
