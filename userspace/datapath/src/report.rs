//! What the datapath tells the daemon.

use std::{
    net::SocketAddr,
    ops::{Add, Sub},
    sync::Arc,
};

use trgw_gateway::{LocalPort, RealmId};
use trgw_xdp::{drop_reason::DROP_COUNTERS, layout::Counters};

/// Datagrams, and the octets of their UDP payloads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Datagrams. A fragmented one counts once.
    pub packets: u64,
    /// Octets of payload.
    pub octets: u64,
}

impl Add for Traffic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            packets: self.packets.wrapping_add(other.packets),
            octets: self.octets.wrapping_add(other.octets),
        }
    }
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            packets: self.packets.wrapping_sub(other.packets),
            octets: self.octets.wrapping_sub(other.octets),
        }
    }
}

/// The counters of one port.
#[derive(Clone, Copy, Debug, Default)]
pub struct PortStatistics {
    /// What arrived at it and was relayed.
    pub received: Traffic,
    /// What left from it.
    pub sent: Traffic,
    /// What arrived at it and was dropped, by reason.
    pub dropped: [u64; DROP_COUNTERS],
}

/// The counters of the gateway.
#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    /// Those of both paths together.
    pub counters: Counters,
    /// Frames that the slow path was handed.
    pub slow_path_packets: u64,
    /// The bytes charged for what it has not finished.
    pub slow_path_backlog: u64,
    /// ICMP errors that the gateway raised.
    pub icmp_generated: u64,
    /// ICMP errors that it passed back to a sender.
    pub icmp_translated: u64,
}

/// Where in the kernel the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum XdpMode {
    /// In the driver.
    Native,
    /// In the network stack, for a driver without XDP.
    Generic,
}

/// Whether a realm can carry media.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RealmState {
    /// How the program is attached, if it is.
    pub mode: Option<XdpMode>,
    /// Why the realm is down, if it is.
    pub fault: Option<String>,
}

/// Something that happened without a command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// A realm went down or came up.
    Realm(RealmId, RealmState),
    /// The first fragment of a datagram had UDP checksum zero (TS 29.162 9.2.2.2).
    ZeroChecksumFragment {
        /// Its sender.
        source: SocketAddr,
        /// The port that it came to.
        destination: LocalPort,
    },
}

/// Takes events, on the datapath's threads. It must not block.
pub type EventSink = Arc<dyn Fn(Event) + Send + Sync>;
