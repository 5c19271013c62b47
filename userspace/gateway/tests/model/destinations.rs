//! Where media may be sent.

use trgw_gateway::{
    BearerEventKind, BearerOrder, BearerRequest, Flow, HostAddresses, Latch, Mode, Rtcp,
    TerminationId,
};

use super::*;

/// Realm `peer` has its peers in 192.0.2.0/24 and a server on loopback. The host has 192.0.2.7 too.
fn guarded() -> Gateway {
    let mut peer = realm("peer", &["192.0.2.1"], "10000-10008");
    peer.remotes.peers = vec!["192.0.2.0/24".parse().unwrap()];
    peer.remotes.local_servers = vec!["127.0.0.1:40000-40002".parse().unwrap()];
    let ims = realm("ims", &["198.51.100.1"], "20000-20009");
    let mut gateway = Gateway::new(vec![peer, ims], POLICY);
    gateway.set_host_addresses(host("192.0.2.7"));
    gateway
}

fn host(own: &str) -> HostAddresses {
    let set = |text: &str| [text.parse().unwrap()].into();
    HostAddresses { own: set(own), broadcast: set("192.0.2.255") }
}

/// Each remote, with the cause of its refusal.
const REMOTES: [(&str, Option<&str>); 11] = [
    (A, None),
    ("192.0.2.1:10004", None),
    ("198.51.100.1:20000", None),
    ("127.0.0.1:40000", None),
    ("127.0.0.1:40004", Some("a loopback address")),
    ("192.0.2.1:2944", Some("this host's own address")),
    ("192.0.2.7:10004", Some("this host's own address")),
    ("192.0.2.255:4000", Some("a subnet's broadcast address")),
    ("255.255.255.255:4000", Some("the broadcast address")),
    ("233.252.0.1:4000", Some("a multicast address")),
    ("203.0.113.2:4000", Some("outside the realm's peers")),
];

fn refusal(request: TerminationRequest) -> Option<String> {
    guarded().add(None, &PLAIN, &[request], Instant::now()).err().map(|error| error.to_string())
}

#[test]
fn a_signalled_remote_of_media_or_rtcp_is_checked() {
    for (remote, cause) in REMOTES {
        let rtcp = StreamRequest { remote_rtcp: Some(address(remote)), ..towards(A) };
        for stream in [towards(remote), rtcp] {
            let refusal = refusal(party("peer", stream));
            assert_eq!(refusal.is_some(), cause.is_some(), "{remote}: {refusal:?}");
            assert!(refusal.unwrap_or_default().contains(cause.unwrap_or_default()), "{remote}");
        }
    }
    assert!(refusal(party("ims", towards("127.0.0.1:40000"))).is_some(), "another realm's server");
}

#[test]
fn the_next_port_is_checked_once_rtcp_goes_there() {
    for last in ["127.0.0.1:40002", "192.0.2.1:10008"] {
        let (mut gateway, now) = (guarded(), Instant::now());
        let with = |rtcp| party("peer", StreamRequest { rtcp: Some(rtcp), ..towards(last) });
        let context = gateway.add(None, &PLAIN, &[with(Rtcp::Multiplexed)], now).unwrap();
        gateway.modify(context, TerminationId(1), &with(Rtcp::Separate), now).unwrap_err();
    }
}

#[test]
fn only_a_remote_that_could_be_signalled_is_latched_to() {
    for (source, cause) in REMOTES {
        let (mut gateway, now) = (guarded(), Instant::now());
        let stream = StreamRequest { latch: Some(Latch::Once), ..StreamRequest::new(StreamId(1)) };
        let context = gateway.add(None, &PLAIN, &[party("peer", stream)], now).unwrap();
        let termination = gateway.context(context).unwrap().terminations[0].clone();
        for flow in [Flow::Rtcp, Flow::Media] {
            let port = termination.port(&termination.transports[0], flow);
            let learnt = gateway.learn(context, port, address(source), now);
            assert_eq!(learnt.is_none(), cause.is_some(), "{source}");
        }
    }
}

#[test]
fn a_bearer_is_set_up_only_towards_such_a_remote() {
    for (remote, cause) in REMOTES.into_iter().filter(|(it, _)| !it.starts_with("127.")) {
        let (mut gateway, remote) = (guarded(), address(remote));
        let (ip, port) = (remote.ip(), remote.port());
        let offer = format!(
            "  v=0\r\no=- 0 0 IN IP4 {ip}\r\ns=-\r\nc=IN IP4 {ip}\r\nt=0 0\r\n\
             a=ipbcp:1 Request\r\nm=audio {port} RTP/AVP 97\r\n\
             a=rtpmap:97 VND.3GPP.IUFP/16000\r\n"
        );
        let order = Some(BearerOrder::Receive(offer.into()));
        let bearer = Some(BearerRequest { stream: StreamId(1), codecs: None, order });
        let request = TerminationRequest { bearer, ..Default::default() };
        gateway.add(None, &PLAIN, &[request], Instant::now()).unwrap();
        let is_up =
            gateway.take_bearer_events().iter().any(|it| it.kind == BearerEventKind::Established);
        assert_eq!(is_up, cause.is_none(), "{remote}");
    }
}

#[test]
fn a_call_whose_remote_the_host_has_taken_can_still_be_changed() {
    let (mut gateway, now) = (guarded(), Instant::now());
    let context = gateway.add(None, &PLAIN, &[party("peer", towards(A))], now).unwrap();
    gateway.set_host_addresses(host("192.0.2.2"));
    let hold = party("peer", StreamRequest { mode: Some(Mode::Inactive), ..towards(A) });
    gateway.modify(context, TerminationId(1), &hold, now).unwrap();
    gateway.add(None, &PLAIN, &[hold], now).unwrap_err();
}
