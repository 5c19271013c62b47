//! What happens in the gateway reaches the controller.

use anyhow::Result;
use trgw_tests::{Side, rtp, wait_until};

use super::scene::{Scene, name, table};
use crate::stage::Stage;

#[test]
fn a_hanging_termination_is_reported() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.call()?.call;
    scene.modify(call, Side::B, "E=5{hangterm/thb{timerx=1}}")?;
    let report = scene.controller.expect("hangterm/thb")?;
    assert!(report.contains(&format!("C={}{{N={}{{OE=5", call.context, name(call, Side::B))));
    Ok(())
}

#[test]
fn media_without_marks_is_an_ecn_failure() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.live_call()?.call;
    scene.modify(
        call,
        Side::A,
        "M{O{ecnrous/ecnen=ON,ecnrous/initmethod=leap}},E=1{ecnrous/fail}",
    )?;
    wait_until("it is reported", || {
        scene.parties().0.send(&rtp(0), call.a)?;
        scene.controller.has_report()
    })?;
    scene.controller.expect("ecnrous/fail{ST=1,type=INIT}").map(drop)
}

#[test]
fn a_link_that_goes_down_takes_its_realm_and_then_its_bearers() -> Result<()> {
    let mut scene = Scene::new()?;
    let call = scene.call()?.call;
    scene.controller.order("C=-{MF=ROOT{E=1{ipra/arc}}}")?;
    scene.modify(call, Side::B, "E=2{g/cause}")?;
    scene.stage.network.b.shell("ip link set eth0 down")?;
    scene.controller.expect(r#"ipra/arc{nur=["ims"]}"#)?;
    scene.controller.expect("g/cause{Generalcause=FT}")?;
    scene.controller.order("C=-{MF=ROOT{E}}")?;
    scene.stage.network.b.shell("ip link set eth0 up")?;
    scene.controller.expect(r#"SC=ROOT{SV{MT=RS,RE="917"#).map(drop)
}

#[test]
fn a_full_gateway_reports_congestion_and_takes_only_emergency_calls() -> Result<()> {
    let mut scene = Scene::on(Stage::new(&format!("max_calls = 1\n{}", table("")))?)?;
    scene.controller.order("C=-{MF=ROOT{E=1{chp/mgcon}}}")?;
    scene.call()?;
    scene.controller.expect("chp/mgcon{reduction=100}")?;
    assert_eq!(
        scene.controller.ask("C=${A=$}")?.refusal(),
        "error 510: the gateway has its limit of 1 calls"
    );
    scene.controller.order("C=${EG,A=$},C=*{W-S=*}")?;
    scene.controller.expect("chp/mgcon{reduction=0}").map(drop)
}
