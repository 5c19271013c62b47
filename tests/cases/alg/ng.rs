//! The ng protocol against the running gateway. The rules of offer and answer are tested one by one
//! in `userspace/alg`.

use std::net::SocketAddr;

use anyhow::Result;
use trgw_tests::{
    Gateway, Network, Peer,
    Side::{A, B},
    Version::{V4, V6},
    binary, rtp, wait_until,
};

use super::proxy::{A_TO_B, NG, Proxy, free_ports, ports, sdp, text};
use crate::{
    configuration::read,
    stage::{converse, odd},
};

#[test]
fn a_call_carries_media_is_counted_and_leaves_nothing() -> Result<()> {
    let network = Network::new()?;
    let (gateway, proxy) = (network.start(NG)?, Proxy::new(&network)?);
    let (a, b, free) = (network.party(A, V4)?, network.party(B, V6)?, free_ports(&gateway)?);
    assert_eq!(proxy.exchange(b"0_1_0 d7:command4:pinge")?, b"0_1_0 d6:result4:ponge");

    let call = proxy.call("one")?;
    converse(&a, &b, call)?;
    let rtcp = [(&network.a, A.party(V4)), (&network.b, B.party(V6))];
    let [a_rtcp, b_rtcp] = rtcp.map(|(host, party)| Peer::bind(host, odd(party)).unwrap());
    a_rtcp.send(b"\x80\xc9\x00\x01trgw", odd(call.a))?;
    b_rtcp.expect(b"\x80\xc9\x00\x01trgw", odd(call.b))?;

    let totals = "6:totalsd4:RTCPd5:bytesi8e6:errorsi0e7:packetsi1ee\
                  3:RTPd5:bytesi344e6:errorsi0e7:packetsi2eee";
    for words in ["query one a", "delete one b"] {
        let reply = String::from_utf8(proxy.ask(words, "", "")?)?;
        assert!(reply.contains(totals), "{reply}");
    }
    assert_eq!((gateway.status()?.calls, free_ports(&gateway)?), (0, free));
    let log = gateway.log();
    let record = log.lines().find(|line| line.contains("call ended")).unwrap();
    assert!(record.contains(" packets=2 ") && record.ends_with(" call_id=\"one\""), "{record}");
    Ok(())
}

#[test]
fn a_party_is_latched_only_from_its_sdp_or_its_sip_address() -> Result<()> {
    let network = Network::new()?;
    network
        .a
        .shell("ip address add 192.0.2.3/24 dev eth0; ip address add 192.0.2.7/24 dev eth0")?;
    let (gateway, proxy, b) = (network.start(NG)?, Proxy::new(&network)?, network.party(B, V6)?);
    // It lies between the two addresses, and so in every network that holds both.
    let stranger = Peer::bind(&network.a, "192.0.2.3:4000".parse()?)?;
    let cases = [
        ("10.0.0.9:4000", "192.0.2.7:6000"),
        ("192.0.2.2:4000", "192.0.2.7:6002"),
        ("192.0.2.2:4000", "192.0.2.2:6004"),
    ];
    for (number, (signalled, seen)) in (1..).zip(cases) {
        let a = Peer::bind(&network.a, seen.parse()?)?;
        let (offer, flags) =
            (sdp(signalled.parse()?, ""), format!("{A_TO_B} received-from=192.0.2.7"));
        let towards_b = proxy.pass(&format!("offer {number} a"), &flags, &offer)?;
        let towards_a = proxy.pass(&format!("answer {number} a b"), "", &sdp(B.party(V6), ""))?;

        stranger.send(&rtp(9), towards_a)?;
        gateway.expect_dropped("source_address", number)?;
        a.send(&rtp(1), towards_a)?;
        b.expect(&rtp(1), towards_b)?;
        wait_until("A is latched", || {
            Ok(gateway.cli(&format!("--json call show {number}"))?.contains(seen))
        })?;
        // The same offer again leaves the latch as it is.
        proxy.pass(&format!("offer {number} a b"), &flags, &offer)?;
        converse(&a, &b, ports(towards_a, towards_b))?;
    }
    Ok(())
}

#[test]
fn a_silent_call_times_out_and_one_on_hold_does_not() -> Result<()> {
    let network = Network::new()?;
    let gateway = network.start(&format!("{NG}[alg]\ntimeout = \"300ms\""))?;
    let proxy = Proxy::new(&network)?;
    proxy.pass("offer held a", A_TO_B, &sdp(A.party(V4), "a=inactive\r\n"))?;
    proxy.pass("answer held a b", "", &sdp(B.party(V6), "a=inactive\r\n"))?;
    proxy.pass("offer ringing a", A_TO_B, &sdp(A.party(V4), ""))?;
    proxy.call("silent")?;
    wait_until("the silent call has ended", || Ok(!proxy.knows("silent")?))?;
    assert!(proxy.knows("held")? && proxy.knows("ringing")?);
    assert_eq!(gateway.status()?.calls, 2);
    Ok(())
}

