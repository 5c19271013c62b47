//! What ordinary phones send, and other relays have mangled. All of it stays in XDP.

use anyhow::Result;
use trgw_tests::{
    Namespace, Peer, Side,
    Version::{self, V4, V6},
    packet::Packet,
    rtp,
};

use crate::stage::{NATIVE, Stage, pattern};

#[test]
fn padding_is_neither_summed_nor_forwarded() -> Result<()> {
    let stage = Stage::new("")?;
    for to in [V4, V6] {
        let (path, before) = (stage.call(V4, to)?, stage.slow_path_packets()?);
        for (length, has_checksum) in (0..=17).map(|length| (length, false)).chain([(13, true)]) {
            let data = pattern(length);
            let (mut sent, mut expected) = (path.sent(&data)?, path.relayed(&data)?);
            if !has_checksum {
                sent = sent.with_checksum(0);
                expected = if to == V4 { expected.with_checksum(0) } else { expected };
            }
            let mut frame = stage.a.frame(&sent.bytes()?);
            frame.resize(60, 0xaa);
            stage.a.send_frame(&frame)?;
            assert_eq!(stage.receive()?, expected);
            stage.party(Side::B, to).expect(&data, path.call.b)?;
        }
        assert_eq!(stage.slow_path_packets()?, before);
    }
    Ok(())
}

#[test]
fn a_missing_checksum_is_computed_for_ipv6_and_counted() -> Result<()> {
    let stage = Stage::new(NATIVE)?;
    let (to_ipv6, to_ipv4) = (stage.call(V4, V6)?, stage.call(V4, V4)?);
    let before = stage.slow_path_packets()?;
    for data in [1, 172, 173, 511, 512, 513, 1400].map(pattern) {
        assert_eq!(stage.relay(&to_ipv6.sent(&data)?.with_checksum(0))?, to_ipv6.relayed(&data)?);
        let unchecked = to_ipv4.relayed(&data)?.with_checksum(0);
        assert_eq!(stage.relay(&to_ipv4.sent(&data)?.with_checksum(0))?, unchecked);
    }
    let statistics = stage.gateway.statistics()?;
    assert_eq!((statistics.checksums_generated, statistics.slow_path_packets), (7, before));
    Ok(())
}

#[test]
fn a_checksum_left_to_the_offload_is_finished() -> Result<()> {
    for mode in ["native", "generic"] {
        let stage = Stage::new(&format!("xdp_mode = {mode:?}"))?;
        stage.network.a.shell("ethtool -K eth0 tx on")?;
        for (from, to) in Version::PAIRS {
            let (path, before) = (stage.call(from, to)?, stage.gateway.statistics()?);
            for data in [0, 1, 172, 1200].map(pattern) {
                stage.party(Side::A, from).send(&data, path.call.a)?;
                stage.party(Side::B, to).expect(&data, path.call.b)?;
                assert_eq!(stage.receive()?.payload, path.relayed(&data)?.payload, "{mode}");
            }
            let after = stage.gateway.statistics()?;
            assert_eq!(after.checksums_completed - before.checksums_completed, 4);
            assert_eq!(after.slow_path_packets == before.slow_path_packets, mode == "native");
        }
    }
    Ok(())
}

/// A veth trusts a checksum that is marked as unfinished. Only a further hop shows a false mark.
#[test]
fn the_checksum_survives_a_router_that_finishes_checksums() -> Result<()> {
    for mode in ["native", "generic"] {
        let (stage, far) = (Stage::new(&format!("xdp_mode = {mode:?}"))?, Namespace::new()?);
        stage.network.b.connect("eth1", &far, "eth0")?;
        stage.network.b.shell(
            "ethtool -K eth1 tx off; ip address add 203.0.113.1/24 dev eth1
             echo 1 > /proc/sys/net/ipv4/ip_forward",
        )?;
        far.shell("ip address add 203.0.113.2/24 dev eth0; ip route add default via 203.0.113.1")?;
        stage.network.gateway.shell("ip route add 203.0.113.0/24 via 198.51.100.2")?;
        let (call, remote) = (stage.call(V4, V4)?.call, "203.0.113.2:5000".parse()?);
        let receiver = Peer::bind(&far, remote)?;
        stage.gateway.redirect(call, Side::B, remote)?;
        for sequence in 0..3 {
            stage.party(Side::A, V4).send(&rtp(sequence), call.a)?;
            receiver.expect(&rtp(sequence), call.b)?;
        }
    }
    Ok(())
}

#[test]
fn any_payload_passes_unchanged_and_only_rtp_is_measured() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let starting = |head: &[u8], length| [head, &pattern(length)].concat();
    let stun = starting(&[0, 1, 0, 0, 0x21, 0x12, 0xa4, 0x42], 12);
    let dtls = starting(&[22, 0xfe, 0xfd], 100);
    let srtp = [rtp(2), pattern(10)].concat();
    let rtcp = starting(&[0x80, 200, 0, 6], 24);
    let t38 = vec![0x80, 0x01, 0x01, 0x06, 0x00, 0x00];
    for data in [rtp(1), stun, dtls, srtp, rtcp, t38, Vec::new(), rtp(3)] {
        assert_eq!(stage.relay(&path.sent(&data)?)?, path.relayed(&data)?);
    }
    let stream = stage.gateway.stream(path.call, Side::A)?;
    let measured = stream.rtp_statistics.unwrap_or_default();
    assert_eq!((measured.packets_expected, measured.packets_lost), (3, 0));
    assert_eq!(stream.statistics.unwrap_or_default().packets_received, 8);
    Ok(())
}

#[test]
fn a_checksum_that_comes_to_zero_leaves_as_ffff() -> Result<()> {
    let stage = Stage::new("")?;
    for (from, to) in Version::PAIRS {
        let path = stage.call(from, to)?;
        // A payload that is the checksum of a zero payload makes the sum all ones.
        let data = path.relayed(&[0, 0])?.payload[6..8].to_vec();
        assert_eq!(stage.relay(&path.sent(&data)?)?.payload[6..8], [0xff, 0xff]);
        if (from, to) == (V4, V6) {
            assert_eq!(
                stage.relay(&path.sent(&data)?.with_checksum(0))?.payload[6..8],
                [0xff, 0xff]
            );
        }
    }
    Ok(())
}

#[test]
fn damage_stays_detectable() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let (mut sent, mut expected) = (path.sent(&rtp(0))?, path.relayed(&rtp(0))?);
    sent.payload[50] ^= 1;
    expected.payload[50] ^= 1;
    assert_eq!(stage.relay(&sent)?, expected);
    Ok(())
}

#[test]
fn a_malformed_packet_is_dropped_and_counted() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let with_udp_length = |length: u16| {
        let mut packet = path.sent(&rtp(0))?;
        packet.payload[4..6].copy_from_slice(&length.to_be_bytes());
        packet.bytes()
    };
    let mut wrong_header_checksum = path.sent(&rtp(0))?.bytes()?;
    wrong_header_checksum[10] ^= 1;
    let cut_short = path.sent(&rtp(0))?.bytes()?[..100].to_vec();
    for bytes in [with_udp_length(7)?, with_udp_length(181)?, wrong_header_checksum, cut_short] {
        stage.a.send(&bytes)?;
    }
    stage.b.send(&Packet::bytes(&path.reversed(&rtp(0))?.with_checksum(0))?)?;
    stage.gateway.expect_dropped("malformed", 4)?;
    stage.gateway.expect_dropped("zero_checksum", 1)?;
    stage.expect_silence(path)
}
