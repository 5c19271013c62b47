//! The gates of a stream.

use serde::{Deserialize, Serialize};

/// Which way media passes, as seen from outside the context (H.248.1 7.1.7). RTCP ignores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    /// Neither way.
    Inactive,
    /// Only out to the remote.
    SendOnly,
    /// Only in from the remote.
    ReceiveOnly,
    /// Both ways.
    #[default]
    SendReceive,
    /// What comes from the remote goes back to it.
    Loopback,
}

impl Mode {
    /// Whether media may go out to the remote.
    pub const fn sends(self) -> bool {
        matches!(self, Self::SendOnly | Self::SendReceive)
    }

    /// Whether media may come in from the remote.
    pub const fn receives(self) -> bool {
        matches!(self, Self::ReceiveOnly | Self::SendReceive)
    }
}
