//! The traffic class: code points (TS 29.162 10.2.7) and congestion marks (10.2.13).

use anyhow::Result;
use trgw_proto::v1::{self, Ecn, event::Kind, tagging::Behaviour};
use trgw_tests::{
    Gateway, Network, Side,
    Version::{self, V4, V6},
    packet::Packet,
    rtp, wait_until,
};

use crate::stage::{Events, Path, Stage, odd, with_options};

const NOT_ECT: u8 = 0;
const ECT1: u8 = 1;
const ECT0: u8 = 2;
const CE: u8 = 3;

fn set_ecn(stage: &Stage, path: Path, side: Side, ecn: Ecn) -> Result<()> {
    let stream = v1::StreamSettings { ecn: ecn.into(), ..Default::default() };
    stage.gateway.configure(path.call, side, stream)
}

/// The class with which B gets what A sends with `class`. Both paths must agree on it.
fn class_after(stage: &Stage, path: Path, class: u8) -> Result<u8> {
    let packet = Packet { class, ..path.sent(&rtp(0))? };
    let fast = stage.relay(&packet)?;
    assert_eq!(stage.relay(&with_options(packet))?, fast);
    Ok(fast.class)
}

#[test]
fn a_code_point_is_set_or_copied_and_ecn_is_left_alone() -> Result<()> {
    let stage = Stage::new("")?;
    for (from, to) in Version::PAIRS {
        let path = stage.call(from, to)?;
        for (behaviour, dscp) in
            [(Behaviour::Dscp(46), 46), (Behaviour::Dscp(0), 0), (Behaviour::Copy(true), 10)]
        {
            let tagging = Some(v1::Tagging { behaviour: Some(behaviour) });
            let stream = v1::StreamSettings { tagging, ..Default::default() };
            stage.gateway.configure(path.call, Side::B, stream)?;
            for ecn in [NOT_ECT, ECT1, ECT0, CE] {
                assert_eq!(class_after(&stage, path, 10 << 2 | ecn)?, dscp << 2 | ecn);
            }
        }
    }
    Ok(())
}

#[test]
fn transparent_ecn_passes_a_realm_that_zeroes_the_class() -> Result<()> {
    let stage = Stage::with(Network::new()?, |network| {
        let realms = Side::A.configuration() + &Side::B.configuration();
        Gateway::start(&network.gateway, &(realms + "traffic_class = \"zero\""))
    })?;
    let path = stage.call(V4, V6)?;
    assert_eq!(class_after(&stage, path, 0xb8 | CE)?, 0);
    set_ecn(&stage, path, Side::A, Ecn::Transparent)?;
    set_ecn(&stage, path, Side::B, Ecn::Transparent)?;
    for ecn in [NOT_ECT, ECT1, ECT0, CE] {
        assert_eq!(class_after(&stage, path, 0xb8 | ecn)?, ecn);
    }
    Ok(())
}

#[test]
fn an_ecn_endpoint_marks_its_media_and_not_its_rtcp() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    for (ecn, mark) in [(Ecn::Endpoint, ECT0), (Ecn::EndpointEct1, ECT1)] {
        set_ecn(&stage, path, Side::B, ecn)?;
        assert_eq!(class_after(&stage, path, 0xb8)?, 0xb8 | mark);
    }
    let report = Packet::udp(Side::A.party(V4), odd(path.call.a), b"report")?;
    assert_eq!(stage.relay(&report)?.class, NOT_ECT);
    Ok(())
}

#[test]
fn an_ecn_endpoint_counts_and_clears_the_marks_that_it_gets() -> Result<()> {
    let stage = Stage::new("")?;
    let path = stage.call(V6, V4)?;
    set_ecn(&stage, path, Side::A, Ecn::Endpoint)?;
    for ecn in [NOT_ECT, ECT0, ECT0, CE, CE, CE] {
        assert_eq!(class_after(&stage, path, 0xb8 | ecn)?, 0xb8);
    }
    let counted = Some(v1::EcnStatistics { not_ect: 2, ect0: 4, ect1: 0, ce: 6 });
    wait_until("all are counted", || {
        Ok(stage.gateway.stream(path.call, Side::A)?.ecn_statistics == counted)
    })
}

#[test]
fn media_without_marks_is_reported_as_an_ecn_failure() -> Result<()> {
    let stage = Stage::new("")?;
    let mut events = Events::watch(&stage.gateway)?;
    let path = stage.call(V4, V6)?;
    set_ecn(&stage, path, Side::A, Ecn::Endpoint)?;
    // First the initiation fails. Then a mark comes, and they stop again.
    for in_use in [false, true] {
        let failure = events.provoke(
            || stage.send(&path.sent(&rtp(0))?),
            |kind| if let Kind::EcnFailed(failure) = kind { Some(failure) } else { None },
        )?;
        let (context, termination) = (path.call.context, path.call.terminations[0]);
        assert_eq!(failure, v1::EcnFailureEvent { context, termination, stream: 1, in_use });
        stage.send(&Packet { class: ECT0, ..path.sent(&rtp(0))? })?;
    }
    Ok(())
}
