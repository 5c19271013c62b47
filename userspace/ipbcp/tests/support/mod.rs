//! Bearers in known states, and ways to alter what passes between them.

#![allow(dead_code, reason = "each test binary uses a part of this")]

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use trgw_ipbcp::{Bearer, Encoding, Kind, Media, Message, Output, Profile, Settings, Version};

const fn ipv4(host: u8, port: u16) -> SocketAddr {
    SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, host)), port)
}

const fn ipv6(host: u16, port: u16) -> SocketAddr {
    SocketAddr::new(IpAddr::V6(Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, host)), port)
}

pub const INITIATING_IPV4: SocketAddr = ipv4(1, 4000);
pub const INITIATING_IPV6: SocketAddr = ipv6(1, 4002);
pub const RECEIVING_IPV4: SocketAddr = ipv4(2, 5000);
pub const RECEIVING_IPV6: SocketAddr = ipv6(2, 5002);
pub const ONE: &[SocketAddr] = &[INITIATING_IPV4];
pub const BOTH: &[SocketAddr] = &[INITIATING_IPV6, INITIATING_IPV4];

/// The simulated clock.
pub fn at(seconds: u64) -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    *START + Duration::from_secs(seconds)
}

pub fn amr() -> Media {
    Media::audio(96, Some(Encoding::new("AMR", 8000)))
}

pub fn efr() -> Media {
    Media::audio(97, Some(Encoding::new("GSM-EFR", 8000)))
}

pub fn with(change: impl FnOnce(&mut Settings)) -> Bearer {
    let mut settings = Settings::default();
    change(&mut settings);
    Bearer::new(settings)
}

pub fn general() -> Bearer {
    with(|_| ())
}

pub fn version_1() -> Bearer {
    with(|settings| settings.highest_version = Version::ONE)
}

pub fn nb() -> Bearer {
    with(|settings| settings.profile = Profile::Nb)
}

/// The one message among `outputs`.
#[track_caller]
pub fn sent(outputs: &[Output]) -> String {
    let mut messages = outputs.iter().filter_map(|output| match output {
        Output::Send(data) => Some(String::from_utf8(data.clone()).unwrap()),
        _ => None,
    });
    let (Some(message), None) = (messages.next(), messages.next()) else { panic!("{outputs:?}") };
    message
}

pub fn heading(text: &str) -> (u32, Kind) {
    let message = Message::decode(&text.as_bytes()[2..]).unwrap();
    (message.version.0, message.kind)
}

/// Hands over `text` one second into the test.
pub fn deliver(bearer: &mut Bearer, text: &str) -> Vec<Output> {
    bearer.receive(text.as_bytes(), at(1))
}

#[track_caller]
pub fn altered(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from:?} in {text}");
    text.replace(from, to)
}

/// Two bearers, of which the initiating one has yet to be handed `accepted`.
pub struct Call {
    pub initiating: Bearer,
    pub receiving: Bearer,
    pub request: String,
    pub accepted: String,
}

impl Call {
    pub fn new(bearer: Bearer, offered: &[SocketAddr], media: &Media, local: SocketAddr) -> Self {
        let (mut initiating, mut receiving) = (bearer.clone(), bearer);
        let request = sent(&initiating.initiate(offered, media, at(0)).unwrap());
        let outputs = deliver(&mut receiving, &request);
        let [Output::Offered(offer)] = &outputs[..] else { panic!("{outputs:?}") };
        let accepted = sent(&receiving.accept(local, &offer.media).unwrap());
        Self { initiating, receiving, request, accepted }
    }

    pub fn amr(offered: &[SocketAddr]) -> Self {
        Self::new(general(), offered, &amr(), RECEIVING_IPV4)
    }

    /// The initiating and the receiving side.
    pub fn established(mut self) -> (Bearer, Bearer) {
        let outputs = deliver(&mut self.initiating, &self.accepted);
        assert!(matches!(outputs[..], [Output::Established(_)]), "{outputs:?}");
        assert_agree(&self.initiating, &self.receiving);
        (self.initiating, self.receiving)
    }
}

#[track_caller]
pub fn assert_agree(one: &Bearer, other: &Bearer) {
    assert_eq!((one.deadline(), other.deadline()), (None, None));
    let (one, other) = (one.agreement().unwrap(), other.agreement().unwrap());
    assert_eq!((one.local, one.remote, one.version), (other.remote, other.local, other.version));
    assert_eq!((&one.local_media, &one.remote_media), (&other.remote_media, &other.local_media));
    assert_ne!(one.role, other.role);
}
