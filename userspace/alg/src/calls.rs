//! What the ALG needs of the gateway.

use std::ops::Add;

use serde::{Deserialize, Serialize};
use trgw_gateway::{ContextId, ContextRequest, Error, Gateway, LocalPort, Part, TerminationId};

/// The model, with a datapath that obeys it.
pub trait Calls {
    /// The model, to read.
    fn gateway(&self) -> &Gateway;

    /// See [`Gateway::arrange`].
    fn arrange(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: &[Part],
    ) -> Result<ContextId, Error>;

    /// Releases one termination or all, if they exist.
    fn release(&mut self, context: ContextId, termination: Option<TerminationId>);

    /// Releases all of `context`, whose session had `call_id` and is over.
    fn end(&mut self, context: ContextId, _call_id: Option<&str>) {
        self.release(context, None);
    }

    /// What has come to `port`. It can be read once more after the port is released.
    fn traffic(&self, port: LocalPort) -> Traffic;
}

/// What has come to a port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// The packets that were relayed.
    pub packets: u64,
    /// The octets of their UDP payloads.
    pub octets: u64,
    /// The packets that were dropped.
    pub dropped: u64,
}

impl Add for Traffic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            packets: self.packets.saturating_add(other.packets),
            octets: self.octets.saturating_add(other.octets),
            dropped: self.dropped.saturating_add(other.dropped),
        }
    }
}
