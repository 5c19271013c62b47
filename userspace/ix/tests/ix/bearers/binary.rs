//! Bearers in BER, where 5.7 has properties of Annex C in place of SDP.

use trgw_h248::{Encoding, Message, Value};

use super::{EVENTS, NB, message, tunnel, tunnelled};
use crate::rig::{PRIMARY, Rig, assert_has, inside};

/// Sends `actions` in BER, and returns the request and the reply.
fn exchange(rig: &mut Rig, id: u32, actions: &str) -> [Vec<u8>; 2] {
    let text = format!("!/2 <mgc> T={id}{{{actions}}}");
    let request = Message::decode(text.as_bytes()).unwrap().encode(Encoding::Ber).unwrap();
    let reply = rig.deliver(PRIMARY, &request).pop().unwrap();
    assert_eq!(Encoding::detect(&reply), Some(Encoding::Ber));
    [request, reply]
}

fn digits(octets: &[u8]) -> String {
    Value::octets(octets).to_string()
}

#[test]
fn prepare_and_tunnel_with_the_properties_of_annex_c() {
    let mut rig = Rig::new();
    let local = "L{c=IN NSAP $\na=eecid:$\na=tmr:03\na=isup_usi:9090A3\n}";
    let add = format!("C=${{A=${{M{{O{{BCP/BNCChar=$,BT/TunOpt=1}},{local}}},{EVENTS}}}}}");
    let [request, reply] = exchange(&mut rig, 1, &add);
    assert_has(&digits(&request), "800400009001A1050403040103");
    assert_has(&digits(&reply), "800400003002A1080406040400000001");
    assert_has(&digits(&reply), "800400003003A11804160414350001C0000201");
    assert_has(&inside(&reply), "BCP/BNCChar=IP/RTP");

    let modify = format!("C=1{{MF=ip/0/peer/1{{{}}}}}", tunnel(&message("Request", NB)));
    let [_, both] = exchange(&mut rig, 2, &modify);
    assert_has(&tunnelled(&inside(&both)), "a=ipbcp:1 Accepted");
}

#[test]
fn acodec_and_tmr_mean_what_their_sdp_does() {
    let mut rig = Rig::new();
    let add = |line| format!("C=${{A=${{M{{L{{{line}\n}}}},{EVENTS},SG{{GB/EstBNC}}}}}}");
    exchange(&mut rig, 1, &add("a=acodec:010B"));
    assert_has(&rig.outgoing(), "RTP/AVP 18");
    let [_, reply] = exchange(&mut rig, 2, &add("a=tmr:08"));
    assert_has(&inside(&reply), "b=AS:384");
    assert_has(&inside(&reply), "ER=515");
}
