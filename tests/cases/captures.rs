//! A real capture between ordinary sockets, judged by tshark.

use std::{path::Path, process::Command};

use anyhow::{Result, ensure};
use trgw_tests::{Side, Version, capture};

use crate::stage::Stage;

/// From Debian's `sip-tester`.
const G711A: &str = "/usr/share/sip-tester/g711a.pcap";

/// How many frames of `file` match `filter`, with every checksum verified.
fn count(file: &Path, filter: &str) -> Result<usize> {
    let options =
        ["-n", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-Y", filter, "-r"];
    let output = Command::new("tshark").args(options).arg(file).output()?;
    ensure!(output.status.success(), "tshark: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?.lines().count())
}

#[test]
fn g711a_crosses_every_family_pair_unchanged() -> Result<()> {
    let (stage, datagrams) = (Stage::new("")?, capture::read(Path::new(G711A))?);
    assert!(datagrams.len() > 200);
    let mut frames = Vec::new();
    for (from, to) in Version::PAIRS {
        let path = stage.call(from, to)?;
        let (a, b) = (stage.party(Side::A, from), stage.party(Side::B, to));
        for datagram in &datagrams {
            a.send(&datagram.payload, path.call.a)?;
            b.expect(&datagram.payload, path.call.b)?;
            b.send(&datagram.payload, path.call.b)?;
            a.expect(&datagram.payload, path.call.a)?;
        }
        frames.extend(stage.a.drain()?.into_iter().chain(stage.b.drain()?));
        let octets = datagrams.iter().map(|datagram| datagram.payload.len() as u64).sum::<u64>();
        for side in [Side::A, Side::B] {
            let flow = stage.gateway.flow(path.call, side)?;
            assert_eq!([flow.packets_received, flow.packets_sent], [datagrams.len() as u64; 2]);
            assert_eq!([flow.octets_received, flow.octets_sent], [octets; 2]);
        }
    }
    let file = tempfile::NamedTempFile::new()?;
    capture::write(file.path(), &frames)?;
    let good = "udp.checksum.status == 1 && (ipv6 || ip.checksum.status == 1) && !_ws.malformed";
    assert_eq!([frames.len(), count(file.path(), good)?], [8 * datagrams.len(); 2]);
    Ok(())
}
