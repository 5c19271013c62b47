//! Calls on one gateway that point at each other.

use anyhow::Result;
use trgw_tests::{
    Call, Gateway, Network, Side,
    Version::{self, V4, V6},
    packet::Packet,
    party, realm, rtp, wait_until,
};

use crate::stage::{NATIVE, Path, Stage, pattern};

/// Joins A to B through two calls that meet in realm `ims`, in the version `between`.
fn two_calls(stage: &Stage, between: Version) -> Result<(Path, [Call; 2])> {
    stage.call(V4, V6)?;
    let first = stage.gateway.call(V4, between)?;
    let second = stage.gateway.connect([party("ims", first.b), party("ims", Side::B.party(V6))])?;
    stage.gateway.redirect(first, Side::B, second.a)?;
    Ok((Path { call: Call { b: second.b, ..first }, from: V4, to: V6 }, [first, second]))
}

#[test]
fn media_crosses_both_calls_inside_xdp() -> Result<()> {
    let stage = Stage::new(NATIVE)?;
    for between in [V4, V6] {
        let ((path, calls), before) = (two_calls(&stage, between)?, stage.slow_path_packets()?);
        assert_eq!(
            stage.relay(&path.sent(&rtp(0))?)?,
            Packet { hop_limit: 62, ..path.relayed(&rtp(0))? }
        );
        stage.expect_silence(path)?;
        for call in calls {
            let [a, b] = [stage.gateway.flow(call, Side::A)?, stage.gateway.flow(call, Side::B)?];
            assert_eq!(
                [a.packets_received, b.packets_sent, b.packets_received, a.packets_sent],
                [2, 2, 1, 1]
            );
        }
        assert_eq!(stage.slow_path_packets()?, before);
    }
    Ok(())
}

#[test]
fn fragments_and_errors_cross_both_calls() -> Result<()> {
    let (stage, data) = (Stage::new("")?, pattern(3000));
    for (identification, between) in [(1, V4), (2, V6)] {
        let (path, _) = two_calls(&stage, between)?;
        path.sent(&data)?
            .fragments(1480, identification)
            .iter()
            .rev()
            .try_for_each(|fragment| stage.send(fragment))?;
        stage.party(Side::B, V6).expect(&data, path.call.b)?;

        let error = stage.provoke(&path.sent(&pattern(1472))?)?;
        let (head, quote) = error.as_icmp()?;
        assert_eq!(
            (head, Packet::read_start(quote)?.endpoints()?),
            ((3, 4, 1480), (Side::A.party(V4), path.call.a))
        );
    }
    Ok(())
}

#[test]
fn a_circle_is_refused_or_dies_quietly() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, other) = (stage.call(V4, V4)?, stage.call(V4, V4)?);
    let refusal = stage.gateway.redirect(path.call, Side::B, path.call.b).unwrap_err().to_string();
    assert!(refusal.contains("own local port"), "{refusal}");

    let anyone = trgw_proto::v1::StreamSettings {
        source_filter: Some(Default::default()),
        ..Default::default()
    };
    stage.gateway.configure(path.call, Side::A, anyone)?;
    stage.gateway.redirect(path.call, Side::B, path.call.a)?;
    let logged = stage.gateway.log();
    for options in [vec![], vec![1; 4]] {
        (0..50).try_for_each(|_| {
            stage.send(&Packet { options: options.clone(), ..path.sent(&rtp(0))? })
        })?;
    }
    stage.gateway.expect_dropped("loop", 100)?;
    assert_eq!(stage.gateway.log(), logged);
    stage.expect_silence(other)
}

#[test]
fn our_address_in_an_overlapping_realm_is_not_ours_in_this_one() -> Result<()> {
    let network = Network::new()?;
    network.gateway.shell(&Side::A.assign(7, "ims0"))?;
    network.b.shell(&Side::A.assign(2, "eth0"))?;
    let twin = realm("ims", "ims0", &[Side::A.host(V4, 7)], "10000-10999");
    let gateway = Gateway::start(&network.gateway, &(Side::A.configuration() + &twin))?;
    let remote = Side::A.party(V4);
    let other = gateway.connect([party("ims", remote), party("peer", remote)])?;
    let call = gateway.connect([party("peer", remote), party("peer", other.a)])?;
    network.party(Side::A, V4)?.send(&rtp(0), call.a)?;
    wait_until("it is counted", || Ok(gateway.flow(call, Side::A)? != Default::default()))?;
    assert_eq!(gateway.flow(other, Side::A)?, Default::default());
    Ok(())
}
