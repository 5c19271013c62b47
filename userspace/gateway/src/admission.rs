//! Whether the gateway takes another call.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// The gateway's own rules, from its configuration.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// How long a released port rests.
    pub port_rest: Duration,
    /// How many contexts there may be. Emergency calls go beyond it.
    pub max_calls: Option<usize>,
    /// How many commands may be waiting when an ordinary call is taken.
    pub max_backlog: usize,
}

/// Whether the gateway is in service (TS 29.162 10.4.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ServiceState {
    /// It takes calls.
    #[default]
    In,
    /// Its calls go on, and of new ones it takes only emergency calls.
    Draining,
    /// It takes no call.
    Out,
}

impl Policy {
    /// Refuses a new context that is one too many after `calls`, or that comes with a `backlog`.
    pub(crate) fn admit(
        &self,
        service: ServiceState,
        calls: usize,
        backlog: usize,
        emergency: bool,
    ) -> Result<(), Error> {
        match (service, self.max_calls) {
            (ServiceState::Out, _) => Err(Error::OutOfService),
            _ if emergency => Ok(()),
            (ServiceState::Draining, _) => Err(Error::OutOfService),
            (ServiceState::In, Some(limit)) if calls >= limit => Err(Error::Overloaded { limit }),
            (ServiceState::In, _) if backlog > self.max_backlog => Err(Error::Busy { backlog }),
            (ServiceState::In, _) => Ok(()),
        }
    }
}
