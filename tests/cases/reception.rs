//! Loss and jitter (RFC 3550 6.4.1), measured as packets pass.

use std::time::Instant;

use anyhow::Result;
use trgw_proto::v1::{self, Mode};
use trgw_tests::{
    Side,
    Version::{V4, V6},
    rtp, wait_until,
};

use crate::stage::{Stage, with_options};

#[test]
fn loss_is_read_from_sequence_numbers_on_both_paths() -> Result<()> {
    let stage = Stage::new("")?;
    for dress in [|packet| packet, with_options] {
        let path = stage.call(V4, V6)?;
        for sequence in [65_530, 65_531, 65_535, 1, 0, 2, 7] {
            stage.relay(&dress(path.sent(&rtp(sequence))?))?;
        }
        wait_until("all are counted", || {
            let measured = stage.gateway.stream(path.call, Side::A)?.rtp_statistics.unwrap();
            Ok((measured.packets_expected, measured.packets_lost) == (14, 7))
        })?;
    }
    Ok(())
}

/// The timestamps are a second apart and the packets come at once, so each is a second early.
#[test]
fn jitter_is_the_mean_deviation_from_the_timestamps() -> Result<()> {
    const PACKETS: u16 = 200;
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let start = Instant::now();
    for sequence in 0..PACKETS {
        let mut packet = rtp(sequence);
        packet[4..8].copy_from_slice(&(u32::from(sequence) * 8000).to_be_bytes());
        stage.relay(&path.sent(&packet)?)?;
    }
    // All the time that it took may have fallen in the last interval, which weighs a sixteenth.
    let slack = 1.0 + start.elapsed().as_secs_f64() * 1000.0 / 16.0;
    let measured = stage.gateway.stream(path.call, Side::A)?.rtp_statistics.unwrap();
    assert!((measured.jitter_ms - 1000.0).abs() <= slack, "{measured:?}");
    assert_eq!((measured.jitter_ms, measured.packets_lost), (f64::from(measured.jitter) / 8.0, 0));
    Ok(())
}

#[test]
fn what_a_closed_gate_kept_out_is_not_lost() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    stage.relay(&path.sent(&rtp(1))?)?;
    for mode in [Mode::Inactive, Mode::SendReceive] {
        let stream = v1::StreamSettings { mode: mode.into(), ..Default::default() };
        stage.gateway.configure(path.call, Side::A, stream)?;
    }
    stage.relay(&path.sent(&rtp(100))?)?;
    let measured = stage.gateway.stream(path.call, Side::A)?.rtp_statistics.unwrap();
    assert_eq!((measured.packets_expected, measured.packets_lost), (2, 0));
    Ok(())
}
