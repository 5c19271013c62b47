//! What a peer can do to the log.

use anyhow::Result;
use trgw_h248::{Encoding, ErrorCode, ErrorDescriptor, Message, Reply, Transaction};
use trgw_tests::{
    Network, Peer, Side,
    Version::{V4, V6},
    wait_until,
};

use crate::h248::{
    controller::{Controller, PRIMARY},
    scene::table,
};

#[test]
fn a_controllers_words_stay_on_their_line() -> Result<()> {
    let network = Network::new()?;
    let controller = Peer::bind(&network.gateway, PRIMARY.parse()?)?;
    let gateway = network.start(&table(""))?;
    let (registration, from) = controller.receive()?;
    let registration = Message::decode(&registration)?;
    let [Transaction::Request(request)] = registration.transactions() else { unreachable!() };
    // Unlike text, BER carries any character.
    let words = ErrorDescriptor::new(ErrorCode::NOT_READY, "no#INFO forged%[2J");
    let reply = Transaction::Reply(Reply::new(request.id, Err(words)));
    let mut bytes = Message::new(1, "<mgc>".parse()?, vec![reply]).encode(Encoding::Ber)?;
    let start = bytes.windows(3).position(|it| it == b"no#").unwrap();
    (bytes[start + 2], bytes[start + 14]) = (b'\n', 0x1b);
    controller.send(&bytes, from)?;

    wait_until("it is logged", || Ok(gateway.log().contains("forged")))?;
    let log = gateway.log();
    let line = log.lines().find(|line| line.contains("forged")).unwrap();
    assert!(line.contains("gave up the controller") && !log.contains('\x1b'), "{log}");
    assert!(gateway.status()?.h248.unwrap().fault.contains(r"no\nINFO forged\u001b[2J"));
    Ok(())
}

#[test]
fn a_flood_of_one_message_is_counted_and_hides_no_other() -> Result<()> {
    let network = Network::new()?;
    let mut controller = Controller::bind(&network.gateway, PRIMARY)?;
    let gateway = network.start(&table(""))?;
    controller.expect("SC=ROOT")?;
    let logged = || gateway.log().matches("service changed").count();
    let suppressed = || -> usize {
        let count = |line: &str| line.split_once("count=")?.1.split(' ').next()?.parse().ok();
        let log = gateway.log();
        log.lines().filter(|it| it.contains("suppressed")).filter_map::<usize, _>(count).sum()
    };
    for method in ["GR,RE=\"905\"", "RS,RE=\"900\""].repeat(300) {
        controller.order(&format!("C=-{{SC=ROOT{{SV{{MT={method}}}}}}}"))?;
    }
    gateway.call(V4, V6)?;
    network.gateway.shell(&format!("ip link set {} down", Side::A.interface()))?;
    wait_until("the realm is reported", || Ok(gateway.log().contains("realm down")))?;
    wait_until("each record is logged or counted", || Ok(logged() + suppressed() == 600))?;
    assert!(logged() >= 100 && suppressed() > 0);
    Ok(())
}
