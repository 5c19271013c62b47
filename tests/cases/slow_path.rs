//! Floods of what only the slow path can handle.

use anyhow::Result;
use nix::sys::signal::Signal;
use trgw_tests::{
    Side,
    Version::{V4, V6},
    packet::Packet,
    rtp, wait_until,
};

use crate::stage::{Stage, pattern};

#[test]
fn fragments_without_a_first_are_bounded_and_cost_others_nothing() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(2000));
    let path = stage.call(V4, V6)?;
    let flooder = (Side::A.host(V4, 66), 4000).into();
    let orphan = Packet::udp(flooder, path.call.a, &data)?.fragments(1232, 0).remove(1);
    for batch in 0..50 {
        for identification in batch * 100..(batch + 1) * 100 {
            stage.send(&Packet { identification, ..orphan.clone() })?;
        }
        path.sent(&data)?
            .fragments(1232, batch)
            .iter()
            .rev()
            .try_for_each(|fragment| stage.send(fragment))?;
        stage.party(Side::B, V6).expect(&data, path.call.b)?;
        assert!(stage.gateway.statistics()?.slow_path_backlog < 300 << 10);
    }
    stage.gateway.expect_dropped("orphan_fragment", 5000)?;
    wait_until("nothing is held", || Ok(stage.gateway.statistics()?.slow_path_backlog == 0))
}

#[test]
fn many_senders_together_are_bounded_and_leave_room_for_a_real_datagram() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(2000));
    let path = stage.call(V6, V4)?;
    let orphan = path.sent(&pattern(2400))?.fragments(1232, 0).remove(1);
    for host in 10..110 {
        for identification in 0..100 {
            stage.send(&Packet {
                source: Side::A.host(V6, host),
                identification,
                ..orphan.clone()
            })?;
        }
        assert!(stage.gateway.statistics()?.slow_path_backlog <= 4 << 20);
        let fragments = path.sent(&data)?.fragments(1232, host.into());
        fragments.iter().rev().try_for_each(|fragment| stage.send(fragment))?;
        stage.party(Side::B, V4).expect(&data, path.call.b)?;
    }
    stage.gateway.expect_dropped("orphan_fragment", 10_000)
}

#[test]
fn a_flooded_stream_is_shed_and_others_keep_their_share() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(1000));
    let (flooded, other) = (stage.call(V4, V4)?, stage.call(V4, V6)?);
    let with_options = |packet| Packet { options: vec![1; 4], ..packet };
    // A daemon that does not run at all is the slowest that it can be.
    stage.gateway.process.signal(Signal::SIGSTOP)?;
    for sequence in 0..30 {
        (0..100).try_for_each(|_| stage.send(&with_options(flooded.sent(&data)?)))?;
        stage.send(&other.sent(&rtp(sequence))?)?;
        stage.party(Side::B, V6).expect(&rtp(sequence), other.call.b)?;
    }
    stage.send(&with_options(other.sent(&data)?))?;
    stage.gateway.process.signal(Signal::SIGCONT)?;
    stage.party(Side::B, V6).expect(&data, other.call.b)?;

    // The flooded call may have another worker, which is still at it.
    wait_until("nothing is held", || Ok(stage.gateway.statistics()?.slow_path_backlog == 0))?;
    let flow = stage.gateway.flow(flooded.call, Side::A)?;
    assert!(flow.dropped["slow_path_full"] > 2000, "{flow:?}");
    assert_eq!(flow.packets_received + flow.dropped.values().sum::<u64>(), 3000);
    assert_eq!(stage.gateway.flow(other.call, Side::A)?.dropped, [].into());
    Ok(())
}

#[test]
fn mangled_packets_stop_neither_path() -> Result<()> {
    let stage = Stage::new("")?;
    let mut random = fastrand::Rng::with_seed(9_22);
    for (from, to) in trgw_tests::Version::PAIRS {
        let path = stage.call(from, to)?;
        let dressed = Packet {
            options: vec![1, 131, 7, 8, 1, 2, 3, 4],
            extensions: vec![(43, vec![0; 22])],
            ..path.sent(&rtp(0))?
        };
        let quote = Packet::udp(path.call.a, Side::A.party(from), &rtp(0))?.bytes()?;
        let error = |quote: &[u8], parameter| {
            Packet::icmp(dressed.source, dressed.destination, (3, 1, parameter), quote)?.bytes()
        };
        for _ in 0..20 {
            for _ in 0..25 {
                let mut mangle = |mut bytes: Vec<u8>| {
                    (0..random.usize(1..4))
                        .for_each(|_| bytes[random.usize(1..72)] = random.u8(..));
                    bytes.truncate(random.usize(20..400));
                    bytes
                };
                let mangled = [
                    mangle(dressed.bytes()?),
                    mangle(dressed.fragments(64, 1)[0].bytes()?),
                    mangle(quote.clone()),
                ];
                [&mangled[0], &mangled[1], &error(&mangled[2], random.u32(..))?]
                    .iter()
                    .try_for_each(|bytes| stage.a.send(bytes))?;
            }
            stage.send(&Packet { payload: path.sent(b"alive")?.payload, ..dressed.clone() })?;
            while stage.party(Side::B, to).receive()?.0 != b"alive" {}
        }
        stage.clear()?;
    }
    assert_eq!(stage.gateway.status()?.warnings, [""; 0]);
    Ok(())
}
