//! Streams that H.248 controls: latching, modes, fax, refusals, statistics and inactivity.

use std::{
    fs, thread,
    time::{Duration, Instant},
};

use anyhow::Result;
use nix::{
    sched::{CpuSet, sched_setaffinity},
    unistd::Pid,
};
use trgw_tests::{
    Gateway, Network, Peer, Side,
    Version::{V4, V6},
    realm, rtp, wait_until,
};

use super::scene::{AUDIO, Scene, add, descriptions, table};
use crate::monitoring::metrics::{METRICS, Scrape};
use crate::stage::{Stage, odd, pattern};

#[test]
fn the_same_remote_again_does_not_undo_the_latch() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    let private = format!("M{{{}}}", descriptions("10.0.0.7:4000".parse()?, AUDIO));
    let latching = format!("{private},SG{{ipnapt/latch{{napt=LATCH}}}}");
    scene.modify(path.call, Side::A, &latching)?;
    scene.parties().0.send(&rtp(0), path.call.a)?;
    scene.parties().1.expect(&rtp(0), path.call.b)?;
    wait_until("it has latched", || {
        Ok(!scene.stage.gateway.stream(path.call, Side::A)?.latched.is_empty())
    })?;
    for again in [&private, &latching, &format!("{private},SG")] {
        scene.modify(path.call, Side::A, again)?;
        scene.parties().1.send(&rtp(1), path.call.b)?;
        scene.parties().0.expect(&rtp(1), path.call.a)?;
    }
    Ok(())
}

#[test]
fn each_mode_passes_its_direction_and_rtcp() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    let (a_rtcp, b_rtcp) =
        (scene.neighbour(4001)?, Peer::bind(&scene.stage.network.b, odd(Side::B.party(V6)))?);
    let mut closed = 0;
    for (mode, passes) in
        [("SO", [false, true]), ("RC", [true, false]), ("IN", [false; 2]), ("SR", [true; 2])]
    {
        scene.control(call, Side::A, &format!("MO={mode}"))?;
        let (a, b) = scene.parties();
        for (way, passes) in
            [(a, call.a, b, call.b), (b, call.b, a, call.a)].into_iter().zip(passes)
        {
            way.0.send(mode.as_bytes(), way.1)?;
            if passes {
                way.2.expect(mode.as_bytes(), way.3)?;
            }
            closed += u64::from(!passes);
            scene.stage.gateway.expect_dropped("gate_closed", closed)?;
        }
        a_rtcp.send(b"report", odd(call.a))?;
        b_rtcp.expect(b"report", odd(call.b))?;
        b_rtcp.send(b"report", odd(call.b))?;
        a_rtcp.expect(b"report", odd(call.a))?;
    }
    scene.control(call, Side::A, "MO=LB")?;
    scene.parties().0.send(b"echo", call.a)?;
    scene.parties().0.expect(b"echo", call.a)
}

#[test]
fn audio_becomes_t38_on_the_same_ports() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    for (side, version, port) in [(Side::A, V4, call.a), (Side::B, V6, call.b)] {
        let fax = descriptions(side.party(version), "image % udptl t38\na=T38FaxVersion:0");
        let changed = scene.modify(call, side, &format!("M{{{fax}}}"))?;
        let kept = format!("m=image {} udptl t38\r\na=T38FaxVersion:0", port.port());
        assert!(changed.description(0).ends_with(&kept), "{changed:?}");
    }
    let (a, b) = scene.parties();
    for payload in [vec![0, 1, 1, 6, 0, 0], pattern(400)] {
        a.send(&payload, call.a)?;
        b.expect(&payload, call.b)?;
        b.send(&payload, call.b)?;
        a.expect(&payload, call.a)?;
    }
    Ok(())
}

