//! What an operator can choose.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use crate::{Family, Fault, Media, Profile, Version, checks};

/// The settings of a [`Bearer`](crate::Bearer). Start from the default and change fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Settings {
    /// The default is [`Profile::General`].
    pub profile: Profile,
    /// The version of our first Request, unless `highest_version` is lower. The default is 2.
    pub initial_version: Version,
    /// A later version is answered with Confused. The default is 2. A number that this crate does
    /// not implement stands for the nearest that it does.
    pub highest_version: Version,
    /// The network default address type (3.4): which of two local addresses version 1 offers.
    /// The default is IPv4.
    pub default_family: Family,
    /// The acceptable values of `a=ptime`, in milliseconds. The default is 1 to 200.
    pub packet_times: RangeInclusive<u32>,
    /// How long an establishment waits for its answer.
    pub t1: Timer,
    /// How long a modification waits for its answer.
    pub t2: Timer,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            profile: Profile::General,
            initial_version: Version::TWO,
            highest_version: Version::TWO,
            default_family: Family::Ipv4,
            packet_times: 1..=200,
            t1: Timer::default(),
            t2: Timer::default(),
        }
    }
}

impl Settings {
    /// Refuses `media` that a bearer with these settings could neither offer nor accept.
    pub fn check(&self, media: &Media) -> Result<(), Fault> {
        checks::media(self, media).map(drop)
    }

    pub(crate) fn highest(&self) -> Version {
        self.highest_version.clamp(Version::ONE, Version::TWO)
    }

    pub(crate) fn initial(&self) -> Version {
        self.initial_version.clamp(Version::ONE, self.highest())
    }

    pub(crate) fn supports(&self, version: Version) -> bool {
        (Version::ONE..=self.highest()).contains(&version)
    }
}

/// The length of T1 or T2: from 1 to 30 whole seconds, and by default 5 (clause 9).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Timer(Duration);

impl Timer {
    /// `None` if `seconds` is out of range.
    pub fn from_seconds(seconds: u64) -> Option<Self> {
        (1..=30).contains(&seconds).then(|| Self(Duration::from_secs(seconds)))
    }

    /// Its length.
    pub fn duration(self) -> Duration {
        self.0
    }

    pub(crate) fn expiry(self, now: Instant) -> Instant {
        now.checked_add(self.0).unwrap_or(now)
    }
}

impl Default for Timer {
    fn default() -> Self {
        Self(Duration::from_secs(5))
    }
}
