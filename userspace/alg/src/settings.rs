//! What the configuration says.

use std::time::Duration;

/// How sessions are treated, whichever protocol makes them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// How long a call may be silent while media is agreed both ways.
    pub timeout: Duration,
    /// The same while it is not.
    pub hold_timeout: Duration,
    /// The same until the first answer.
    pub offer_timeout: Duration,
    /// The realms that are not offered ECN (TS 29.162 10.2.13.2 c).
    pub realms_without_ecn: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            hold_timeout: Duration::from_secs(3600),
            offer_timeout: Duration::from_secs(600),
            realms_without_ecn: Vec::new(),
        }
    }
}