#[test]
fn a_command_that_fails_half_way_leaves_nothing_behind() -> Result<()> {
    let small = |network: &Network| {
        let ims = realm("ims", "ims0", &[Side::B.host(V6, 1)], "20000-20003");
        Gateway::start(&network.gateway, &(table("") + &Side::A.configuration() + &ims))
    };
    let mut scene = Scene::on(Stage::with(Network::new()?, small)?)?;
    let path = scene.live_call()?;
    let state = |gateway: &Gateway| {
        let descriptors = fs::read_dir(format!("/proc/{}/fd", gateway.process.0.id()))?.count();
        anyhow::Ok((descriptors, gateway.status()?.calls, gateway.status()?.realms))
    };
    let before = state(&scene.stage.gateway)?;
    // The first stream gets the last ports, and the second none.
    let media = descriptions(Side::B.party(V6), AUDIO);
    let request = format!("C=${{A=ip/1/ims/${{M{{ST=1{{{media}}},ST=2{{{media}}}}}}}}}");
    for _ in 0..1000 {
        let refusal = scene.controller.ask(&request)?.refusal();
        assert!(refusal.starts_with("error 510: realm 'ims' has no free ports"), "{refusal}");
        scene.stage.converse(path)?;
    }
    assert_eq!(state(&scene.stage.gateway)?, before);
    scene.parties().1.send(&rtp(0), (path.call.b.ip(), 20002).into())?;
    scene.stage.gateway.expect_dropped("unbound", 1)?;
    scene.controller.order(&format!("C=${{{}}}", add(Side::B, Side::B.party(V6)))).map(drop)
}

#[test]
fn h248_grpc_and_the_metrics_all_say_500() -> Result<()> {
    let mut scene = Scene::on(Stage::new(&format!("{METRICS}\n{}", table("")))?)?;
    scene.live_call()?;
    let counted = |scene: &Scene| {
        let scrape = Scrape::of(&scene.stage.network.gateway)?;
        let ([packets, bytes, ..], [.., sent, sent_bytes]) =
            (scrape.traffic("peer", "none")?, scrape.traffic("ims", "none")?);
        anyhow::Ok([packets, sent, bytes, sent_bytes])
    };
    let before = counted(&scene)?;
    let (call, cpus) = (scene.call()?.call, thread::available_parallelism()?.get());
    let (a, b) = scene.parties();
    thread::scope(|scope| {
        let senders = [0, 1, 2, 3].map(|sender| {
            scope.spawn(move || {
                let mut only = CpuSet::new();
                only.set(sender % cpus)?;
                sched_setaffinity(Pid::from_raw(0), &only)?;
                (0..125).try_for_each(|sequence| a.send(&rtp(sequence), call.a))
            })
        });
        senders.into_iter().try_for_each(|sender| sender.join().unwrap())
    })?;
    (0..500).try_for_each(|_| b.receive().map(drop))?;
    assert_eq!(scene.stage.gateway.flow(call, Side::A)?.packets_received, 500);
    let released = scene.release(call)?;
    let told = [(0, "rtp/pr"), (1, "rtp/ps"), (0, "nt/or"), (1, "nt/os")];
    assert_eq!(
        told.map(|(side, name)| released.statistic(side, name)),
        ["500", "500", "86000", "86000"]
    );
    let after = counted(&scene)?;
    assert_eq!([0, 1, 2, 3].map(|it| after[it] - before[it]), [500, 500, 86_000, 86_000]);
    let commands = "trgw_command_duration_seconds_count{front_end=\"h248\"}";
    assert!(Scrape::of(&scene.stage.network.gateway)?.value(commands)? >= 3.0);
    Ok(())
}

#[test]
fn media_without_rtcp_is_not_inactivity() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    scene.modify(path.call, Side::A, "E=9{adid/ipstop{dt=2}}")?;
    let start = Instant::now();
    wait_until("two detection times have passed", || {
        scene.stage.converse(path).map(|()| start.elapsed() > Duration::from_secs(4))
    })?;
    assert!(!scene.controller.has_report()?);
    scene.controller.expect("adid/ipstop").map(drop)
}
