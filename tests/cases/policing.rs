//! Policing by peak and sustainable rate (TS 29.162 10.2.9).

use std::{ops::Range, time::Instant};

use anyhow::Result;
use trgw_proto::v1;
use trgw_tests::{
    Side,
    Version::{V4, V6},
    packet::Packet,
    rtp, wait_until,
};

use crate::stage::{Path, Stage, odd, with_options};

/// An RTP packet under an IPv4 header.
const BYTES: u32 = 200;

fn police(stage: &Stage, path: Path, policing: v1::Policing) -> Result<()> {
    let stream = v1::StreamSettings { policing: Some(policing), ..Default::default() };
    stage.gateway.configure(path.call, Side::A, stream)
}

/// Sends until the policer has nothing left. Returns when that was, and how many have ever passed.
fn exhaust(stage: &Stage, path: Path) -> Result<(Range<Instant>, u64)> {
    let packet = path.sent(&rtp(0))?.bytes()?;
    let counts = || {
        let flow = stage.gateway.flow(path.call, Side::A)?;
        anyhow::Ok((flow.packets_received, flow.dropped.get("policed").copied().unwrap_or(0)))
    };
    let mut before = counts()?;
    loop {
        let (start, mut after) = (Instant::now(), before);
        (0..50).try_for_each(|_| stage.a.send(&packet))?;
        wait_until("all are counted", || {
            after = counts()?;
            Ok(after.0 + after.1 == before.0 + before.1 + 50)
        })?;
        if after.1 > before.1 {
            return Ok((start..Instant::now(), after.0));
        }
        before = after;
    }
}

/// The tolerance is seconds long, so a sender that is held up loses nothing of the rate.
#[test]
fn a_flood_is_cut_to_the_rate_within_two_percent() -> Result<()> {
    const RATE: u32 = 500 * BYTES;
    let stage = Stage::new("")?;
    let peak =
        v1::Policing { peak_rate: RATE, delay_variation_us: Some(5_000_000), ..Default::default() };
    let sustainable =
        v1::Policing { sustainable_rate: RATE, max_burst: 5 * RATE, ..Default::default() };
    for policing in [peak, sustainable] {
        let path = stage.call(V4, V6)?;
        police(&stage, path, policing)?;
        // The rate is known only between bounds. They close in as the measurement goes on.
        let (mut start, mut first) = exhaust(&stage, path)?;
        for _ in 0..20 {
            let again = exhaust(&stage, path)?;
            if again.0.end - again.0.start < start.end - start.start {
                (start, first) = again;
            }
        }
        let (mut last, mut bounds) = (first, [0.0, f64::MAX]);
        wait_until("the rate is known to a percent", || {
            let end;
            (end, last) = exhaust(&stage, path)?;
            let bytes = (last - first) as f64 * f64::from(BYTES);
            bounds = [end.end - start.start, end.start - start.end]
                .map(|time| bytes / time.as_secs_f64() / f64::from(RATE));
            Ok(last >= first + 500 && bounds[1] - bounds[0] < 0.01)
        })?;
        assert!(bounds[0] >= 0.98 && bounds[1] <= 1.02, "{policing:?}: {bounds:?} of the rate");
        assert_eq!(stage.b.drain()?.len() as u64, last);
    }
    Ok(())
}

#[test]
fn media_rtcp_and_the_slow_path_draw_on_one_burst() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    // At one byte a second, nothing but the burst passes. The options are four bytes more.
    let max_burst = 3 * BYTES + 4;
    police(&stage, path, v1::Policing { sustainable_rate: 1, max_burst, ..Default::default() })?;
    let media = path.sent(&rtp(0))?;
    let rtcp = Packet::udp(Side::A.party(V4), odd(path.call.a), &rtp(0))?;
    let packets = [media.clone(), rtcp, with_options(media)];
    for packet in &packets {
        assert_eq!(stage.relay(packet)?.payload[8..], rtp(0));
    }
    packets.iter().try_for_each(|packet| stage.send(packet))?;
    stage.gateway.expect_dropped("policed", 3)?;

    // The other direction has no limit, and an empty request lifts this one.
    stage.party(Side::B, V6).send(&rtp(1), path.call.b)?;
    stage.party(Side::A, V4).expect(&rtp(1), path.call.a)?;
    police(&stage, path, v1::Policing::default())?;
    assert_eq!(stage.relay(&packets[0])?, path.relayed(&rtp(0))?);
    Ok(())
}
