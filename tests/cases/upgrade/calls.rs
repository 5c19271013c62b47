//! A call of each kind, which the earlier release makes and this one must carry on.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use serde_json::Value;
use trgw_proto::v1;
use trgw_tests::{
    Call, Gateway, Namespace, Peer,
    Side::{A, B},
    Version::{V4, V6},
    rtp, wait_until,
};

use super::{
    clients::{Clients, Owner, Remotes},
    flow::{Flow, Party},
};
use crate::{
    h248::scene::{AUDIO, descriptions},
    media::phone::SSRC,
};

/// How many packets the policed party may send in all.
pub const BURST: u32 = 5;
/// How many of those it sends to the earlier release.
pub const SPENT: u32 = 2;
/// The size of one under its IPv6 header.
const BYTES: u32 = 220;

/// A gateway, its clients and the hosts of its parties.
pub struct Setting<'a> {
    pub gateway: &'a Gateway,
    pub clients: &'a mut Clients,
    pub a: &'a Namespace,
    pub b: &'a Namespace,
}

/// A call from A in IPv4 to B in IPv6, between sockets of its own.
pub struct LiveCall {
    owner: Owner,
    pub call: Call,
    remotes: Remotes,
    /// From A to B.
    forward: Flow,
    backward: Flow,
}

impl Setting<'_> {
    fn socket_a(&self) -> Result<Peer> {
        Peer::bind(self.a, SocketAddr::new(A.host(V4, 2), 0))
    }

    fn socket_b(&self) -> Result<Peer> {
        Peer::bind(self.b, SocketAddr::new(B.host(V6, 2), 0))
    }

    /// Makes a call whose parties send these payload types.
    fn call(&mut self, owner: Owner, from_a: u8, from_b: u8) -> Result<LiveCall> {
        let (a, b) = (self.socket_a()?, self.socket_b()?);
        let remotes = Remotes { a: a.0.local_addr()?, b: b.0.local_addr()? };
        let call = self.clients.make(self.gateway, &owner, remotes)?;
        let (a, b) = (Party { socket: a, port: call.a }, Party { socket: b, port: call.b });
        let (forward, backward) = (Flow::new(&a, &b, from_a)?, Flow::new(&b, &a, from_b)?);
        Ok(LiveCall { owner, call, remotes, forward, backward })
    }

    /// Party A is behind NAT, so only the latch knows where it is.
    fn latched_call(&mut self) -> Result<LiveCall> {
        let mut live = self.call(Owner::H248 { media: AUDIO }, 8, 8)?;
        let private = descriptions("10.0.0.7:4000".parse()?, AUDIO);
        self.clients.modify(
            live.call,
            A,
            &format!("M{{{private}}},SG{{ipnapt/latch{{napt=LATCH}}}}"),
        )?;
        live.forward.relay()?;
        wait_until("it has latched", || {
            Ok(!self.gateway.stream(live.call, A)?.latched.is_empty())
        })?;
        Ok(live)
    }

    /// At one byte a second, party B can send nothing but its burst.
    fn policed_call(&mut self) -> Result<LiveCall> {
        let mut live = self.call(Owner::Grpc, 8, 8)?;
        let policing =
            v1::Policing { sustainable_rate: 1, max_burst: BURST * BYTES, ..Default::default() };
        let stream = v1::StreamSettings { policing: Some(policing), ..Default::default() };
        self.gateway.configure(live.call, B, stream)?;
        (0..SPENT).try_for_each(|_| live.backward.relay())?;
        Ok(live)
    }

    /// Party B hears a tone first, so what A sends is rewritten to follow on from the tone.
    fn call_with_rtp_rewrite(&mut self) -> Result<LiveCall> {
        let mut live = self.call(Owner::H248 { media: AUDIO }, 8, 8)?;
        self.clients.modify(live.call, B, "E=1{g/sc},SG{cg/rt{DR=10,NC={TO}}}")?;
        self.clients.controller.expect("g/sc")?;
        live.forward.enter_xdp(self.gateway)?;
        assert_ne!(live.forward.received.ssrc, SSRC);
        Ok(live)
    }

    /// The parties have different numbers for their codec.
    fn renumbered_call(&mut self) -> Result<LiveCall> {
        let mut live = self.call(Owner::Grpc, 96, 127)?;
        for (side, number) in [(A, 96), (B, 127)] {
            let stream = v1::StreamSettings { payload_type: Some(number), ..Default::default() };
            self.gateway.configure(live.call, side, stream)?;
        }
        live.forward.enter_xdp(self.gateway)?;
        assert_eq!(live.forward.received.kind, 127);
        Ok(live)
    }

    /// What the command line says of every call, and an H.248 audit of those that H.248 made.
    pub fn describe(&mut self, calls: &Calls) -> Result<Value> {
        let mut listed = serde_json::from_str(&self.gateway.cli("call list --json")?)?;
        remove_counters(&mut listed);
        let mut audits = Vec::new();
        for live in calls.all().filter(|it| matches!(it.owner, Owner::H248 { .. })) {
            let audit = format!("C={}{{AV=*{{AT{{M,E,SG}}}}}}", live.call.context);
            audits.push(format!("{:?}", self.clients.controller.order(&audit)?.0.outcome));
        }
        Ok(serde_json::json!({ "listed": listed, "audits": audits }))
    }
}

