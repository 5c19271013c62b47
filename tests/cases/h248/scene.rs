//! The usual stage with a controller on the gateway's loopback, and calls made through that.

use std::net::SocketAddr;

use anyhow::Result;
use trgw_tests::{
    Call, Peer, Side,
    Version::{V4, V6},
};

use super::controller::{Answer, Controller, GATEWAY, PRIMARY};
use crate::stage::{Path, Stage};

pub const AUDIO: &str = "audio % RTP/AVP 8";

/// The `[h248]` table, with more `keys`.
pub fn table(keys: &str) -> String {
    format!("[h248]\nlisten = {GATEWAY:?}\ncontrollers = [{PRIMARY:?}]\n{keys}")
}

/// Local and Remote descriptors for a party at `remote`. The port goes where `media` has `%`.
pub fn descriptions(remote: SocketAddr, media: &str) -> String {
    let kind = if remote.is_ipv4() { "IP4" } else { "IP6" };
    let (open, given) = (media.replace('%', "$"), media.replace('%', &remote.port().to_string()));
    format!(
        "L{{v=0\nc=IN {kind} $\nm={open}\n}},R{{v=0\nc=IN {kind} {}\nm={given}\n}}",
        remote.ip()
    )
}

/// Reserve and Configure TrGW Connection Point, open both ways.
pub fn add(side: Side, remote: SocketAddr) -> String {
    format!("A=ip/1/{}/${{M{{O{{MO=SR}},{}}}}}", side.realm(), descriptions(remote, AUDIO))
}

/// The name of the termination of `call` on `side`.
pub fn name(call: Call, side: Side) -> String {
    format!("ip/1/{}/{}", side.realm(), call.terminations[side as usize])
}

/// The call that a reply to two Adds tells of.
pub fn call_of(added: &Answer) -> Result<Call> {
    let number = |index| -> Result<u32> {
        Ok(added.command(index).terminations[0].as_str().rsplit('/').next().unwrap().parse()?)
    };
    let (context, terminations) = (added.context(), [number(0)?, number(1)?]);
    Ok(Call { context, terminations, a: added.local(0)?, b: added.local(1)? })
}

pub struct Scene {
    pub stage: Stage,
    pub controller: Controller,
}

impl Scene {
    pub fn new() -> Result<Self> {
        Self::on(Stage::new(&table(""))?)
    }

    pub fn on(stage: Stage) -> Result<Self> {
        let controller = Controller::bind(&stage.network.gateway, PRIMARY)?;
        Self::registered(stage, controller)
    }

    pub fn registered(stage: Stage, mut controller: Controller) -> Result<Self> {
        controller.expect(r#"SC=ROOT{SV{MT=RS,RE="901 Cold Boot""#)?;
        Ok(Self { stage, controller })
    }

    /// Makes a call from IPv4 to IPv6, which has counted nothing yet.
    pub fn call(&mut self) -> Result<Path> {
        let (a, b) = (add(Side::A, Side::A.party(V4)), add(Side::B, Side::B.party(V6)));
        let call = call_of(&self.controller.order(&format!("C=${{{a},{b}}}"))?)?;
        Ok(Path { call, from: V4, to: V6 })
    }

    /// The same once a packet has gone each way, so that XDP alone carries it.
    pub fn live_call(&mut self) -> Result<Path> {
        let path = self.call()?;
        self.stage.converse(path)?;
        self.stage.clear().map(|()| path)
    }

    pub fn modify(&mut self, call: Call, side: Side, descriptors: &str) -> Result<Answer> {
        self.controller.order(&format!(
            "C={}{{MF={}{{{descriptors}}}}}",
            call.context,
            name(call, side)
        ))
    }

    /// Sets `properties` in the LocalControl descriptor.
    pub fn control(&mut self, call: Call, side: Side, properties: &str) -> Result<()> {
        self.modify(call, side, &format!("M{{O{{{properties}}}}}")).map(drop)
    }

    /// Ends the call, and returns the statistics.
    pub fn release(&mut self, call: Call) -> Result<Answer> {
        self.controller.order(&format!("C={}{{S=*}}", call.context))
    }

    /// The sockets of the parties of [`Self::call`].
    pub fn parties(&self) -> (&Peer, &Peer) {
        (self.stage.party(Side::A, V4), self.stage.party(Side::B, V6))
    }

    /// Another socket of host A.
    pub fn neighbour(&self, port: u16) -> Result<Peer> {
        Peer::bind(&self.stage.network.a, SocketAddr::new(Side::A.host(V4, 2), port))
    }
}
