//! What is done to a stream's packets besides relaying them: policing and marking.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{error::Error, realm::Realm};

/// The limits on what a stream receives, media and RTCP together, counted from the IP header on
/// (TS 29.162 10.2.9). With neither, it is not policed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Policing {
    /// The limit on how closely packets follow each other.
    pub peak: Option<PeakRate>,
    /// The limit on the average.
    pub sustainable: Option<SustainableRate>,
}

/// A packet passes unless it is earlier than the rate allows by more than the tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PeakRate {
    /// Bytes per second.
    pub rate: u32,
    /// The delay variation tolerance.
    pub tolerance: Duration,
}

impl PeakRate {
    /// The tolerance where none is given. With none at all, the least jitter would cost a sender
    /// at exactly the rate half of its packets.
    pub const USUAL_TOLERANCE: Duration = Duration::from_millis(40);
    const LONGEST_TOLERANCE: Duration = Duration::from_secs(600);
}

/// A token bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SustainableRate {
    /// Bytes per second.
    pub rate: u32,
    /// The maximum burst size in bytes.
    pub burst: u32,
}

impl Policing {
    /// Whether anything is limited.
    pub const fn is_on(&self) -> bool {
        self.peak.is_some() || self.sustainable.is_some()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let why = match (self.peak, self.sustainable) {
            (Some(PeakRate { rate: 0, .. }), _) => "the peak rate is zero",
            (Some(peak), _) if peak.tolerance > PeakRate::LONGEST_TOLERANCE => {
                "the delay variation tolerance is over 10 minutes"
            }
            (_, Some(SustainableRate { rate: 0, .. })) => "the sustainable rate is zero",
            (_, Some(SustainableRate { burst: 0, .. })) => {
                "a sustainable rate needs a maximum burst size"
            }
            _ => return Ok(()),
        };
        Err(Error::UnfitPolicing(why))
    }
}

/// A differentiated services code point (RFC 2474).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dscp(u8);

impl Dscp {
    /// The code point `value`, if it fits six bits.
    pub const fn new(value: u8) -> Option<Self> {
        if value < 64 { Some(Self(value)) } else { None }
    }

    /// Its six bits.
    pub const fn get(self) -> u8 {
        self.0
    }
}

/// The code point of the packets that a stream sends (TS 29.162 10.2.7).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Tagging {
    /// As its realm says.
    #[default]
    Realm,
    /// The one that each arrived with.
    Copy,
    /// This one.
    Mark(Dscp),
}

/// A stream's part in explicit congestion notification (TS 29.162 10.2.13.5).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ecn {
    /// None was negotiated. The bits are copied, unless the realm zeroes the traffic class.
    #[default]
    Off,
    /// The bits pass unchanged.
    Transparent,
    /// It marks the media that it sends, and counts and clears the marks that it receives.
    Endpoint(Ect),
}

/// An ECN-capable code point (RFC 3168 clause 5).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ect {
    /// ECT(0).
    Zero = 0b10,
    /// ECT(1).
    One = 0b01,
}

/// What becomes of a packet's traffic class: `received & kept | set`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Marking {
    /// The bits that are copied.
    pub kept: u8,
    /// The bits that are set.
    pub set: u8,
}

impl Marking {
    const DSCP: u8 = 0xfc;
    const ECN: u8 = 0x03;

    /// For packets that come in under `incoming`, and go into `realm` under `tagging` and `outgoing`.
    pub(crate) fn new(incoming: Ecn, outgoing: Ecn, tagging: Tagging, realm: &Realm) -> Self {
        let by_realm = if realm.zero_traffic_class { 0 } else { 0xff };
        let (dscp_kept, dscp_set) = match tagging {
            Tagging::Realm => (by_realm & Self::DSCP, 0),
            Tagging::Copy => (Self::DSCP, 0),
            Tagging::Mark(Dscp(value)) => (0, value << 2),
        };
        let (ecn_kept, ecn_set) = match (incoming, outgoing) {
            (_, Ecn::Endpoint(mark)) => (0, mark as u8),
            (Ecn::Endpoint(_), _) => (0, 0),
            (Ecn::Off, Ecn::Off) if tagging == Tagging::Realm => (by_realm & Self::ECN, 0),
            _ => (Self::ECN, 0),
        };
        Self { kept: dscp_kept | ecn_kept, set: dscp_set | ecn_set }
    }
}
