//! Timers, limits, and the way to a peer.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use crate::Encoding;

/// What the transport promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Transport {
    /// UDP (Annex D.1): requests are repeated with exponential back-off, and a reply that follows
    /// a Pending is acknowledged at once.
    Unreliable,
    /// TCP or SCTP (Annex D.2): requests are repeated only every
    /// [`max_interval`](Settings::max_interval), and no immediate acknowledgement is asked for.
    Reliable,
}

/// A peer, and how to speak to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Link<P> {
    /// The caller's key for the peer, such as an address or a connection.
    pub peer: P,
    /// What the transport promises.
    pub transport: Transport,
    /// How messages are written.
    pub encoding: Encoding,
    /// The version in their header.
    pub version: u8,
}

/// The timers and limits of an [`Endpoint`](super::Endpoint).
#[derive(Clone, Debug)]
pub struct Settings {
    /// The wait before a request is first repeated. 200 ms by default.
    pub first_interval: Duration,
    /// The longest wait between repeats, and the wait after a Pending. 4 s by default.
    pub max_interval: Duration,
    /// T-MAX: a request fails this long after it was sent, or after its latest Pending. It should
    /// be below the peer's LONG-TIMER. 25 s by default.
    pub give_up_after: Duration,
    /// LONG-TIMER: how long an answered request is remembered. 30 s by default.
    pub long_timer: Duration,
    /// A request that has no reply yet gets a Pending at this interval. 1 s by default.
    pub pending_after: Duration,
    /// After this many timed Pendings, a request is answered with error 506. 30 by default.
    pub max_pendings_sent: u32,
    /// A request fails if it gets more Pendings than this. 100 by default.
    pub max_pendings_received: u32,
    /// How long acknowledgements are gathered before they are sent; `None` sends only those that
    /// are due at once. 1 s by default.
    pub acknowledge_after: Option<Duration>,
    /// A message with more requests is refused with error 413. 256 by default.
    pub max_requests_in_message: usize,
    /// The most requests that may await the caller's reply. 4096 by default.
    pub max_running: usize,
    /// The most answered requests that are remembered. Beyond this or `max_running`, new requests
    /// are dropped, since forgetting one early could let it run twice, and their message is
    /// answered with error 510. 500,000 by default.
    pub max_remembered: usize,
    /// The most bytes of stored replies. Beyond this the oldest are discarded, and repeats of
    /// their requests are ignored. 64 MiB by default.
    pub max_stored_bytes: usize,
    /// The longest message to send. A longer reply is replaced by error 533. By default 65,507,
    /// which UDP over IPv4 can carry.
    pub max_message_length: usize,
    /// The most bytes that are collected of a reply that comes in segments. 1 MiB by default.
    pub max_segmented_length: usize,
    /// The form in which requests in BER are answered: `Ber` by default, or `BareBer`.
    pub binary_encoding: Encoding,
    /// Whether a reply counts under any key, for peers that answer from another port.
    pub any_peer_may_reply: bool,
    /// Seeds the jitter and the first transaction identifier. It is random by default, so that a
    /// peer does not mistake requests after a restart for repeats.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            first_interval: Duration::from_millis(200),
            max_interval: Duration::from_secs(4),
            give_up_after: Duration::from_secs(25),
            long_timer: Duration::from_secs(30),
            pending_after: Duration::from_secs(1),
            max_pendings_sent: 30,
            max_pendings_received: 100,
            acknowledge_after: Some(Duration::from_secs(1)),
            max_requests_in_message: 256,
            max_running: 4096,
            max_remembered: 500_000,
            max_stored_bytes: 64 << 20,
            max_message_length: 65_507,
            max_segmented_length: 1 << 20,
            any_peer_may_reply: false,
            binary_encoding: Encoding::Ber,
            seed: RandomState::new().hash_one(()),
        }
    }
}
