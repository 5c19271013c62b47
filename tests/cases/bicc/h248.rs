//! A controller carries the tunnel over H.248.

use std::process::Command;

use anyhow::{Result, ensure};
use trgw_h248::{ActionReply, CommandReply, Encoding, Message, Reply, Transaction};
use trgw_tests::{Network, Peer, capture, packet::Packet};

use super::trunk::{EVENTS, converse, set_up, trunk};
use crate::h248::{
    controller::{GATEWAY, PRIMARY},
    scene::table,
};

#[test]
fn a_bearer_is_set_up_forwards_and_backwards_in_both_versions() -> Result<()> {
    for version in [1, 2] {
        let keys = format!("version = {version}");
        let mut ends = trunk([&keys, &keys])?;
        for (is_forwards, option) in [(true, 1), (true, 2), (false, 2)] {
            let [first, second] = &mut ends;
            let order = if is_forwards { [first, second] } else { [second, first] };
            let mut halves = set_up(order, option, version)?;
            halves.rotate_left((!is_forwards).into());
            converse(&ends, [halves[0].port, halves[1].port])?;
            for (end, half) in ends.iter_mut().zip(&halves) {
                assert_eq!(end.pairs()?, 1);
                let shown = end.gateway.cli(&format!("call show {}", half.context))?;
                let trunk = if version == 1 { "203.0.113." } else { "[2001:db8:c::" };
                assert!(shown.contains(trunk) && shown.contains("bearer established"), "{shown}");
                end.signal(half, "GB/RelBNC")?;
                assert_eq!(end.pairs()?, 0);
                end.controller.order(&format!("C={}{{S=*}}", half.context))?;
            }
        }
    }
    Ok(())
}

#[test]
fn a_confused_peer_gets_version_1_in_the_default_family() -> Result<()> {
    let mut ends = trunk(["default_family = \"ipv4\"", "version = 1"])?;
    let [first, second] = &mut ends;
    let (initiating, receiving) = (first.prepare(2, "GB/EstBNC")?, second.prepare(2, "")?);
    second.signal(&receiving, &first.outgoing("a=group:ANAT")?)?;
    first.signal(&initiating, &second.outgoing("a=ipbcp:1 Confused")?)?;
    second.signal(&receiving, &first.outgoing("c=IN IP4 203.0.113.1")?)?;
    first.signal(&initiating, &second.outgoing("a=ipbcp:1 Accepted")?)?;
    converse(&ends, [initiating.port, receiving.port])
}

#[test]
fn an_unanswered_request_frees_its_ports_and_is_reported() -> Result<()> {
    let [mut end, _silent] = trunk(["t1 = \"1s\"\ntunnel_encoding = \"quoted\"", ""])?;
    let half = end.prepare(2, "GB/EstBNC")?;
    end.controller.expect("BT/TIND{BIT=\"  v=0\r\n")?;
    end.controller.expect("g/cause{Generalcause=FT")?;
    assert_eq!(end.pairs()?, 0);
    assert!(end.gateway.cli(&format!("call show {}", half.context))?.contains("bearer released"));
    end.controller.order(&format!("C={}{{S=*}}", half.context)).map(drop)
}

#[test]
fn tshark_follows_a_binary_tind_down_to_ipbcp() -> Result<()> {
    let network = Network::new()?;
    let controller = Peer::bind(&network.gateway, PRIMARY.parse()?)?;
    let _gateway = network.start(&table("encoding = \"ber\""))?;
    let send =
        |message: Message| controller.send(&message.encode(Encoding::Ber)?, GATEWAY.parse()?);

    let registration = Message::decode(&controller.receive()?.0)?;
    let [Transaction::Request(request)] = registration.transactions() else { panic!() };
    let (action, command) = (&request.actions[0], &request.actions[0].commands[0]);
    let done = vec![CommandReply::new(command.verb, command.terminations[0].clone())];
    let reply = Reply::new(request.id, Ok(vec![ActionReply::new(action.context, done)]));
    send(Message::new(1, "<mgc>".parse()?, vec![Transaction::Reply(reply)]))?;
    let add = format!("!/2 <mgc> T=1{{C=${{A=${{{EVENTS},SG{{GB/EstBNC}}}}}}}}");
    send(Message::decode(add.as_bytes())?)?;
    let notify = loop {
        let message = controller.receive()?.0;
        if message.windows(5).any(|word| word == b"ipbcp") {
            break message;
        }
    };

    let packet = Packet::udp("192.0.2.1:2945".parse()?, "192.0.2.2:2945".parse()?, &notify)?;
    let ethernet = [&[2; 12][..], &[8, 0]].concat();
    let file = tempfile::NamedTempFile::new()?;
    capture::write(file.path(), &[[ethernet, packet.bytes()?].concat()])?;
    let fields =
        "-T fields -e bctp.tpi -e sdp.ipbcp.version -e sdp.ipbcp.command -e _ws.malformed -r";
    let output = Command::new("tshark").args(fields.split(' ')).arg(file.path()).output()?;
    ensure!(output.status.success(), "{output:?}");
    assert_eq!(String::from_utf8(output.stdout)?.trim(), "0x0020\t2\tRequest");
    Ok(())
}
