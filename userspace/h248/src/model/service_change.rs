//! The ServiceChange descriptor (clause 7.2.8).

use super::enumeration::enumeration;
use super::{Audit, MessageId, Name, Parameter, TimeStamp};
use crate::Reason;

/// The parameters of a ServiceChange. A reply has only address, controller, version, profile and
/// time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ServiceChange {
    /// What happens. A decoded request has this or [`extension_method`](Self::extension_method).
    pub method: Option<Method>,
    /// A method such as `X-drain`, which only text can carry.
    pub extension_method: Option<Name>,
    /// A decimal code, then perhaps a space and a text.
    pub reason: Option<String>,
    /// Seconds until it happens.
    pub delay: Option<u32>,
    /// Where to send further messages.
    pub address: Option<ServiceChangeAddress>,
    /// MgcIdToTry: the controller to turn to.
    pub controller: Option<MessageId>,
    /// The protocol version offered or agreed (clause 11.3).
    pub version: Option<u8>,
    /// The profile offered or agreed.
    pub profile: Option<Profile>,
    /// The sender's clock.
    pub time: Option<TimeStamp>,
    /// Parameters such as `X-slot`, which only text can carry.
    pub extensions: Vec<Parameter>,
    /// Which capabilities changed (version 2).
    pub changed: Audit,
    /// More ServiceChanges follow before the restart is complete (version 3).
    pub incomplete: bool,
}

impl ServiceChange {
    /// A request with the two parameters that it must have.
    pub fn new(method: Method, reason: Reason) -> Self {
        let reason = match reason.text() {
            Some(text) => format!("{} {text}", reason.0),
            None => reason.0.to_string(),
        };
        Self { method: Some(method), reason: Some(reason), ..Self::default() }
    }

    /// The code at the start of the reason.
    pub fn reason_code(&self) -> Option<Reason> {
        self.reason.as_ref()?.split_whitespace().next()?.parse().ok().map(Reason)
    }
}

enumeration! {
    /// The ServiceChangeMethod.
    Method, "a ServiceChange method" {
        /// A standby takes over.
        Failover = 0,
        /// Out of service at once.
        Forced = 1,
        /// Out of service after the delay, or when the calls have ended.
        Graceful = 2,
        /// In service after the delay.
        Restart = 3,
        /// Contact was lost and is back.
        Disconnected = 4,
        /// Another controller takes over.
        HandOff = 5,
    }
}

/// The ServiceChangeAddress.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ServiceChangeAddress {
    /// Another port at the same address.
    Port(u16),
    /// Another address.
    Entity(MessageId),
}

/// A profile and its version, as in `ETSI_BGF/1`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Profile {
    /// The profile.
    pub name: Name,
    /// Its version.
    pub version: u8,
}

impl Profile {
    /// Reads `name/version`.
    pub fn parse(text: &str) -> Option<Self> {
        let (name, version) = text.split_once('/')?;
        let version = version.parse().ok().filter(|&version| version <= 99)?;
        crate::text::is_name(name).then(|| Self { name: name.into(), version })
    }
}

impl std::fmt::Display for Profile {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}/{}", self.name, self.version)
    }
}
