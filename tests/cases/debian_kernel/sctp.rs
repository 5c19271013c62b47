//! H.248 over SCTP.

use std::net::{SocketAddr, TcpListener};

use anyhow::Result;
use socket2::{Domain, Protocol, Socket, Type};
use trgw_tests::{Network, Tap};

use crate::{
    h248::{
        association::accept,
        controller::{Controller, GATEWAY, PRIMARY, Wire},
        scene::{Scene, table},
    },
    stage::Stage,
};

#[test]
#[ignore = "needs a kernel with SCTP"]
fn a_call_is_made_and_outlasts_its_association() -> Result<()> {
    let network = Network::new()?;
    let loopback = Tap::open(&network.gateway, "lo", [0; 6])?;
    let listener: TcpListener = network.gateway.enter(|| {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, Some(Protocol::SCTP))?;
        socket.bind(&PRIMARY.parse::<SocketAddr>()?.into())?;
        socket.listen(1)?;
        Ok(socket.into())
    })?;
    // An emulated machine is slow to answer.
    let stage = Stage::on(network, &table("transport = \"sctp\"\ngive_up_after = \"10min\""))?;
    let association = accept(&listener)?;
    assert_eq!(association.peer_addr()?, GATEWAY.parse()?);
    let mut scene = Scene::registered(stage, Controller::on(Wire::Sctp(association))?)?;
    let path = scene.live_call()?;
    // A DATA chunk ends its header with the payload protocol.
    let is_h248 = |packet: &Vec<u8>| packet.windows(10).any(|it| it == b"\0\0\0\x07MEGACO");
    assert!(loopback.drain()?.iter().any(is_h248));

    let Scene { stage, controller } = scene;
    drop(controller);
    let mut controller = Controller::on(Wire::Sctp(accept(&listener)?))?;
    controller.expect(r#"MT=DC,RE="900"#)?;
    stage.converse(path)?;
    let long = format!("!/2 <mgc> T=70{{C=*{{S=*}}{}}}", " ".repeat(60_000));
    assert_eq!(controller.exchange(&long)?.accepted()?.statistic(0, "rtp/pr"), "2");
    Ok(())
}
