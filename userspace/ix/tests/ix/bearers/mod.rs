//! Q.1950. The bearer is termination 1 of context 1, and the test or a second rig is its peer.

mod binary;
mod descriptors;
mod failures;
mod modification;
mod neighbours;
mod set_up;

use trgw_gateway::RealmId;
use trgw_h248::Value;

use crate::rig::Rig;

const EVENTS: &str = "E=7{GB/BNCChange,BT/TIND,g/cause}";
const ESTABLISH: &str = "SG{GB/EstBNC}";
const NB: &str = "97\r\na=rtpmap:97 VND.3GPP.IUFP/16000";

/// The peer's message of version 1, from 192.0.2.9:4000.
fn message(kind: &str, format: &str) -> String {
    format!(
        "  v=0\r\no=- 0 0 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\n\
         a=ipbcp:1 {kind}\r\nm=audio 4000 RTP/AVP {format}\r\n"
    )
}

fn tunnel(data: &str) -> String {
    format!("SG{{BT/BIT{{BIT={}}}}}", Value::octets(data.as_bytes()))
}

/// The data in a `BT/TIND`.
fn tunnelled(text: &str) -> String {
    let digits = text.split("BIT=").nth(1).unwrap().split('}').next().unwrap();
    String::from_utf8(Value::token(digits).to_octets().unwrap()).unwrap()
}

/// A Local descriptor with the codecs of `a=vsel`.
fn selection(codecs: &str) -> String {
    format!("L{{v=0\nc=IN - -\nm=audio - - -\na=vsel:{codecs}\n}}")
}

impl Rig {
    /// Prepare_BNC_notify in `realm`, with `more` in the Media descriptor.
    fn prepared(realm: &str, more: &str) -> Self {
        let (mut rig, comma) = (Self::new(), if more.is_empty() { "" } else { "," });
        rig.order(&format!(
            "C=${{A=ip/1/{realm}/${{M{{O{{MO=SR,BCP/BNCChar=IP/RTP,BT/TunOpt=2}}{comma}{more}}},{EVENTS}}}}}"
        ));
        rig
    }

    /// Two gateways with a bearer between them, which the first has initiated.
    fn pair(more: &str) -> [Self; 2] {
        let (mut first, mut second) = (Self::prepared("peer", more), Self::prepared("ims", more));
        first.change(ESTABLISH);
        first.carry_to(&mut second);
        second.carry_to(&mut first);
        [first, second].map(|mut rig| {
            rig.expect("GB/BNCChange{Type=Est}");
            rig.expect("GB/BNCChange{Type=Cut}");
            rig
        })
    }

    fn attempt(&mut self, descriptors: &str) -> String {
        self.ask(&format!("C=1{{MF=ip/1/any/1{{{descriptors}}}}}"))
    }

    #[track_caller]
    fn change(&mut self, descriptors: &str) -> String {
        self.order(&format!("C=1{{MF=ip/1/any/1{{{descriptors}}}}}"))
    }

    #[track_caller]
    fn outgoing(&mut self) -> String {
        tunnelled(&self.expect("BT/TIND").text)
    }

    #[track_caller]
    fn carry_to(&mut self, peer: &mut Self) -> String {
        let data = self.outgoing();
        peer.change(&tunnel(&data));
        data
    }

    /// How many port number blocks are taken.
    fn blocks(&self) -> usize {
        let gateway = &self.model.gateway;
        let realms = gateway.realms().iter().enumerate();
        realms.map(|(index, realm)| realm.blocks() - gateway.free_blocks(RealmId(index))).sum()
    }
}
