//! Kamailio, with the documented configuration, between two instances of SIPp.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    path::Path,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use etherparse::{SlicedPacket, TransportSlice};
use tempfile::TempDir;
use trgw_tests::{Namespace, Network, Peer, Process, Side, Tap, Version, capture, wait_until};

use super::proxy::{NG, Proxy, free_ports, sdp};
use crate::stage::converse;

const CALLS: usize = 100;
const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SIP_PORT: u16 = 5060;

/// By the gateway's port, and so by call: the payloads in the order that they were seen.
type Media = BTreeMap<u16, Vec<Vec<u8>>>;

fn collect(tap: &Tap, media: &mut Media) -> Result<()> {
    for frame in tap.drain()? {
        if let Some(TransportSlice::Udp(udp)) = SlicedPacket::from_ethernet(&frame)?.transport
            && udp.source_port() != SIP_PORT
        {
            media.entry(udp.source_port()).or_default().push(udp.payload().into());
        }
    }
    Ok(())
}

/// Starts `command`, and waits until it listens for SIP at `sockets` addresses of its `host`.
fn start(mut command: Command, host: &Namespace, sockets: usize, log: &Path) -> Result<Process> {
    let output = File::create(log)?;
    command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output);
    let mut process = Process(command.spawn().context("run `cargo xtask test`")?);
    wait_until("it listens for SIP", || {
        ensure!(process.0.try_wait()?.is_none(), "{}", fs::read_to_string(log)?);
        Ok(host.shell("ss -Hlun sport = 5060")?.lines().count() >= sockets)
    })?;
    Ok(process)
}

fn kamailio(network: &Network, folder: &Path) -> Result<Process> {
    // SIPp cannot tell a late copy of one INVITE from the next, so Kamailio is slow to send one.
    let (configuration, timer) = (folder.join("cfg"), "modparam(\"tm\", \"retr_timer1\", 4000)");
    let example = format!("{ROOT}/../docs/examples/kamailio.cfg");
    fs::write(&configuration, format!("#!KAMAILIO\ninclude_file {example:?}\n{timer}\n"))?;
    // Kamailio forks. As the first process of a PID namespace, it takes its children with it.
    let mut command = network.gateway.command("unshare");
    command.args(["--pid", "--kill-child", "kamailio", "-DD", "-E", "-Y"]).arg(folder);
    command.arg("-f").arg(configuration);
    start(command, &network.gateway, 2, &folder.join("kamailio"))
}

fn sipp(host: &Namespace, scenario: &str, arguments: &str, folder: &Path) -> Result<Process> {
    let mut command = host.command("sipp");
    command.current_dir(folder).args(["-sf", &format!("{ROOT}/sipp/{scenario}.xml")]);
    command.args("-p 5060 -nostdin -trace_err -timeout 120s -timeout_error".split(' '));
    // On a loaded machine messages queue up, and may be repeated or overtake each other.
    command.args("-buff_size 4000000 -default_behaviors all,-abortunexp".split(' '));
    command.args(["-m", &CALLS.to_string()]).args(arguments.split(' '));
    start(command, host, 1, &folder.join(scenario))
}

/// The ends of all the logs in `folder`.
fn logs(folder: &Path) -> Result<String> {
    let mut logs = String::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let text = fs::read_to_string(&path).unwrap_or_default();
        let end = &text[text.floor_char_boundary(text.len().saturating_sub(3000))..];
        logs += &format!("--- {}\n{end}\n", path.display());
    }
    Ok(logs)
}

fn sorted(payloads: &[Vec<u8>]) -> Vec<&Vec<u8>> {
    let mut sorted: Vec<_> = payloads.iter().collect();
    sorted.sort();
    sorted
}

