//! What is provisioned.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use trgw_h248::{Encoding, Profile, transaction::Transport};

/// How the gateway speaks H.248, and to whom.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The controllers. The first is the primary.
    pub controllers: Vec<SocketAddr>,
    /// What the transport promises.
    pub transport: Transport,
    /// How the gateway's own requests are written. A reply is written as its request was.
    pub encoding: Encoding,
    /// The highest version to offer.
    pub version: u8,
    /// The profile to offer.
    pub profile: Option<Profile>,
    /// How `ds/dscp` is read.
    pub dscp: DscpReading,
    /// What becomes of a property that a LocalControl descriptor leaves out.
    pub omitted: Omitted,
    /// The default of `rtcph/rsb`.
    pub rtcp: bool,
    /// The load, in percent, from which congestion is reported.
    pub congestion_threshold: u8,
    /// How long a request is repeated before its controller counts as lost.
    pub give_up_after: Duration,
    /// The longest wait before the list of controllers is tried again.
    pub retry_after: Duration,
    /// The inactivity timer that runs while the controller has set none.
    pub keep_alive: Option<Duration>,
    /// How tunnel data is written in text.
    pub tunnel: TunnelEncoding,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            controllers: vec![SocketAddr::from(([127, 0, 0, 1], 2945))],
            transport: Transport::Unreliable,
            encoding: Encoding::Pretty,
            version: 2,
            profile: Profile::parse("threegIx/2"),
            dscp: DscpReading::Either,
            omitted: Omitted::Keep,
            rtcp: true,
            congestion_threshold: 80,
            give_up_after: Duration::from_secs(10),
            retry_after: Duration::from_secs(2),
            keep_alive: None,
            tunnel: TunnelEncoding::Hex,
        }
    }
}

impl Settings {
    /// The first controller at `address`. Whoever is at no such address is not listened to.
    pub fn controller_at(&self, address: IpAddr) -> Option<SocketAddr> {
        self.controllers.iter().copied().find(|controller| controller.ip() == address)
    }
}

/// Controllers disagree on what the octet of `ds/dscp` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DscpReading {
    /// A code point up to `3F`, and a whole TOS octet above.
    Either,
    /// The six bits of a code point: EF is `2E`.
    CodePoint,
    /// A whole TOS octet: EF is `B8`.
    Octet,
}

/// What becomes of a property that a new LocalControl descriptor leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Omitted {
    /// It keeps its value, so that Change Through-Connection (TS 29.162 10.4.1.8), which has only
    /// a mode, does not lift the source filter.
    Keep,
    /// It goes back to its default, as clause 7.1.7 has it.
    Reset,
}

/// How `BT/TIND` is written in text. Both forms are always read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TunnelEncoding {
    /// Hexadecimal digits, which every parser of Annex B takes.
    Hex,
    /// A quoted string, as Q.1950 A.7.2.1 asks, though Annex B allows no line end in one.
    Quoted,
}
