//! What a call still is after a restart.

use anyhow::Result;
use nix::sys::signal::Signal;
use trgw_tests::{
    Side,
    Version::{V4, V6},
    rtp, wait_until,
};

use super::{calls, contexts, request};
use crate::{
    bicc::trunk::{converse, trunk},
    h248::scene::{Scene, add, name},
    stage::Stage,
};

fn restart(scene: &mut Scene) -> Result<()> {
    scene.stage.gateway.restart(&scene.stage.network.gateway)?;
    scene.controller.expect(r#"SC=ROOT{SV{MT=RS,RE="902 Warm Boot""#).map(drop)
}

#[test]
fn a_latched_policed_half_open_call_is_unchanged() -> Result<()> {
    let mut scene = Scene::new()?;
    let (call, behind_nat) = (scene.live_call()?.call, scene.neighbour(4444)?);
    // Five packets of 200 bytes, and then one in 200 seconds.
    let control = "M{O{MO=RC,tman/pol=ON,tman/sdr=1,tman/mbs=1000,ds/dscp=2E}}";
    let rest = "SG{ipnapt/latch{napt=LATCH}},E=7{hangterm/thb{timerx=900},g/cause}";
    scene.modify(call, Side::A, &format!("{control},{rest}"))?;
    scene.controller.order("C=-{MF=ROOT{E=3{ipra/arc},M{TS{root/normalMGExecutionTime=777}}}}")?;
    let send = |scene: &Scene, sequence| {
        behind_nat.send(&rtp(sequence), call.a)?;
        scene.parties().1.expect(&rtp(sequence), call.b)
    };
    send(&scene, 10)?;
    wait_until("it has latched", || {
        Ok(!scene.stage.gateway.stream(call, Side::A)?.latched.is_empty())
    })?;
    send(&scene, 12)?;
    scene.parties().1.send(&rtp(0), call.b)?;
    scene.stage.gateway.expect_dropped("gate_closed", 1)?;

    let audit = |scene: &mut Scene| -> Result<_> {
        let members =
            scene.controller.order(&format!("C={}{{AV=*{{AT{{M,E,SG}}}}}}", call.context))?;
        let root = scene.controller.order("C=-{AV=ROOT{AT{M,E}}}")?;
        Ok((members.0.outcome, root.0.outcome, calls(&scene.stage.gateway)?))
    };
    let before = audit(&mut scene)?;
    restart(&mut scene)?;
    assert_eq!(audit(&mut scene)?, before);

    (13..16).try_for_each(|sequence| send(&scene, sequence))?;
    behind_nat.send(&rtp(16), call.a)?;
    scene.parties().1.send(&rtp(0), call.b)?;
    scene.neighbour(4446)?.send(&rtp(0), call.a)?;
    for reason in ["policed", "gate_closed", "source_port"] {
        scene.stage.gateway.expect_dropped(reason, 1)?;
    }
    scene.control(call, Side::A, "MO=SR")?;
    scene.parties().1.send(&rtp(1), call.b)?;
    behind_nat.expect(&rtp(1), call.a)?;
    let released = scene.release(call)?;
    assert_eq!([released.statistic(0, "rtp/pr"), released.statistic(0, "rtp/ps")], ["6", "2"]);
    Ok(())
}

#[test]
fn a_transaction_that_is_repeated_after_a_kill_is_not_run_again() -> Result<()> {
    let mut scene = Scene::new()?;
    let adds = [add(Side::A, Side::A.party(V4)), add(Side::B, Side::B.party(V6))].join(",");
    let message = format!("!/2 <mgc> T=900{{C=${{{adds}}}}}");
    let made = scene.controller.exchange(&message)?.accepted()?;
    restart(&mut scene)?;
    assert_eq!(scene.controller.exchange(&message)?.0, made.0);
    assert_eq!(contexts(&scene.stage.gateway)?, [made.context()]);

    let message = format!("!/2 <mgc> T=901{{C={}{{S=*}}}}", made.context());
    let released = scene.controller.exchange(&message)?.accepted()?;
    restart(&mut scene)?;
    assert_eq!(scene.controller.exchange(&message)?.0, released.0);
    Ok(())
}

#[test]
fn a_repeated_grpc_request_is_not_run_again_and_neither_numbers_nor_resting_ports_come_again()
-> Result<()> {
    let mut stage = Stage::new("port_rest = \"1h\"")?;
    let create =
        |stage: &Stage| stage.gateway.ask(async |client| client.create_call(request("id")).await);
    let (made, ended) = (create(&stage)?, stage.gateway.call(V4, V6)?);
    stage.gateway.cli(&format!("call delete {}", ended.context))?;
    stage.gateway.restart(&stage.network.gateway)?;
    assert_eq!(create(&stage)?, made);
    assert_eq!(stage.gateway.status()?.calls, 1);
    let next = stage.gateway.call(V4, V6)?;
    assert!(next.context > ended.context && next.terminations[0] > ended.terminations[1]);
    assert!(next.a != ended.a && next.b != ended.b);
    Ok(())
}

#[test]
fn timers_run_on_and_a_stop_does_not_tell_the_controller_to_release() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    scene.modify(path.call, Side::B, "E=5{adid/ipstop{dt=3}}")?;
    assert!(scene.stage.gateway.process.end(Signal::SIGTERM)?.success());
    scene.stage.converse(path)?;
    restart(&mut scene)?;
    let report = scene.controller.expect("adid/ipstop")?;
    assert!(report.contains(&format!("N={}{{OE=5", name(path.call, Side::B))), "{report}");
    Ok(())
}

#[test]
fn a_bearer_is_set_up_across_restarts_of_both_ends() -> Result<()> {
    let mut ends = trunk(["t1 = \"30s\""; 2])?;
    let [from, to] = &mut ends;
    let initiating = from.prepare(2, "GB/EstBNC")?;
    // The controller never gets the Request from this daemon.
    from.gateway.kill()?;
    from.controller.lose_messages()?;
    from.gateway.restart(&from.namespace)?;
    from.controller.expect("902 Warm Boot")?;
    let request = from.outgoing("ipbcp:2 Request")?;
    assert_eq!(from.pairs()?, 2);

    let receiving = to.prepare(2, &request)?;
    from.signal(&initiating, &to.outgoing("ipbcp:2 Accepted")?)?;
    for end in [&mut *from, &mut *to] {
        end.controller.expect("GB/BNCChange{Type=Est}")?;
    }
    to.gateway.restart(&to.namespace)?;
    assert_eq!([from.pairs()?, to.pairs()?], [1, 1]);
    converse(&ends, [initiating.port, receiving.port])
}

#[test]
fn a_drain_outlasts_a_crash_and_ends_with_the_calls() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    assert_eq!(stage.gateway.cli("drain")?, "Draining. Calls left: 2\n");
    stage.gateway.restart(&stage.network.gateway)?;
    assert!(stage.gateway.call(V4, V6).unwrap_err().to_string().contains("out of service"));
    let error = stage.gateway.cli("drain --timeout 10ms").unwrap_err().to_string();
    assert!(error.contains("calls are left: 2"), "{error}");
    stage.converse(path)?;

    let forced = stage.gateway.cli("drain --timeout 10ms --force")?;
    assert_eq!(forced, "Out of service, for emergency calls too. Calls cut off: 2\n");
    assert_eq!(stage.gateway.cli("drain")?, "Drained: no call is left.\n");
    stage.gateway.process.end(Signal::SIGTERM)?;
    stage.gateway.restart(&stage.network.gateway)?;
    stage.converse(stage.call(V4, V6)?)
}
