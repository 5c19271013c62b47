//! What the gateway reports of its own accord (TS 29.162 10.4.1.5 to 10.4.1.7). The model's tests
//! have the timing, on a clock of their own.

use anyhow::Result;
use trgw_proto::v1::{self, Watched, event::Kind};
use trgw_tests::{
    Call, Side,
    Version::{V4, V6},
};

use crate::stage::{Events, Stage};

fn watch(stage: &Stage, call: Call, properties: v1::TerminationProperties) -> Result<()> {
    let request = v1::ConfigureTerminationRequest {
        context: call.context,
        termination: call.terminations[0],
        properties: Some(properties),
        ..Default::default()
    };
    Ok(stage.gateway.ask(async |client| client.configure_termination(request).await).map(drop)?)
}

fn inactivity(time_ms: u64, direction: Watched) -> v1::TerminationProperties {
    let inactivity = Some(v1::Inactivity { time_ms, direction: direction.into() });
    v1::TerminationProperties { inactivity, ..Default::default() }
}

fn subject(event: v1::TerminationEvent) -> (u32, u32) {
    (event.context, event.termination.unwrap().id)
}

#[test]
fn rtp_without_rtcp_is_no_inactivity() -> Result<()> {
    let stage = Stage::new("")?;
    let (busy, silent) = (stage.call(V4, V6)?, stage.call(V4, V6)?.call);
    let mut events = Events::watch(&stage.gateway)?;
    let inactive =
        |kind| if let Kind::MediaInactive(event) = kind { Some(subject(event)) } else { None };
    // The busy call's time runs out first, so the first report shows whether it was taken for idle.
    watch(&stage, busy.call, inactivity(2000, Watched::Both))?;
    watch(&stage, silent, inactivity(2500, Watched::Both))?;
    let reported = events.provoke(|| stage.converse(busy), inactive)?;
    assert_eq!(reported, (silent.context, silent.terminations[0]));
    assert_eq!(events.find(inactive)?, (busy.call.context, busy.call.terminations[0]));
    Ok(())
}

#[test]
fn media_in_the_direction_that_is_not_watched_is_no_sign_of_life() -> Result<()> {
    let stage = Stage::new("")?;
    let mut events = Events::watch(&stage.gateway)?;
    for direction in [Watched::Incoming, Watched::Outgoing] {
        let call = stage.call(V4, V6)?.call;
        let (sender, port) = match direction {
            Watched::Incoming => (stage.party(Side::B, V6), call.b),
            _ => (stage.party(Side::A, V4), call.a),
        };
        watch(&stage, call, inactivity(200, direction))?;
        events.provoke(
            || sender.send(b"one way", port),
            |kind| {
                matches!(kind, Kind::MediaInactive(event) if event.context == call.context)
                    .then_some(())
            },
        )?;
    }
    Ok(())
}

#[test]
fn a_heartbeat_repeats_and_ends_no_call() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, mut events) = (stage.call(V4, V6)?, Events::watch(&stage.gateway)?);
    watch(
        &stage,
        path.call,
        v1::TerminationProperties { heartbeat_ms: Some(100), ..Default::default() },
    )?;
    for _ in 0..2 {
        let beat = events.find(|kind| {
            if let Kind::Heartbeat(event) = kind { Some(subject(event)) } else { None }
        })?;
        assert_eq!(beat, (path.call.context, path.call.terminations[0]));
    }
    stage.converse(path)
}

#[test]
fn a_realm_that_stays_down_has_its_bearers_reported_released() -> Result<()> {
    let stage = Stage::new("")?;
    let (call, mut events) = (stage.gateway.call(V4, V6)?, Events::watch(&stage.gateway)?);
    stage.network.gateway.shell("ip link set ims0 down")?;
    let released = events.find(|kind| {
        if let Kind::BearerReleased(event) = kind { Some(subject(event)) } else { None }
    })?;
    assert_eq!(released, (call.context, call.terminations[1]));
    assert_eq!(stage.gateway.status()?.calls, 1, "the controller decides what becomes of it");
    Ok(())
}
