//! What the datapath tells the daemon.

use std::{ops::Add, sync::Arc};

use trgw_gateway::{Activity, HostAddresses, RealmId};
use trgw_pipeline::Event as PacketEvent;
use trgw_xdp::{
    drop_reason::{DROP_COUNTERS, DropReason},
    layout::{Counters, Traffic},
};

/// What has come from the remotes of a port or a group of ports, and gone to them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// What came and was relayed.
    pub received: Traffic,
    /// What was sent.
    pub sent: Traffic,
}

impl Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { received: self.received + other.received, sent: self.sent + other.sent }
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
    /// The loss and jitter of the RTP that it received.
    pub reception: Reception,
    /// At an ECN endpoint, what it received by ECN field: Not-ECT, ECT(1), ECT(0) and CE.
    pub ecn: [u64; 4],
}

impl PortStatistics {
    pub(crate) fn activity(&self) -> Activity {
        // A stranger's packets are no sign that the peer is there.
        let strangers = [
            DropReason::Unbound,
            DropReason::SourceAddress,
            DropReason::SourcePort,
            DropReason::IcmpRefused,
        ];
        let dropped = DropReason::ALL.iter().zip(self.dropped);
        let dropped =
            dropped.filter(|(reason, _)| !strangers.contains(reason)).map(|(_, count)| count);
        let [unmarked, marked @ ..] = self.ecn;
        Activity {
            arrived: self.received.packets + dropped.sum::<u64>(),
            sent: self.sent.packets,
            marked: marked.iter().sum(),
            unmarked,
        }
    }
}

/// Reception quality (RFC 3550 6.4.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reception {
    /// The packets that the sequence numbers say were sent.
    pub expected: u64,
    /// Those less the ones received.
    pub lost: i64,
    /// The interarrival jitter, in units of the RTP clock.
    pub jitter: u32,
}

/// The counters of the gateway.
#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    /// Those of both paths together.
    pub counters: Counters,
    /// Frames that the workers were handed.
    pub slow_path_packets: u64,
    /// The bytes charged for what they have not finished.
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
    /// The host's addresses, at the start and whenever they change.
    Addresses(HostAddresses),
    /// Something that packets have caused.
    Packet(PacketEvent),
}

/// Takes events, on the datapath's threads. It must not block.
pub type EventSink = Arc<dyn Fn(Event) + Send + Sync>;