fn remove_counters(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|name, _| !name.ends_with("statistics") && name != "findings");
            fields.values_mut().for_each(remove_counters);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_counters),
        _ => {}
    }
}

pub struct Calls {
    /// One over each front end, one with an RTP rewrite and one with a rewritten payload type.
    pub relayed: Vec<LiveCall>,
    pub latched: LiveCall,
    pub policed: LiveCall,
    transcoded: LiveCall,
}

impl Calls {
    /// Makes them, and returns once each carries media. `call_id` is for the one over ng.
    pub fn make(setting: &mut Setting, call_id: &str) -> Result<Self> {
        // It has the neighbours resolved, which a short tone would not wait for.
        let mut first = setting.call(Owner::Grpc, 8, 8)?;
        first.forward.enter_xdp(setting.gateway)?;
        let mut calls = Self {
            relayed: vec![
                first,
                setting.call(Owner::H248 { media: AUDIO }, 8, 8)?,
                setting.call(Owner::Ng { call_id: call_id.into() }, 8, 8)?,
                setting.call_with_rtp_rewrite()?,
                setting.renumbered_call()?,
            ],
            latched: setting.latched_call()?,
            policed: setting.policed_call()?,
            transcoded: setting.call(Owner::H248 { media: "audio % RTP/AVP 0" }, 8, 0)?,
        };
        calls.flows_in_xdp().try_for_each(|flow| flow.enter_xdp(setting.gateway))?;
        calls.expect_transcoding()?;
        Ok(calls)
    }

    fn all(&self) -> impl Iterator<Item = &LiveCall> {
        self.relayed.iter().chain([&self.latched, &self.policed, &self.transcoded])
    }

    /// The flows that need no daemon, and that may send as much as they like.
    fn flows_in_xdp(&mut self) -> impl Iterator<Item = &mut Flow> {
        let two_way = self.relayed.iter_mut().chain([&mut self.latched]);
        two_way
            .flat_map(|it| [&mut it.forward, &mut it.backward])
            .chain([&mut self.policed.forward])
    }

    /// Sends a packet in each of those flows, and fails unless each arrives as it should.
    pub fn relay(&mut self) -> Result<()> {
        self.flows_in_xdp().try_for_each(Flow::relay)
    }

    /// The same until the daemon has no part in it.
    pub fn expect_in_xdp(&mut self, gateway: &Gateway) -> Result<()> {
        wait_until("XDP alone relays the calls", || {
            let punted = gateway.statistics()?.slow_path_packets;
            self.relay()?;
            Ok(gateway.statistics()?.slow_path_packets == punted)
        })
    }

    pub fn expect_transcoding(&mut self) -> Result<()> {
        self.transcoded.forward.expect_mu_law()
    }

    /// Sends to the latched port from another source, and waits until it has dropped `total` such.
    pub fn expect_latch(&self, setting: &Setting, total: u64) -> Result<()> {
        let call = self.latched.call;
        setting.socket_a()?.send(&rtp(0), call.a)?;
        wait_until("the stranger's packet is dropped", || {
            Ok(setting.gateway.flow(call, A)?.dropped.get("source_port") == Some(&total))
        })
    }

    /// Fails unless the policer lets just `left` more packets pass.
    pub fn expect_policing(&mut self, gateway: &Gateway, left: u32) -> Result<()> {
        let LiveCall { call, backward, .. } = &mut self.policed;
        (0..left).try_for_each(|_| backward.relay())?;
        backward.send()?;
        wait_until("the policer drops a packet", || {
            Ok(gateway.flow(*call, B)?.dropped.get("policed") == Some(&1))
        })
    }

    /// Moves party B of each call and then ends the call, through the front end that made it.
    pub fn change_and_end(self, setting: &mut Setting) -> Result<()> {
        let Self { relayed, latched, policed, transcoded } = self;
        for live in relayed.into_iter().chain([latched, policed, transcoded]) {
            let LiveCall { owner, call, remotes, mut forward, .. } = live;
            let payload_type = forward.until_through()?.kind & 0x7f;
            forward.to.socket = setting.socket_b()?;
            let remotes = Remotes { b: forward.to.socket.0.local_addr()?, ..remotes };
            setting.clients.move_b(setting.gateway, &owner, call, remotes)?;
            let moved = forward.until_through().with_context(|| format!("{owner:?}, {call:?}"))?;
            assert_eq!(moved.kind & 0x7f, payload_type, "{owner:?}, {call:?}");

            setting.clients.end(setting.gateway, &owner, call)?;
            let unbound = setting.gateway.dropped("unbound")?;
            forward.send()?;
            wait_until("its port is closed", || Ok(setting.gateway.dropped("unbound")? > unbound))?;
        }
        Ok(())
    }
}
