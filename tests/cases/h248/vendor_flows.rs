//! The flows that other vendors' controllers send to a border gateway, from `TRGW_VECTORS`.

use std::{env, fs, net::SocketAddr, path::Path};

use anyhow::Result;
use etherparse::Ethernet2Header;
use trgw_tests::{Call, Gateway, Network, Peer, Side, Version::V4, packet::Packet, realm, rtp};

use super::{
    controller::Answer,
    scene::{Scene, call_of, table},
};
use crate::stage::{Stage, converse, until_through};

/// The vendors' parties, and who plays them here.
const PARTIES: [(&str, &str); 4] = [
    ("172.20.75.65", "192.0.2.2"),
    ("172.18.128.19", "192.0.2.2"),
    ("172.20.75.66", "198.51.100.2"),
    ("172.20.75.16", "198.51.100.2"),
];

/// A scene whose two realms have the names that a flow uses.
fn scene(names: [&str; 2]) -> Result<Scene> {
    let realms = [(Side::A, names[0]), (Side::B, names[1])]
        .map(|(side, name)| realm(name, &side.interface(), &[side.host(V4, 1)], "30000-30999"));
    let start =
        |network: &Network| Gateway::start(&network.gateway, &(table("") + &realms.concat()));
    Scene::on(Stage::with(Network::new()?, start)?)
}

/// Sends the message `name`, readdressed to `call`, with its place in the flow as its identifier.
fn play(scene: &mut Scene, name: &str, call: Option<Call>) -> Result<Answer> {
    let folder = Path::new(&env::var("TRGW_VECTORS")?).join("h248/vendor-bgf");
    let mut message = fs::read_to_string(folder.join(format!("{name}.txt")))?;
    let mut changes = Vec::from(PARTIES.map(|(theirs, ours)| (theirs, ours.to_owned())));
    changes.push(("T = 1001", format!("T = 1{}", &name[name.len() - 2..])));
    if let Some(Call { context, terminations, a, b }) = call {
        let local = |port: SocketAddr| format!("{}\nm=audio {}", port.ip(), port.port());
        changes.extend([
            ("C = 77", format!("C = {context}")),
            ("32930", terminations[0].to_string()),
            ("32932", terminations[1].to_string()),
            ("172.20.214.36\nm=audio 57662", local(a)),
            ("172.20.214.68\nm=audio 57662", local(b)),
        ]);
    }
    message.retain(|character| character != '\r');
    let message = changes.iter().fold(message, |text, (theirs, ours)| text.replace(theirs, ours));
    scene.controller.exchange(&message)?.accepted()
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn a_call_with_latching_and_a_change_of_party() -> Result<()> {
    let scene = &mut scene(["Realm_ext_media01", "Realm_int_media01"])?;
    play(scene, "nsn_callflow-client-01", None)?;
    let unanswered = call_of(&play(scene, "nsn_callflow-client-05", None)?)?;
    assert_eq!(
        play(scene, "nsn_callflow-client-07", Some(unanswered))?.statistic(1, "rtp/ps"),
        "0"
    );

    let call = call_of(&play(scene, "nsn_callflow-client-09", None)?)?;
    // A is signalled at port 2, and each time is found at another.
    for (step, a_port, b_port) in [("11", 4100, 22000), ("13", 4200, 22002)] {
        let a = scene.neighbour(a_port)?;
        let b = Peer::bind(&scene.stage.network.b, (Side::B.host(V4, 2), b_port).into())?;
        let changed = play(scene, &format!("nsn_callflow-client-{step}"), Some(call))?;
        assert_eq!([changed.local(0)?, changed.local(1)?], [call.a, call.b]);
        a.send(&rtp(7), call.a)?;
        b.expect(&rtp(7), call.b)?;
        until_through(&b, call.b, &a)?;
        let arrived = scene.stage.b.drain()?.into_iter().filter(|frame| frame.ends_with(&rtp(7)));
        let class = |frame: Vec<u8>| Packet::read(&frame[Ethernet2Header::LEN..]).unwrap().class;
        assert_eq!(arrived.map(class).collect::<Vec<_>>(), [0xb8]);
    }
    Ok(())
}

#[test]
#[ignore = "needs TRGW_VECTORS"]
fn a_gate_in_realms_that_are_numbers() -> Result<()> {
    let scene = &mut scene(["811", "911"])?;
    let call = call_of(&play(scene, "gate-client-01", None)?)?;
    let a = scene.neighbour(10000)?;
    a.send(&rtp(0), call.a)?;
    scene.stage.gateway.expect_dropped("gate_closed", 1)?;
    scene.control(call, Side::A, "MO=SR")?;
    scene.modify(call, Side::B, "M{O{MO=SR},R{c=IN IP4 198.51.100.2\nm=audio 5000 RTP/AVP -}}")?;
    converse(&a, scene.stage.party(Side::B, V4), call)
}
