//! The Iu user plane across an Nb bearer. The captured call is from `TRGW_VECTORS`.

use std::{env, path::Path, process::Command};

use anyhow::{Result, ensure};
use trgw_tests::{Peer, Tap, capture, rtp};

use super::trunk::{BEARER_PAYLOAD_TYPE, PAYLOAD_TYPES, party, set_up, trunk, with_payload_type};
use crate::stage::odd;

/// How many of `frames` tshark reads as Iu UP of `payload_type`, with all checksums right.
fn sound(frames: &[Vec<u8>], payload_type: u8) -> Result<usize> {
    let file = tempfile::NamedTempFile::new()?;
    capture::write(file.path(), frames)?;
    let filter = "iuup.header_crc && !iuup.hdr.crc.bad && !iuup.payload.crc.bad \
                  && udp.checksum.status == 1 && !_ws.malformed";
    let output = Command::new("tshark")
        .args(["-n", "--enable-heuristic", "rtp_udp", "-o", "udp.check_checksum:TRUE"])
        .args(["-d", &format!("rtp.pt=={payload_type},iuup"), "-Y", filter, "-r"])
        .arg(file.path())
        .output()?;
    ensure!(output.status.success(), "tshark: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?.lines().count())
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn iuup_crosses_from_ipv4_to_ipv6_with_its_crcs_intact() -> Result<()> {
    let file = Path::new(&env::var("TRGW_VECTORS")?).join("media/iuup-amr-mo.pcap");
    let (datagrams, reports): (Vec<_>, Vec<_>) =
        capture::read(&file)?.into_iter().partition(|datagram| datagram.ports.0 % 2 == 0);
    assert_eq!([datagrams.len(), reports.len()], [254, 4]);
    assert!(!PAYLOAD_TYPES.contains(&BEARER_PAYLOAD_TYPE));

    let mut ends = trunk(["", ""])?;
    let halves = set_up(ends.each_mut(), 2, 2)?;
    let taps = ends.iter().map(|end| {
        Tap::open(&end.host, "eth0", Tap::link_address(&end.namespace, &end.side.interface())?)
    });
    let taps = taps.collect::<Result<Vec<_>>>()?;
    // The initialisation comes first, and its acknowledgement goes the other way.
    let caller = datagrams[0].ports.0;
    for datagram in &datagrams {
        let (from, to) = if datagram.ports.0 == caller { (0, 1) } else { (1, 0) };
        ends[from]
            .party
            .send(&with_payload_type(&datagram.payload, PAYLOAD_TYPES[from]), halves[from].port)?;
        ends[to]
            .party
            .expect(&with_payload_type(&datagram.payload, PAYLOAD_TYPES[to]), halves[to].port)?;
    }
    for (tap, payload_type) in taps.iter().zip(PAYLOAD_TYPES) {
        let mut frames = tap.drain()?;
        assert_eq!([frames.len(), sound(&frames, payload_type)?], [127; 2]);
        // tshark does look: it finds two words that are swapped, which the checksum of UDP cannot.
        let speech = frames.iter_mut().max_by_key(|frame| frame.len()).unwrap();
        let end = speech.len();
        speech[end - 28..end - 24].rotate_left(2);
        assert_eq!(sound(&frames, payload_type)?, 126);
    }
    let [from, to] = ends.each_ref().map(|end| Peer::bind(&end.host, odd(party(end.side))));
    let (from, to) = (from?, to?);
    for report in &reports {
        from.send(&report.payload, odd(halves[0].port))?;
        to.expect(&report.payload, odd(halves[1].port))?;
    }
    Ok(())
}

#[test]
fn the_initialisation_passes_before_through_connection_and_speech_does_not() -> Result<()> {
    let mut ends = trunk(["", ""])?;
    let halves = set_up(ends.each_mut(), 2, 2)?;
    for (end, half) in ends.iter_mut().zip(&halves) {
        end.controller.order(&format!("C={}{{MF=*{{M{{O{{MO=IN}}}}}}}}", half.context))?;
    }
    let frame = |first: u8, end: usize| {
        with_payload_type(&[&rtp(0)[..12], &[first, 0, 0, 0]].concat(), PAYLOAD_TYPES[end])
    };
    for (from, to) in [(0, 1), (1, 0)] {
        ends[from].party.send(&frame(0x00, from), halves[from].port)?;
        ends[from].gateway.expect_dropped("gate_closed", 1)?;
        ends[from].party.send(&frame(0xe0, from), halves[from].port)?;
        ends[to].party.expect(&frame(0xe0, to), halves[to].port)?;
    }
    Ok(())
}