#[test]
fn a_hundred_calls_from_ipv4_to_ipv6_with_re_invites_and_hold() -> Result<()> {
    let (network, folder) = (Network::new()?, TempDir::with_prefix("trgw-")?);
    let (gateway, folder) = (network.start(NG)?, folder.path());
    let free = free_ports(&gateway)?;
    let taps = [network.tap(Side::A)?, network.tap(Side::B)?];

    let _kamailio = kamailio(&network, folder)?;
    let callee =
        sipp(&network.b, "callee", "-i 2001:db8:b::2 -mi 2001:db8:b::2 -rtp_echo", folder)?;
    let caller = sipp(&network.a, "caller", "-i 192.0.2.2 -r 50 -l 100 192.0.2.1", folder)?;

    let (mut parties, mut media) = ([caller, callee], <[Media; 2]>::default());
    let (mut most_calls, mut running) = (0, true);
    while running {
        // Each ends by itself, at the latest at its timeout.
        let ends = parties.each_mut().map(|party| party.0.try_wait().unwrap());
        ensure!(ends.iter().flatten().all(|end| end.success()), "{}", logs(folder)?);
        running = ends.contains(&None);
        for (tap, media) in taps.iter().zip(&mut media) {
            collect(tap, media)?;
        }
        most_calls = most_calls.max(gateway.status()?.calls);
        thread::sleep(Duration::from_millis(50));
    }

    let speech = capture::read(Path::new("/usr/share/sip-tester/g711a.pcap"))?;
    let speech: Vec<_> = speech.into_iter().map(|datagram| datagram.payload).collect();
    let [echoed, arrived] = media;
    assert_eq!((arrived.len(), echoed.len()), (CALLS, CALLS), "{}", logs(folder)?);
    for (port, payloads) in arrived {
        let (received, digits): (Vec<_>, Vec<_>) =
            payloads.into_iter().partition(|it| it.len() > 20);
        let mut distinct = sorted(&received);
        distinct.dedup();
        assert!(distinct == sorted(&speech), "port {port} got {} of the packets", distinct.len());
        assert!(received.len() > speech.len() && !digits.is_empty(), "port {port} after the hold");
    }
    assert!(echoed.values().flatten().all(|it| it.len() <= 20 || speech.contains(it)));
    // The echo of the digits met the gate that the hold had closed.
    assert!(gateway.dropped("gate_closed")? > 0);
    assert_eq!(gateway.dropped("source_address")? + gateway.dropped("source_port")?, 0);

    assert!(most_calls > 1);
    assert_eq!((gateway.status()?.calls, free_ports(&gateway)?), (0, free));
    assert!(String::from_utf8(Proxy::new(&network)?.ask("list", "", "")?)?.contains("5:callsle"));
    assert!(!logs(folder)?.contains("ERROR: rtpengine"), "{}", logs(folder)?);
    Ok(())
}

/// A request from A within the call `one`, as the transaction `number`.
fn request(method: &str, number: u32, body: &str) -> String {
    format!(
        "{method} sip:b@[2001:db8:b::2]:5060 SIP/2.0\r\n\
         Via: SIP/2.0/UDP 192.0.2.2:5060;branch=z9hG4bK{number}\r\n\
         Route: <sip:192.0.2.1;lr>\r\nMax-Forwards: 9\r\n\
         From: <sip:a@example.com>;tag=a\r\nTo: <sip:b@example.com>;tag=b\r\n\
         Call-ID: one\r\nCSeq: {number} {method}\r\n\
         Content-Type: application/sdp\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

/// The next message to `peer` that has this `start`.
fn awaited(peer: &Peer, start: &str) -> Result<String> {
    loop {
        let message = String::from_utf8(peer.receive()?.0)?;
        if message.starts_with(start) {
            return Ok(message);
        }
    }
}

#[test]
fn a_refused_re_invite_stays_refused_and_a_bye_ends_the_call_during_an_offer() -> Result<()> {
    let (network, folder) = (Network::new()?, TempDir::with_prefix("trgw-")?);
    let (gateway, _kamailio) = (network.start(NG)?, kamailio(&network, folder.path())?);
    let (a, b) = (network.party(Side::A, Version::V4)?, network.party(Side::B, Version::V6)?);
    let call = Proxy::new(&network)?.call("one")?;
    converse(&a, &b, call)?;
    let caller = Peer::bind(&network.a, "192.0.2.2:5060".parse()?)?;
    let callee = Peer::bind(&network.b, "[2001:db8:b::2]:5060".parse()?)?;
    let proxy = "192.0.2.1:5060".parse()?;

    let hold = sdp(Side::A.party(Version::V4), "a=inactive\r\n");
    caller.send(request("INVITE", 2, &hold).as_bytes(), proxy)?;
    let invite = awaited(&callee, "INVITE")?;
    let is_echoed =
        |line: &&str| ["Via", "From", "To", "Call", "CSeq"].iter().any(|it| line.starts_with(it));
    let headers: String = invite.split_inclusive('\n').filter(is_echoed).collect();
    let refusal = format!("SIP/2.0 488 No\r\n{headers}Content-Length: 0\r\n\r\n");
    callee.send(refusal.as_bytes(), "[2001:db8:b::1]:5060".parse()?)?;
    awaited(&caller, "SIP/2.0 488")?;
    caller.send(request("INVITE", 2, &hold).as_bytes(), proxy)?;
    awaited(&caller, "SIP/2.0 488")?;
    converse(&a, &b, call)?;

    for (method, number, body) in [("UPDATE", 3, hold.as_str()), ("BYE", 4, "")] {
        caller.send(request(method, number, body).as_bytes(), proxy)?;
        awaited(&callee, method)?;
    }
    assert_eq!(gateway.status()?.calls, 0);
    Ok(())
}
