//! The control association: who may give commands, losing a controller, and going out of service.

use std::net::{TcpListener, TcpStream};

use anyhow::Result;
use nix::sys::signal::Signal;
use trgw_tests::{Network, Peer, wait_until};

use super::{
    controller::{Controller, GATEWAY, PRIMARY, Wire},
    scene::{Scene, table},
};
use crate::stage::Stage;

const SECONDARY: &str = "127.0.0.2:2945";

#[test]
fn media_flows_while_no_controller_answers_and_the_next_takes_over() -> Result<()> {
    let both = table("give_up_after = \"1s\"\nretry_after = \"200ms\"")
        .replace(PRIMARY, &format!("{PRIMARY}\", \"{SECONDARY}"));
    let stage = Stage::new(&both)?;
    assert!(stage.gateway.cli("status")?.contains("H.248: registering with"));
    let mut scene = Scene::on(stage)?;
    let path = scene.live_call()?;
    assert!(
        scene.stage.gateway.cli("status")?.contains("registered with 127.0.0.1:2945, version 2")
    );

    scene.controller.order("C=-{MF=ROOT{E=1{it/ito{mit=50}}}}")?;
    wait_until("both controllers have been given up", || {
        scene.stage.converse(path)?;
        Ok(scene.stage.gateway.status()?.h248.unwrap().fault.starts_with(SECONDARY))
    })?;
    scene.controller = Controller::bind(&scene.stage.network.gateway, SECONDARY)?;
    scene.controller.expect(r#"MT=FL,RE="909"#)?;
    scene.controller.expect("it/ito")?;
    let released = scene.controller.exchange("!/2 <standby> T=1{C=*{S=*}}")?.accepted()?;
    assert_eq!(released.context(), path.call.context);
    Ok(())
}

#[test]
fn a_strangers_request_is_neither_run_nor_answered() -> Result<()> {
    let mut scene = Scene::new()?;
    let stranger = Peer::bind(&scene.stage.network.gateway, SECONDARY.parse()?)?;
    for _ in 0..3 {
        stranger.send(b"!/2 <mgc> T=70{C=${A=$}}", GATEWAY.parse()?)?;
    }
    assert!(!scene.controller.has_report()?);
    assert_eq!((scene.stage.gateway.status()?.calls, stranger.drain()?.len()), (0, 0));
    assert_eq!(scene.stage.gateway.log().matches("not among the controllers").count(), 1);
    Ok(())
}

#[test]
fn either_side_takes_the_gateway_out_of_service() -> Result<()> {
    let mut scene = Scene::new()?;
    let path = scene.live_call()?;
    scene.stage.gateway.cli("service draining")?;
    scene.controller.expect(r#"SC=ROOT{SV{MT=GR,RE="905"#)?;
    assert!(scene.controller.ask("C=${A=$}")?.refusal().starts_with("error 503"));
    scene.stage.converse(path)?;
    scene.stage.gateway.cli("service in")?;
    scene.controller.expect(r#"SC=ROOT{SV{MT=RS,RE="900"#)?;

    scene.controller.order(r#"C=-{SC=ROOT{SV{MT=GR,RE="905",DL=1}}}"#)?;
    wait_until("the call is released", || Ok(scene.stage.gateway.status()?.calls == 0))?;
    assert_eq!(scene.stage.gateway.status()?.service(), trgw_proto::v1::Service::Out);
    scene.controller.order(r#"C=-{SC=ROOT{SV{MT=RS,RE="900"}}}"#)?;
    let path = scene.live_call()?;
    scene.release(path.call)?;

    scene.stage.gateway.process.signal(Signal::SIGTERM)?;
    scene.controller.expect(r#"SC=ROOT{SV{MT=FO,RE="905"#)?;
    assert!(scene.stage.gateway.process.0.wait()?.success());
    Ok(())
}

/// Waits for the gateway to connect.
pub fn accept(listener: &TcpListener) -> Result<TcpStream> {
    listener.set_nonblocking(true)?;
    let mut accepted = None;
    wait_until("the gateway connects", || {
        accepted = listener.accept().ok();
        Ok(accepted.is_some())
    })?;
    Ok(accepted.unwrap().0)
}

#[test]
fn a_tcp_connection_is_made_again_and_the_controller_may_make_one_too() -> Result<()> {
    let stage = Stage::new(&table("transport = \"tcp\"\nretry_after = \"200ms\""))?;
    wait_until("the refusal shows", || Ok(stage.gateway.cli("status")?.contains("refused")))?;
    let listener = stage.network.gateway.enter(|| Ok(TcpListener::bind(PRIMARY)?))?;
    let mut scene = Scene::registered(stage, Controller::on(Wire::Tcp(accept(&listener)?))?)?;
    let path = scene.live_call()?;

    let Scene { stage, controller } = scene;
    drop(controller);
    let mut controller = Controller::on(Wire::Tcp(accept(&listener)?))?;
    controller.expect(r#"MT=DC,RE="900"#)?;
    wait_until("it is registered", || Ok(stage.gateway.status()?.h248.unwrap().registered))?;
    stage.converse(path)?;

    let own = stage.network.gateway.enter(|| Ok(TcpStream::connect(GATEWAY)?))?;
    let released = Controller::on(Wire::Tcp(own))?.exchange("!/2 <mgc> T=70{C=*{S=*}}")?;
    assert_eq!(released.accepted()?.context(), path.call.context);
    Ok(())
}

#[test]
fn a_port_that_is_taken_stops_the_start() -> Result<()> {
    let network = Network::new()?;
    let _squatter = Peer::bind(&network.gateway, GATEWAY.parse()?)?;
    let error = network.start(&table("")).err().unwrap().to_string();
    assert!(error.contains("cannot use 127.0.0.1:2944 for H.248: Address"), "{error}");
    Ok(())
}
