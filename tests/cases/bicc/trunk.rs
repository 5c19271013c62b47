//! Two gateways, with a bearer to be set up over the link between them.
//!
//! ```text
//!  a ------- first gateway ---------- second gateway ------- b
//!      peer          trunk      trunk          ims
//!      IPv4              IPv4 and IPv6         IPv6
//! ```

use std::net::{IpAddr, SocketAddr};

use anyhow::{Context, Result};
use trgw_h248::Value;
use trgw_tests::{
    Gateway, Namespace, Peer, Side,
    Version::{V4, V6},
    realm, rtp,
};

use crate::h248::{
    controller::{Controller, PRIMARY},
    scene::{descriptions, table},
};

/// Of the parties and of the bearer: all differ.
pub const PAYLOAD_TYPES: [u8; 2] = [96, 110];
pub const BEARER_PAYLOAD_TYPE: u8 = 101;
pub const EVENTS: &str = "E=1{GB/BNCChange{Type=Est},BT/TIND,g/cause}";

/// A gateway with its party and its controller.
pub struct End {
    pub gateway: Gateway,
    pub controller: Controller,
    pub party: Peer,
    pub host: Namespace,
    pub namespace: Namespace,
    pub side: Side,
}

/// Starts the two, each with its `keys` in `[bicc]`.
pub fn trunk(keys: [&str; 2]) -> Result<[End; 2]> {
    let (first, second) = (Namespace::new()?, Namespace::new()?);
    first.connect("trunk0", &second, "trunk0")?;
    first.shell("ethtool -K trunk0 gro on")?;
    Ok([End::new(first, Side::A, keys[0])?, End::new(second, Side::B, keys[1])?])
}

impl End {
    fn new(namespace: Namespace, side: Side, keys: &str) -> Result<Self> {
        let (host, interface, number) = (Namespace::new()?, side.interface(), side as u8 + 1);
        namespace.connect(&interface, &host, "eth0")?;
        namespace.shell(&side.assign(1, &interface))?;
        host.shell(&side.assign(2, "eth0"))?;
        let (ipv4, ipv6): (IpAddr, IpAddr) =
            (format!("203.0.113.{number}").parse()?, format!("2001:db8:c::{number}").parse()?);
        namespace.shell(&format!(
            "ip address add {ipv4}/24 dev trunk0; ip address add {ipv6}/64 dev trunk0 nodad"
        ))?;
        let configuration = [
            table(""),
            format!("[bicc]\npayload_type = {BEARER_PAYLOAD_TYPE}\n{keys}\n"),
            side.configuration(),
            realm("trunk", "trunk0", &[ipv6, ipv4], "30000-30999"),
        ];
        let mut controller = Controller::bind(&namespace, PRIMARY)?;
        let gateway = Gateway::start(&namespace, &configuration.join("\n"))?;
        controller.expect("901 Cold Boot")?;
        let party = Peer::bind(&host, party(side))?;
        Ok(Self { gateway, controller, party, host, namespace, side })
    }

    /// Makes a call of its party and a bearer, which gets `signals`.
    pub fn prepare(&mut self, option: u8, signals: &str) -> Result<Half> {
        let number = PAYLOAD_TYPES[self.side as usize];
        let media = format!("audio % RTP/AVP {number}\na=rtpmap:{number} VND.3GPP.IUFP/16000");
        let (realm, sdp) = (self.side.realm(), descriptions(party(self.side), &media));
        let added = self.controller.order(&format!(
            "C=${{A=ip/1/{realm}/${{M{{O{{MO=SR}},{sdp}}}}},\
             A=ip/1/trunk/${{M{{O{{MO=SR,BCP/BNCChar=IP/RTP,BT/TunOpt={option}}}}},{EVENTS},SG{{{signals}}}}}}}"
        ))?;
        let bearer = added.command(1).terminations[0].to_string();
        Ok(Half { context: added.context(), bearer, port: added.local(0)? })
    }

    pub fn signal(&mut self, half: &Half, signal: &str) -> Result<()> {
        let Half { context, bearer, .. } = half;
        self.controller.order(&format!("C={context}{{MF={bearer}{{SG{{{signal}}}}}}}")).map(drop)
    }

    /// The next tunnel data, which must have `part`, as the signal that hands it to the peer.
    pub fn outgoing(&mut self, part: &str) -> Result<String> {
        let report = self.controller.expect("BT/TIND")?;
        let digits = report.split("BIT=").nth(1).and_then(|rest| rest.split('}').next());
        let data = digits.and_then(|it| Value::token(it).to_octets()).context("no tunnel data")?;
        let text = String::from_utf8_lossy(&data);
        assert!(text.contains(part), "there is no {part} in {text}");
        Ok(format!("BT/BIT{{BIT={}}}", Value::octets(&data)))
    }

    /// How many port pairs of the trunk are taken.
    pub fn pairs(&self) -> Result<u32> {
        Ok(1000 - self.gateway.status()?.realms[1].free_port_pairs)
    }
}

/// One gateway's half of a call.
pub struct Half {
    pub context: u32,
    pub bearer: String,
    /// Where its party sends to.
    pub port: SocketAddr,
}

pub fn party(side: Side) -> SocketAddr {
    side.party(if side == Side::A { V4 } else { V6 })
}

/// Sets up a bearer from the first of `ends` to the second, and returns their halves.
pub fn set_up([from, to]: [&mut End; 2], option: u8, version: u8) -> Result<[Half; 2]> {
    let initiating = from.prepare(option, "GB/EstBNC")?;
    let receiving = to.prepare(option, &from.outgoing(&format!("ipbcp:{version} Request"))?)?;
    from.signal(&initiating, &to.outgoing(&format!("ipbcp:{version} Accepted"))?)?;
    for end in [from, to] {
        end.controller.expect("GB/BNCChange{Type=Est}")?;
    }
    Ok([initiating, receiving])
}

/// `packet` with another payload type.
pub fn with_payload_type(packet: &[u8], payload_type: u8) -> Vec<u8> {
    [&[packet[0], packet[1] & 0x80 | payload_type], &packet[2..]].concat()
}

/// Sends a packet each way between the parties, who send to `ports`.
pub fn converse(ends: &[End; 2], ports: [SocketAddr; 2]) -> Result<()> {
    for (from, to) in [(0, 1), (1, 0)] {
        ends[from].party.send(&with_payload_type(&rtp(1), PAYLOAD_TYPES[from]), ports[from])?;
        ends[to].party.expect(&with_payload_type(&rtp(1), PAYLOAD_TYPES[to]), ports[to])?;
    }
    Ok(())
}