#[test]
fn only_allowed_addresses_are_acted_on_or_answered() -> Result<()> {
    let network = Network::new()?;
    network.a.shell("ip address add 192.0.2.3/24 dev eth0")?;
    let gateway = network.start("[ng]\nlisten = \"[::]:2223\"\nallow = [\"192.0.2.2\"]")?;
    let server: SocketAddr = "192.0.2.1:2223".parse()?;
    let proxy =
        |address: &str| anyhow::Ok(Proxy::with(Peer::bind(&network.a, address.parse()?)?, server));
    let (allowed, stranger) = (proxy("192.0.2.2:0")?, proxy("192.0.2.3:0")?);
    allowed.call("one")?;
    for words in ["ping", "delete one a", "offer two a", "nonsense"] {
        stranger.socket.send(&stranger.request(words, "", &sdp(A.party(V4), "")), server)?;
    }
    wait_until("the stranger is logged", || Ok(gateway.log().contains("192.0.2.3")))?;
    assert!(allowed.knows("one")? && !allowed.knows("two")?);
    assert_eq!(stranger.socket.drain()?.len(), 0);
    Ok(())
}

#[test]
fn the_configuration_is_checked() -> Result<()> {
    for (table, cause) in [
        ("[ng]\nlisten = \"0.0.0.0:2223\"", "set allow"),
        ("[ng]\nlisten = \"192.0.2.1:2223\"\nallow = []", "allow is empty"),
        ("[ng]\nallow = [\"proxy\"]", "not a prefix"),
        ("[ng]\nlisten = \"127.0.0.1:0\"", "needs a port"),
        ("[ng]\nport = 1", "unknown field"),
        ("[ng]\ndelete_delay = \"2h\"", "at most an hour"),
        ("[alg]\ntimeout = \"0s\"", "from 100ms"),
        ("[alg]\nrealms_without_ecn = [\"core\"]", "no realm \"core\""),
    ] {
        let (passed, said) = read("check", format!("{table}\n{}", A.configuration()).as_bytes())?;
        assert!(!passed && said.contains(cause), "{table}: {said}");
    }
    for (table, warns) in
        [("", false), ("listen = \"0.0.0.0:2223\"\nallow = [\"0.0.0.0/0\"]", true)]
    {
        let (passed, said) =
            read("check", format!("[ng]\n{table}\n{}", A.configuration()).as_bytes())?;
        assert!(passed && said.contains("Warning") == warns, "{said}");
    }
    Ok(())
}

#[test]
fn keys_are_passed_on_and_never_logged_and_text_stays_on_its_line() -> Result<()> {
    const KEY: &str = "inline:c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0";
    let network = Network::new()?;
    let mut command = network.gateway.command(binary()?);
    command.env("TRGW_LOG", "info,trgw=trace,trgw_alg=trace");
    let settings = format!("{NG}[alg]\noffer_timeout = \"200ms\"\n{}", A.configuration());
    let (gateway, proxy) = (Gateway::start_with(command, &settings)?, Proxy::new(&network)?);

    let crypto = format!("a=crypto:1 AES_CM_128_HMAC_SHA1_80 {KEY}\r\n");
    let offer = sdp(A.party(V4), &crypto).replace("AVP", "SAVP");
    assert!(text(&proxy.ask("offer x\nFORGED\x1b[2J a", "", &offer)?, "sdp")?.contains(&crypto));
    let broken =
        [offer.replace("4000", "x"), offer.replace("a=crypto", "crypto"), format!("{offer}\0 ")];
    for (flags, offer) in broken.iter().map(|it| ("", it)).chain([("SDES-off", &offer)]) {
        assert!(!text(&proxy.ask("offer y a", flags, offer)?, "error-reason")?.contains(KEY));
    }
    let mut cut = proxy.request("offer z a", "", &offer);
    cut.truncate(cut.len() - 3);
    assert!(text(&proxy.exchange(&cut)?, "error-reason")?.starts_with("bencode"));

    wait_until("the call has timed out", || Ok(gateway.log().contains("FORGED")))?;
    let log = gateway.log();
    assert!(log.contains("ng refused") && !log.contains(&KEY[7..20]), "{log}");
    assert!(!log.contains("\nFORGED") && !log.contains('\x1b'), "{log}");
    Ok(())
}
